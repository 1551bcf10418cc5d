// While a slider moves and the axes hold still, curves are sketched over Plotly's axes. Plotly needs
// some 30 ms to redraw a figure, and this about one. It takes over again as soon as the hand rests.
(function (popdash) {
  const SVG = "http://www.w3.org/2000/svg";
  // Plotly's markers at size 8.
  const SHAPES = {
    circle: "M0,-4a4,4 0 1 0 .01,0z",
    square: "M-4,-4h8v8h-8z",
    diamond: "M0,-5.2l5.2,5.2l-5.2,5.2l-5.2,-5.2z",
    "triangle-up": "M0,-4l4.6,6h-9.2z",
    cross: "M-1.5,-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
    x: "M-4.5,-3l1.5,-1.5l3,3l3,-3l1.5,1.5l-3,3l3,3l-1.5,1.5l-3,-3l-3,3l-1.5,-1.5l3,-3z",
    star: "M0,-6l1.7,4l4.3,.3l-3.3,2.8l1,4.2l-3.7,-2.3l-3.7,2.3l1,-4.2l-3.3,-2.8l4.3,-.3z",
    arrow: "M0,0l-7.6,-2.5v5z",
  };

  popdash.markerOf = (marker) => {
    const [, name, open] = /^(.*?)(-open)?$/.exec(marker?.symbol ?? "circle");
    return { shape: SHAPES[name] ?? SHAPES.circle, open: Boolean(open) };
  };
  popdash.dashOf = (line) => (line?.dash?.includes("px") ? line.dash.replaceAll("px", "") : line?.dash === "dash" ? "5,3" : undefined);

  popdash.svg = (tag, attributes) => {
    const element = document.createElementNS(SVG, tag);
    for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value);
    return element;
  };

  // An empty drawing that covers the area inside a plot's axes.
  popdash.overlay = (plot, className) => {
    const { xaxis, yaxis } = plot._fullLayout;
    const drawing = popdash.svg("svg", { class: className, width: xaxis._length, height: yaxis._length });
    Object.assign(drawing.style, { left: `${xaxis._offset}px`, top: `${yaxis._offset}px` });
    return drawing;
  };

  function* shapesOf({ x, y, line, marker, fillcolor, text }, { xaxis, yaxis, font }) {
    const pixels = (values, axis) => Array.from(popdash.unpack(values), (value) => Math.max(-1e6, Math.min(1e6, axis.c2p(value))));
    const [across, down] = [pixels(x, xaxis), pixels(y, yaxis)];
    const drawn = (index) => Number.isFinite(across[index] + down[index]);
    if (line) {
      const d = across.map((_, i) => (drawn(i) ? `${drawn(i - 1) ? "L" : "M"}${across[i]},${down[i]}` : "")).join("");
      const stroke = { stroke: line.color, "stroke-width": line.width, "stroke-dasharray": popdash.dashOf(line) };
      yield popdash.svg("path", { d, fill: fillcolor ?? "none", ...stroke, "stroke-miterlimit": 2 });
    }
    if (text && drawn(0)) {
      yield Object.assign(popdash.svg("text", { x: across[0] + 2, y: down[0] - 2, fill: font.color, "font-size": font.size }), { textContent: text[0] });
    }
    const { shape, open } = popdash.markerOf(marker);
    for (let i = 0; marker && i < across.length; i++) {
      const size = marker.size[i] ?? marker.size;
      if (!drawn(i) || !size) continue;
      const turn = marker.angleref ? (Math.atan2(down[i] - down[i - 1], across[i] - across[i - 1]) * 180) / Math.PI : 0;
      const transform = `translate(${across[i]},${down[i]}) rotate(${turn || 0}) scale(${size / 8})`;
      const stroke = open ? marker.color : marker.line?.color;
      yield popdash.svg("path", { d: shape, transform, fill: open ? "none" : marker.color, stroke });
    }
  }

  // Without `data`, removes the sketch.
  popdash.sketch = (plot, data) => {
    plot.querySelector(".sketch")?.remove();
    if (!data) return;
    const drawing = popdash.overlay(plot, "sketch");
    for (const trace of data) if (trace.visible) drawing.append(...shapesOf(trace, plot._fullLayout));
    plot.append(drawing);
  };
})(window.popdash);
