// Text on and beside a plot. It is HTML, so that it can be read aloud, searched and copied.
((ka) => {
  const SYMBOLS = { circle: "●", square: "■", diamond: "◆", triangle: "▲", inverted_triangle: "▼", x: "✕", cross: "+", star: "★" };
  const SIDES = { centre: [0, 0], above: [0, -1], below: [0, 1], left: [-1, 0], right: [1, 0] };

  ka.element = (tag, attributes = {}, ...children) => {
    const node = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  };

  // Nodes for a label with _{subscripts} and ^{superscripts}. Nothing in it is read as HTML.
  ka.rich = (text) =>
    text.split(/([_^]\{[^{}]*\})/).flatMap((part, i) => {
      if (i % 2) return ka.element(part[0] === "_" ? "sub" : "sup", {}, part.slice(2, -1));
      return part || [];
    });

  ka.plain = (text) => text.replace(/([_^])\{([^{}]*)\}/g, (_, mark, body) => (mark === "^" ? "^" : "") + body);

  ka.place = (node, box) => {
    for (const [name, pixels] of Object.entries(box)) node.style[name] = `${pixels}px`;
  };

  // A panel may grow to fit a frame but never shrinks back, so the page does not shake during a drag.
  ka.holdHeight = (node) => ka.place(node, { minHeight: node.getBoundingClientRect().height });

  const coloured = (name, colour, ...children) =>
    ka.element("div", { class: name, style: `--ka-colour: var(--ka-${colour})` }, ...children);

  ka.key = (key) => {
    const paint = `var(--ka-colour)`;
    const sample =
      key.kind === "points"
        ? `<text x="9" y="10" text-anchor="middle" font-size="10" style="fill: ${paint}; stroke: none">${SYMBOLS[key.marker]}</text>`
        : `<path d="M0 7h18" style="stroke: ${paint}" stroke-width="${key.kind === "area" ? 9 : key.width}"
             stroke-dasharray="${key.kind === "area" ? "" : key.dash.map((length) => 0.7 * length)}"/>`;
    const remark = key.remark ? [" ", ka.element("i", {}, key.remark)] : [];
    const node = coloured("ka-key", key.colour, ka.element("span", {}, ...ka.rich(key.text), ...remark));
    node.insertAdjacentHTML("afterbegin", `<svg width="18" height="13" opacity="${key.alpha}" aria-hidden="true">${sample}</svg>`);
    return node;
  };

  // Each key goes at the height where its curve ends; keys that would overlap spread about their middle.
  ka.keysBeside = (overlay, keys, box) => {
    const sorted = keys.toSorted((a, b) => b.y - a.y);
    const nodes = sorted.map(ka.key);
    for (const node of nodes) ka.place(node, { left: box.width + 5, width: box.right - 5 });
    overlay.append(...nodes);
    const heights = nodes.map((node) => node.offsetHeight + 3);
    const groups = [];
    const settle = (group) => Math.max(-box.top, Math.min(group.sum / group.count, box.height + 14 - group.height));
    sorted.forEach((key, i) => {
      let group = { first: i, count: 1, height: heights[i], sum: (1 - key.y) * box.height - 7 };
      while (groups.length && settle(groups.at(-1)) + groups.at(-1).height > settle(group)) {
        const above = groups.pop();
        const sum = above.sum + group.sum - group.count * above.height;
        group = { first: above.first, count: above.count + group.count, height: above.height + group.height, sum };
      }
      groups.push(group);
    });
    for (const group of groups) {
      for (let i = group.first, top = settle(group); i < group.first + group.count; top += heights[i++]) ka.place(nodes[i], { top });
    }
  };

  // A note stays within the panel, and steps aside from those already written.
  ka.notes = (overlay, notes, box) => {
    const nodes = notes.map((note) => coloured("ka-note", note.colour, ...ka.rich(note.text)));
    overlay.append(...nodes);
    const sizes = nodes.map((node) => [node.offsetWidth, node.offsetHeight]);
    const taken = [];
    notes.forEach((note, i) => {
      const [[width, height], [dx, dy]] = [sizes[i], SIDES[note.side]];
      const wanted = note.x * box.width + dx * (width / 2 + 4) - width / 2;
      const left = Math.max(note.x ? 0 : -box.left, Math.min(wanted, box.width + 12 - width));
      let top = (1 - note.y) * box.height + dy * (height / 2 + 4) - height / 2;
      const hits = (other) => left < other.left + other.width && other.left < left + width && Math.abs(top - other.top) < height;
      for (let tries = 0; tries < 6 && taken.some(hits); tries++) top += note.y > 0.3 ? height : -height;
      taken.push({ left, top, width });
      ka.place(nodes[i], { left, top });
    });
  };
})((globalThis.kalmanArrays ??= {}));
