// An explorer in JupyterLab: each frame, and once for each tab the drawing code, is asked of the kernel.
const PATIENCE_MS = 30000;

// Resolves to the bytes of the kernel's answer, or to null if none comes in time.
function ask(model, request) {
  const id = Math.random().toString(36);
  return new Promise((resolve) => {
    const listen = (reply, buffers) => reply.id === id && finish(buffers[0]);
    const timer = setTimeout(() => finish(null), PATIENCE_MS);
    function finish(answer) {
      clearTimeout(timer);
      model.off("msg:custom", listen);
      resolve(answer);
    }
    model.on("msg:custom", listen);
    model.send({ ...request, id });
  });
}

async function loadScripts(model) {
  const packed = await ask(model, {});
  if (!packed) return;
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  // Our Bokeh must not displace one that the reader's own cells have loaded.
  const theirs = globalThis.Bokeh;
  const code = await new Response(stream).text();
  globalThis.Bokeh = undefined;
  new Function(code).call(globalThis);
  if (theirs) globalThis.Bokeh = theirs;
}

function render({ model, el }) {
  const description = model.get("description");
  const defaults = String(description.controls.map((control) => control.default));
  let explorer, removed;
  el.classList.add("ka-explorer");
  el.append(Object.assign(document.createElement("p"), { className: "ka-waiting", textContent: description.alt }));

  async function frameAt(setting) {
    const packed = String(setting) === defaults ? model.get("first_frame") : await ask(model, { setting });
    if (packed) return (await globalThis.kalmanArrays.unpack(packed))(0);
    const verdict = "The kernel did not answer. Wait until it is idle, or run this cell again.";
    return { panels: null, verdict, colour: "red", lost: true };
  }

  (async () => {
    while (!removed && !globalThis.kalmanArrays?.Explorer) {
      await (globalThis.kalmanArraysLoading ??= loadScripts(model).finally(() => delete globalThis.kalmanArraysLoading));
    }
    if (!removed) explorer = new globalThis.kalmanArrays.Explorer(el, description, frameAt);
  })();
  return () => {
    removed = true;
    explorer?.remove();
  };
}

export default { render };
