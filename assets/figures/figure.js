// The card around a figure. Its legend is HTML, which wraps and can never cover the data.
(function (popdash) {
  const { usePage } = popdash;
  const h = React.createElement;
  function swatch({ line, marker, fillcolor, mode }) {
    const { shape, open } = popdash.markerOf(marker);
    const dash = popdash.dashOf(line);
    const wide = mode?.includes("lines");
    return h(
      "svg",
      { viewBox: wide ? "-11 -7 22 14" : "-7 -7 14 14", className: wide ? "wide" : undefined, "aria-hidden": true },
      fillcolor && h("rect", { x: -11, y: -6, width: 22, height: 12, fill: fillcolor }),
      line?.width > 0 && h("path", { d: "M-11,0H11", stroke: line.color, strokeWidth: Math.min(line.width, 3), strokeDasharray: dash }),
      marker && h("path", { d: shape, fill: open ? "none" : marker.color, stroke: marker.line?.color ?? marker.color }),
    );
  }

  function Legend({ figure }) {
    const hidden = usePage((page) => page.hidden);
    const curves = figure.data.filter((trace) => trace.showlegend).map((trace, index) => {
      const group = popdash.groupOf(trace);
      const props = { key: index, type: "button", "aria-pressed": !hidden[group], title: "Show or hide" };
      return h("button", { ...props, onClick: () => popdash.actions.toggleCurve(group) }, swatch(trace), trace.meta);
    });
    const current = figure.layout.meta.follow && h("span", null, swatch({ line: { color: "currentColor", width: 1.5 } }), "Current value");
    const bands = (figure.layout.shapes ?? []).filter((shape) => shape.showlegend);
    return h("div", { className: "legend" }, curves, current, ...bands.map((band) => h("span", null, swatch(band), band.name)));
  }

  function tool(action, name, label, d) {
    const props = { type: "button", className: "quiet icon", title: label, "aria-label": label, onClick: () => popdash.actions[action](name) };
    return h("button", props, h("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d })));
  }

  popdash.Figure = ({ name, title, children, footer }) => {
    const figure = usePage((page) => page.figures[name]);
    const zoomed = usePage((page) => Object.keys(page.zoom[name] ?? {}).length > 0);
    const stale = popdash.useOutOfDate();
    const waiting = usePage((page) => page.waiting.includes(name));
    const followed = usePage((page) => figure?.layout.meta.follow?.map((key) => page.state[key]).join());
    const enlarged = usePage((page) => page.enlarged === name);
    const element = React.useRef();
    const plot = React.useRef();
    React.useLayoutEffect(() => {
      plot.current = new popdash.Plot(name, element.current);
      return () => plot.current.close();
    }, [name]);
    React.useLayoutEffect(() => plot.current.draw(figure), [figure, name, followed]);
    React.useEffect(() => void (enlarged && element.current.closest("main").scrollTo(0, 0)), [enlarged]);
    const { summary, note } = figure?.layout.meta ?? {};
    return h(
      "section",
      { className: "card figure", "data-figure": name, "data-stale": stale || undefined, "data-empty": !figure || undefined, "data-waiting": waiting || undefined, "data-enlarged": enlarged || undefined },
      h(
        "div",
        { className: "figure-head" },
        h("h2", null, title),
        h(
          "div",
          { className: "figure-tools" },
          stale && h("span", { className: "stale-mark" }, "Out of date"),
          zoomed && h("button", { type: "button", className: "quiet", onClick: () => popdash.actions.resetZoom(name) }, "Reset view"),
          children,
          figure && tool("numbers", name, `${title} in numbers`, "M2,3h12v10h-12zM2,6.5h12M2,9.8h12M7,3v10"),
          tool("enlarge", name, `${enlarged ? "Shrink" : "Enlarge"} ${title}`, enlarged ? "M3,3l10,10M13,3l-10,10" : "M9,2h5v5M14,2l-5,5M7,14h-5v-5M2,14l5,-5"),
        ),
        figure && h(Legend, { figure }),
      ),
      h("div", { className: "plot-frame" }, h("div", { ref: element, className: "plot", role: "img", "aria-label": summary ?? title })),
      h("p", { className: "note" }, note),
      footer && h(popdash[footer]),
    );
  };
})(window.popdash);
