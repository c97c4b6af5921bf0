// Starts the explorers of a web page, over the frames stored in it. A link holds settings as ?explorer.control=value.
(async (ka) => {
  async function start(host) {
    const description = JSON.parse(host.dataset.explorer);
    const { controls } = description;
    let name = description.name;
    for (let n = 2; document.getElementById(`explorer-${name}`); n++) name = `${description.name}-${n}`;
    const text = atob(host.dataset.frames);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const frame = await ka.unpack(bytes);
    const frameAt = (setting) => frame(setting.reduce((index, at, i) => index * controls[i].keys.length + at, 0));
    const explorer = new ka.Explorer(host, description, frameAt);
    explorer.node.id = `explorer-${name}`;

    const parameter = (control) => `${name}.${control.name}`;
    explorer.addButton("Copy link", async (button) => {
      const url = new URL(location.href);
      controls.forEach((control, i) => url.searchParams.set(parameter(control), control.keys[explorer.setting[i]]));
      url.hash = explorer.node.id;
      history.replaceState(history.state, "", url);
      try {
        await navigator.clipboard.writeText(url.href);
        button.textContent = "Copied";
      } catch {
        button.textContent = "The link is in the address bar";
      }
      setTimeout(() => (button.textContent = "Copy link"), 2500);
    });

    await explorer.ready;
    const query = new URLSearchParams(location.search);
    const linked = controls.map((control) => {
      const wanted = query.get(parameter(control));
      const at = control.keys.findIndex((key) => key === wanted || (wanted && Number(key) === Number(wanted)));
      return at < 0 ? control.default : at;
    });
    if (String(linked) !== String(explorer.setting)) await explorer.set(linked);
  }

  for (const host of document.querySelectorAll(".ka-explorer")) await start(host).catch(reportError);
  if (location.hash.startsWith("#explorer-")) document.getElementById(decodeURIComponent(location.hash.slice(1)))?.scrollIntoView();
})(globalThis.kalmanArrays);
