// The controls and panels of one explorer. Its home supplies frameAt(setting), which may take a while.
((ka) => {
  const { element, rich, plain } = ka;
  const PRINT_WIDTH = 660;
  let controlCount = 0;

  // Each builder returns the control's node and a function that shows a position.
  const builders = {
    slider(control, id, choose) {
      const last = control.texts.length - 1;
      const input = element("input", { type: "range", id, min: 0, max: last, step: 1, autocomplete: "off" });
      const output = element("output", { for: id, "aria-hidden": "true" });
      const heading = element("div", {}, element("label", { for: id }, ...rich(control.label)), output);
      const node = element("div", { class: "ka-slider" }, heading, input);
      const marks = control.marks.map(([at, text]) => {
        const shift = at < 0.08 * last ? "-8px" : at > 0.92 * last ? "calc(8px - 100%)" : "-50%";
        const name = element("span", { style: `transform: translateX(${shift})` }, ...rich(text));
        return element("span", { style: `left: ${(100 * at) / last}%` }, name);
      });
      if (marks.length) node.append(element("div", { class: "ka-marks" }, ...marks));
      input.addEventListener("input", () => choose(Number(input.value)));
      return [node, (at) => {
        input.value = at;
        input.setAttribute("aria-valuetext", plain(control.texts[at]));
        output.replaceChildren(...rich(control.texts[at]));
      }];
    },

    choice(control, id, choose) {
      if (control.texts.length > 8 || control.texts.join("").length > 90) return builders.menu(control, id, choose);
      const inputs = control.texts.map(() => element("input", { type: "radio", name: id, autocomplete: "off" }));
      inputs.forEach((input, at) => input.addEventListener("change", () => choose(at)));
      const options = inputs.map((input, at) => element("label", {}, input, element("span", {}, ...rich(control.texts[at]))));
      const node = element("div", { class: "ka-choice", role: "radiogroup", "aria-labelledby": id },
        element("div", { id }, ...rich(control.label)), element("div", { class: "ka-options" }, ...options));
      return [node, (at) => (inputs[at].checked = true)];
    },

    menu(control, id, choose) {
      const select = element("select", { id }, ...control.texts.map((text) => element("option", {}, plain(text))));
      select.addEventListener("change", () => choose(select.selectedIndex));
      const node = element("div", { class: "ka-choice" }, element("label", { for: id }, ...rich(control.label)), select);
      return [node, (at) => (select.selectedIndex = at)];
    },

    toggle(control, id, choose) {
      const input = element("input", { type: "checkbox", id, autocomplete: "off" });
      input.addEventListener("change", () => choose(Number(input.checked)));
      const node = element("label", { class: "ka-toggle" }, input, element("span", {}, ...rich(control.label)));
      return [node, (at) => (input.checked = at === 1)];
    },
  };

  // A matrix or table. Python wrote its HTML, with all text escaped.
  class HtmlPanel {
    node = element("div", { class: "ka-panel" });

    draw({ html }) {
      if (html === this.html) return;
      this.html = html;
      this.node.innerHTML = html;
      // Columns keep their greatest width, so that entries stay put while their digits change.
      const cells = [...(this.node.querySelector("tr:has(.ka-entry)")?.querySelectorAll(".ka-entry") ?? [])];
      if (cells.length !== this.widths?.length) this.widths = [];
      this.widths = cells.map((cell, j) => Math.max(cell.getBoundingClientRect().width, this.widths[j] ?? 0));
      cells.forEach((cell, j) => ka.place(cell, { minWidth: this.widths[j] }));
    }

    remove() {}
  }

  ka.Explorer = class {
    constructor(host, description, frameAt) {
      Object.assign(this, { controls: description.controls, frameAt, panels: [] });
      this.defaults = this.controls.map((control) => control.default);
      const built = this.controls.map((control, i) =>
        builders[control.kind](control, `ka-control-${controlCount++}`, (at) => this.set(this.setting.with(i, at))));
      this.showPositions = built.map(([, show]) => show);
      this.board = element("div", { class: "ka-panels", role: "figure", "aria-label": description.alt });
      this.verdict = element("div", { class: "ka-verdict", role: "status" });
      this.buttons = element("div", { class: "ka-buttons" });
      this.footer = element("div", { class: "ka-footer" }, this.verdict, this.buttons);
      this.node = element("div", { class: "ka-figure ka-live tex2jax_ignore mathjax_ignore" },
        element("div", { class: "ka-controls" }, ...built.map(([node]) => node)), this.board, this.footer);
      this.node.explorer = this;
      // JupyterLab and the book's theme would take the arrow keys for themselves.
      this.node.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
      this.addButton("Reset", () => this.set(this.defaults));
      host.replaceChildren(this.node);

      this.resizes = new ResizeObserver(() => requestAnimationFrame(() => this.resized()));
      this.resizes.observe(this.node);
      // JupyterLab hides everything for one animation frame while it changes theme.
      this.themes = new MutationObserver(() => requestAnimationFrame(() => requestAnimationFrame(() => this.refresh())));
      this.themes.observe(document.documentElement, { attributeFilter: ["data-theme"] });
      this.themes.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });
      this.ready = this.set(this.defaults);
    }

    addButton(text, action) {
      const button = element("button", { type: "button" }, text);
      button.addEventListener("click", () => action(button));
      this.buttons.append(button);
    }

    set(setting) {
      this.setting = setting;
      this.showPositions.forEach((show, i) => show(setting[i]));
      return this.refresh();
    }

    resized() {
      if (this.node.clientWidth === this.width || matchMedia("print").matches) return;
      for (const node of [this.board, this.footer, ...this.node.querySelectorAll(".ka-keys")]) node.style.minHeight = "";
      this.refresh();
    }

    // One frame is on its way at a time. The settings passed through meanwhile are never asked for.
    async refresh() {
      this.stale = true;
      if (this.busy) return;
      this.busy = true;
      this.node.setAttribute("aria-busy", "true");
      try {
        while (this.stale) {
          this.stale = false;
          const setting = this.setting;
          if (String(setting) !== this.node.dataset.setting) this.frame = await this.frameAt(setting);
          await this.draw(this.frame);
          this.node.dataset.setting = this.frame.lost ? "" : setting;
          this.node.dispatchEvent(new Event("ka-drawn", { bubbles: true }));
        }
      } finally {
        this.busy = false;
        this.node.setAttribute("aria-busy", "false");
      }
    }

    async draw(frame) {
      this.width = this.node.clientWidth;
      // A failure leaves the axes standing, and empty.
      this.shown = frame.panels ?? this.shown.map((panel) => ({ ...panel, shapes: [], keys: [], notes: [] }));
      this.board.classList.toggle("ka-failed", !frame.panels);
      const kinds = this.shown.map((panel) => ("html" in panel ? HtmlPanel : ka.PlotPanel));
      if (kinds.length !== this.panels.length || kinds.some((kind, i) => !(this.panels[i] instanceof kind))) {
        this.panels.forEach((panel) => panel.remove());
        this.panels = kinds.map((kind) => new kind());
        this.board.replaceChildren(...this.panels.map((panel) => panel.node));
      }
      this.verdict.replaceChildren(...rich(frame.verdict));
      this.verdict.style.setProperty("--ka-colour", `var(--ka-${frame.colour})`);
      // Plots take the room that the other panels leave, so they come last.
      this.panels.forEach((panel, i) => {
        if (panel instanceof HtmlPanel) panel.draw(this.shown[i]);
        else panel.node.classList.toggle("ka-wide", this.shown[i].wide);
      });
      const style = getComputedStyle(this.node);
      const known = {};
      const colours = (name) => (known[name] ??= style.getPropertyValue(`--ka-${name}`).trim());
      await Promise.all(this.panels.map((panel, i) => panel instanceof HtmlPanel || panel.draw(this.shown[i], colours)));
      [this.board, this.footer].forEach(ka.holdHeight);
      this.node.style.setProperty("--ka-width", `${this.width}px`);
      this.node.style.setProperty("--ka-print-zoom", Math.min(1, PRINT_WIDTH / this.width));
    }

    remove() {
      this.resizes.disconnect();
      this.themes.disconnect();
      this.panels.forEach((panel) => panel.remove());
    }
  };
})(globalThis.kalmanArrays);
