// Play: a marker moves along the time series and the orbit together. It needs nothing from the server.
(function (popdash) {
  const { page, update, actions, usePage } = popdash;
  const h = React.createElement;
  const SECONDS = 12; // for the whole run
  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  const plotOf = (name) => document.querySelector(`[data-figure="${name}"] .js-plotly-plot`);

  function valueAt({ t, values }, time) {
    const found = t.findIndex((each) => each >= time);
    const index = found < 0 ? t.length - 1 : found;
    const share = index && found > 0 ? (time - t[index - 1]) / (t[index] - t[index - 1]) : 1;
    return share < 1 ? values[index - 1] + share * (values[index] - values[index - 1]) : values[index];
  }

  // An axis may show exponents where the other figure's shows values.
  const converted = (value, from, to) => (!from.tickprefix === !to.tickprefix ? value : from.tickprefix ? 10 ** value : Math.log10(value));

  function project(scene, point) {
    const { cameraParams } = scene._scene.glplot;
    const apply = (v, m) => [0, 1, 2, 3].map((i) => v.reduce((sum, part, j) => sum + m[4 * j + i] * part, 0));
    const scaled = point.map((value, k) => scene[`${"xyz"[k]}axis`].d2l(value) * scene._scene.dataScale[k]);
    const [x, y, , w] = [cameraParams.model, cameraParams.view, cameraParams.projection].reduce(apply, [...scaled, 1]);
    return [(1 + x / w) / 2, (1 - y / w) / 2];
  }

  function mark(plot, drawing, places, colours) {
    places.forEach(([cx, cy], k) => {
      if (Number.isFinite(cx + cy)) drawing.append(popdash.svg("circle", { cx, cy, r: page.large ? 9 : 6, fill: colours[k] }));
    });
    plot.append(drawing);
  }

  function draw(curves, time) {
    document.querySelectorAll(".playhead").forEach((drawing) => drawing.remove());
    const [series, phase] = [plotOf("series"), plotOf("phase")];
    if (time === null || !series || !page.figures.phase) return;
    const { xaxis, yaxis } = series._fullLayout;
    const values = curves.map((curve) => valueAt(curve, time));
    const line = popdash.overlay(series, "playhead");
    line.append(popdash.svg("path", { d: `M${xaxis.c2p(time)},0V${yaxis._length}` }));
    mark(series, line, values.map((value) => [xaxis.c2p(time), yaxis.c2p(value)]), curves.map((curve) => curve.colour));

    const layout = phase?._fullLayout;
    const frame = layout?.scene ?? layout;
    if (!frame?.xaxis) return;
    const point = page.figures.phase.layout.meta.axes.map((index, k) => converted(values[index], yaxis, frame[`${"xyz"[k]}axis`]));
    if (!layout.scene) {
      mark(phase, popdash.overlay(phase, "playhead"), [[frame.xaxis.c2p(point[0]), frame.yaxis.c2p(point[1] ?? 0)]], ["currentColor"]);
    } else if (point.length === 3 && layout.scene._scene?.glplot) {
      const [across, down] = project(layout.scene, point);
      const whole = popdash.svg("svg", { class: "playhead", width: layout.width, height: layout.height, style: "inset: 0" });
      mark(phase, whole, [[across * layout.width, down * layout.height]], ["currentColor"]);
    }
  }

  actions.play = () => update({ playing: !page.playing });

  function Controls({ figure }) {
    const [share, setShare] = React.useState(0);
    const [moving, setMoving] = React.useState(!calm.matches);
    const curves = React.useMemo(
      () => figure.data.slice(0, figure.layout.meta.species).map(({ x, y, line }) => ({ t: popdash.unpack(x), values: popdash.unpack(y), colour: line.color })),
      [figure],
    );
    const time = curves[0].t[0] + share * (curves[0].t.at(-1) - curves[0].t[0]);
    React.useEffect(() => {
      const redraw = () => draw(curves, time);
      redraw();
      addEventListener("popdash:drawn", redraw);
      return () => (removeEventListener("popdash:drawn", redraw), draw(curves, null));
    }, [curves, time]);
    React.useEffect(() => {
      let last = performance.now();
      const advance = (now) => {
        const step = Math.max(0, now - last) / 1000 / SECONDS;
        setShare((old) => (old + step) % 1);
        [last, frame] = [now, requestAnimationFrame(advance)];
      };
      let frame = moving && requestAnimationFrame(advance);
      return () => cancelAnimationFrame(frame);
    }, [moving]);
    const label = `t = ${Number(time.toPrecision(3))}`;
    const onChange = ({ target }) => (setMoving(false), setShare(target.valueAsNumber));
    return h(
      "div",
      { className: "player" },
      h("button", { type: "button", onClick: () => setMoving(!moving) }, moving ? "Pause" : "Resume"),
      h("input", { type: "range", name: "scrub", min: 0, max: 1, step: 0.002, value: share, onChange, "aria-label": "Time", "aria-valuetext": label }),
      h("span", null, label),
    );
  }

  popdash.PlayButton = () =>
    h("button", { type: "button", className: "quiet", "data-action": "play" }, usePage((page) => page.playing) ? "Stop" : "Play");

  popdash.Player = () => {
    const figure = usePage((page) => page.playing && page.figures.series);
    return figure ? h(Controls, { figure }) : null;
  };
})(window.popdash);
