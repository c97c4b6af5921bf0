// Draws a scene (see scene.py) with BokehJS. Every shape of one kind is a row of one data source.
((ka) => {
  const { element, place, rich } = ka;
  const Bokeh = globalThis.Bokeh;
  Bokeh.logger.set_level("warn");
  const SUPERSCRIPTS = Object.fromEntries([..."0123456789−-"].map((c, i) => [c, "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻"[i]]));
  const MARK = ["x", "y", "colour", "alpha", "marker", "size", "angle", "width"];
  // In the order of drawing: small points lie under the lines, so that a cloud of them hides nothing.
  const COLUMNS = {
    areas: ["xs", "ys", "colour", "alpha"],
    specks: MARK,
    lines: ["xs", "ys", "colour", "alpha", "width", "dash"],
    points: MARK,
  };

  const inside = (x, y) => Math.abs(x - 0.5) < 0.502 && Math.abs(y - 0.5) < 0.502;
  const emptyColumns = (names) => Object.fromEntries(names.map((name) => [name, []]));
  const canvasText = (text) =>
    ka.plain(text.replace(/\^\{([\d−-]+)\}/g, (_, power) => [...power].map((c) => SUPERSCRIPTS[c]).join("")));

  function valueAlong({ lim: [start, end], log }) {
    if (!log) return (fraction) => start + fraction * (end - start);
    const [a, b] = [Math.log10(start), Math.log10(end)];
    return (fraction) => 10 ** Math.max(-300, Math.min(300, a + fraction * (b - a)));
  }

  // Cuts a path off just outside the frame: a canvas would otherwise dash every mile of a diverging curve.
  function clipped(x, y) {
    const [xs, ys] = [[], []];
    let joined = false;
    for (let i = 1; i < x.length; i++) {
      const [dx, dy] = [x[i] - x[i - 1], y[i] - y[i - 1]];
      let [enter, leave] = [0, Number.isNaN(dx + dy) ? -1 : 1];
      for (const [from, change] of [[x[i - 1], dx], [y[i - 1], dy]]) {
        const [a, b] = [(-0.05 - from) / change, (1.05 - from) / change];
        [enter, leave] = [Math.max(enter, Math.min(a, b)), Math.min(leave, Math.max(a, b))];
      }
      if (enter <= leave) {
        if (!joined && xs.length) xs.push(NaN), ys.push(NaN);
        for (const t of joined ? [leave] : [enter, leave]) xs.push(x[i - 1] + t * dx), ys.push(y[i - 1] + t * dy);
      }
      joined = enter <= leave && leave === 1;
    }
    return [xs, ys];
  }

  function picture(shape, colour, box) {
    const { columns, values } = shape.pixels;
    const canvas = element("canvas", { width: columns, height: values.length / columns });
    const image = new ImageData(columns, canvas.height);
    const tint = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    values.forEach((shade, i) => {
      for (let channel = 0; channel < 3; channel++) image.data[4 * i + channel] = shape.tint ? tint[channel] : shade;
      image.data[4 * i + 3] = shape.tint ? shade : 255;
    });
    canvas.getContext("2d").putImageData(image, 0, 0);
    const [[left, right], [bottom, top]] = [shape.x, shape.y];
    canvas.style.transformOrigin = "0 0";
    canvas.style.transform = `scale(${right - left}, ${top - bottom})`;
    place(canvas, { left: left * box.width, top: (1 - top) * box.height, width: box.width, height: box.height });
    return canvas;
  }

  function ruler(axis, ticks, colours, upright) {
    // Bokeh sets the exponents of a log axis better than Unicode can.
    const powers = axis.log && ticks.every(([value, text]) => text === `10^{${Math.round(Math.log10(value))}}`.replace("-", "−"));
    return new (axis.log ? Bokeh.LogAxis : Bokeh.LinearAxis)({
      ticker: new Bokeh.FixedTicker({ ticks: ticks.map(([value]) => value) }),
      formatter: powers ? new Bokeh.LogTickFormatter() : new Bokeh.BasicTickFormatter(),
      major_label_overrides: new Map(powers ? [] : ticks.map(([value, text]) => [value, canvasText(text)])),
      major_label_text_color: colours("grey"),
      major_label_text_font: "system-ui, sans-serif",
      major_label_text_font_size: "11px",
      axis_line_color: upright ? null : colours("grey"),
      major_tick_line_color: upright ? null : colours("grey"),
      major_tick_in: 0,
      major_tick_out: upright ? 0 : 4,
      minor_tick_line_color: null,
    });
  }

  ka.PlotPanel = class {
    constructor() {
      this.title = element("div", { class: "ka-title" });
      this.keys = element("div", { class: "ka-keys" });
      this.ylabel = element("div", { class: "ka-axis-label" });
      this.xlabel = element("div", { class: "ka-axis-label", style: "text-align: center" });
      this.underlay = element("div", { class: "ka-underlay" });
      this.canvas = element("div", { class: "ka-canvas", inert: "" });
      this.overlay = element("div", { class: "ka-overlay" });
      this.stage = element("div", { class: "ka-stage" }, this.underlay, this.canvas, this.overlay);
      this.sheet = element("div", { class: "ka-sheet" }, this.title, this.keys, this.ylabel, this.stage, this.xlabel);
      this.node = element("div", { class: "ka-panel ka-plot" }, this.sheet);
      this.node.panel = this;
    }

    async draw(scene, colours) {
      this.scene = scene;
      this.keyed ||= scene.keys.length > 0;
      const available = this.node.clientWidth;
      if (!available) return;
      const beside = this.keyed && !scene.aspect && available >= 360;
      const box = this.measure(scene, available, beside);
      const layout = JSON.stringify([{ ...scene.x, label: "" }, { ...scene.y, label: "" }, scene.axes, box, colours("ink")]);
      const stale = layout !== this.layout;
      if (stale) this.build(scene, box, colours);
      this.layout = layout;
      this.fill(scene, box, colours);
      this.title.replaceChildren(...rich(scene.title));
      this.xlabel.replaceChildren(...rich(scene.x.label));
      this.ylabel.replaceChildren(...rich(scene.y.label));
      this.keys.replaceChildren(...(beside ? [] : scene.keys.map(ka.key)));
      this.overlay.replaceChildren();
      this.overlay.classList.toggle("ka-tight", available <= 540);
      if (beside) ka.keysBeside(this.overlay, scene.keys, box);
      ka.notes(this.overlay, scene.notes, box);
      ka.holdHeight(this.keys);
      if (stale) this.view = await Bokeh.Plotting.show(this.plot, this.canvas);
    }

    measure(scene, available, beside) {
      const { left } = scene;
      const right = beside ? (available > 540 ? 126 : 112) : 14;
      let [width, height] = [Math.max(40, available - left - right), scene.height];
      if (scene.aspect) {
        width = Math.min(width, height / scene.aspect);
        height = width * scene.aspect;
      }
      return { left, right, top: scene.axes ? 11 : 18, bottom: scene.axes ? 24 : 6, width: Math.round(width), height: Math.round(height) };
    }

    build(scene, box, colours) {
      this.remove();
      const [width, height] = [box.left + box.width + box.right, box.top + box.height + box.bottom];
      place(this.sheet, { width: Math.max(width, 220) });
      place(this.stage, { width, height });
      place(this.xlabel, { marginLeft: box.left, width: box.width });
      for (const layer of [this.underlay, this.overlay]) place(layer, { left: box.left, top: box.top, width: box.width, height: box.height });
      const range = ({ lim: [start, end] }) => new Bokeh.Range1d({ start, end });
      const scale = ({ log }) => (log ? new Bokeh.LogScale() : new Bokeh.LinearScale());
      this.plot = new Bokeh.Plot({
        x_range: range(scene.x), y_range: range(scene.y), x_scale: scale(scene.x), y_scale: scale(scene.y),
        frame_width: box.width, frame_height: box.height,
        min_border_left: box.left, min_border_right: box.right, min_border_top: box.top, min_border_bottom: box.bottom,
        background_fill_color: null, border_fill_color: null, outline_line_color: null, toolbar_location: null, title: null,
      });
      if (scene.axes) {
        const across = box.width > 420 ? scene.x.more_ticks : scene.x.ticks;
        const rulers = [ruler(scene.x, across, colours, false), ruler(scene.y, scene.y.ticks, colours, true)];
        const pictured = scene.shapes.some((shape) => shape.kind === "image");
        rulers.forEach((axis, dimension) => {
          this.plot.add_layout(axis, dimension ? "left" : "below");
          if (!pictured && (dimension || scene.aspect)) {
            this.plot.add_layout(new Bokeh.Grid({ dimension, ticker: axis.ticker, grid_line_color: colours("grid") }));
          }
        });
      }
      const field = (name) => ({ field: name });
      const paths = { xs: field("xs"), ys: field("ys") };
      const fill = { fill_color: field("colour"), fill_alpha: field("alpha") };
      const stroke = { line_color: field("colour"), line_alpha: field("alpha"), line_width: field("width") };
      const marks = { x: field("x"), y: field("y"), marker: field("marker"), size: field("size"), angle: field("angle") };
      const glyphs = {
        areas: new Bokeh.Patches({ ...paths, ...fill, line_color: null }),
        specks: new Bokeh.Scatter({ ...marks, ...fill, ...stroke }),
        lines: new Bokeh.MultiLine({ ...paths, ...stroke, line_dash: field("dash"), line_join: "round" }),
        points: new Bokeh.Scatter({ ...marks, ...fill, ...stroke }),
      };
      this.sources = {};
      for (const [name, glyph] of Object.entries(glyphs)) {
        this.sources[name] = new Bokeh.ColumnDataSource({ data: emptyColumns(COLUMNS[name]) });
        const renderer = this.plot.add_glyph(glyph, this.sources[name]);
        if (name === "points") renderer.level = "overlay"; // unclipped, so that a mark on the edge is whole
      }
    }

    fill(scene, box, colours) {
      const [X, Y] = [valueAlong(scene.x), valueAlong(scene.y)];
      const data = Object.fromEntries(Object.entries(COLUMNS).map(([name, columns]) => [name, emptyColumns(columns)]));
      const add = (name, row) => COLUMNS[name].forEach((column) => data[name][column].push(row[column]));
      const pictures = [];
      for (const shape of scene.shapes) {
        const { kind, x, y } = shape;
        const look = { ...shape, colour: colours(shape.colour), angle: 0 };
        if (kind === "image") pictures.push(picture(shape, look.colour, box));
        else if (kind === "area") add("areas", { ...look, xs: x.map(X), ys: y.map(Y) });
        else if (kind === "points") {
          const width = ["x", "cross"].includes(shape.marker) ? 1.8 : 0;
          const source = shape.size <= 4 ? "specks" : "points";
          x.forEach((_, i) => inside(x[i], y[i]) && add(source, { ...look, x: X(x[i]), y: Y(y[i]), width }));
        } else {
          const [xs, ys] = clipped(x, y);
          if (xs.length) add("lines", { ...look, xs: xs.map(X), ys: ys.map(Y) });
        }
        if (kind === "arrow" && inside(x[1], y[1])) {
          const angle = Math.atan2((y[1] - y[0]) * box.height, (x[1] - x[0]) * box.width);
          const centre = { x: X(x[1] - (4 * Math.cos(angle)) / box.width), y: Y(y[1] - (4 * Math.sin(angle)) / box.height) };
          add("points", { ...look, ...centre, marker: "triangle", size: 10, width: 0, angle: angle - Math.PI / 2 });
        }
      }
      this.underlay.replaceChildren(...pictures);
      for (const [name, columns] of Object.entries(data)) {
        if (columns.colour.length || this.sources[name].data.colour.length) this.sources[name].data = columns;
      }
    }

    remove() {
      this.view?.remove();
      if (this.plot?.document) Bokeh.documents.splice(Bokeh.documents.indexOf(this.plot.document), 1);
      this.view = this.plot = null;
      this.canvas.replaceChildren();
    }
  };
})(globalThis.kalmanArrays);
