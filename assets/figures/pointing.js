// Clicks on a figure: they launch an orbit, or set the parameters on its axes.
(function (popdash) {
  const { page } = popdash;
  const MOST_ORBITS = 8;
  const DOUBLE_CLICK = 280; // ms; a double click resets the zoom instead
  let pressed, timer;

  function launch({ axes, species, populations }, point) {
    const start = species.map((name) => page.state[`s.${name}`]);
    axes.forEach((index, k) => (start[index] = populations[index] ? Math.max(0, point[k]) : point[k]));
    const orbits = [...(page.state.orbits ?? "").split(";").filter(Boolean), start.join(",")];
    popdash.set({ orbits: orbits.slice(-MOST_ORBITS).join(";") });
  }

  function clicked(plot, event) {
    const meta = page.figures[plot.closest("[data-figure]").dataset.figure]?.layout.meta;
    const { xaxis, yaxis } = plot._fullLayout ?? {};
    if (!meta || !xaxis) return;
    const box = plot.getBoundingClientRect();
    const places = [[xaxis, event.clientX - box.left - xaxis._offset], [yaxis, event.clientY - box.top - yaxis._offset]];
    if (places.some(([axis, pixel]) => pixel < 0 || pixel > axis._length)) return;
    const point = places.map(([axis, pixel]) => {
      // No more digits than a pixel is worth.
      const [value, next] = [axis.p2c(pixel), axis.p2c(pixel + 1)];
      return Number(value.toPrecision(Math.min(15, Math.max(1, Math.ceil(Math.log10(Math.abs(value / (next - value))))))));
    });
    if (meta.launch) launch(meta.launch, point);
    if (meta.follow) popdash.set(Object.fromEntries(meta.follow.map((key, k) => [key, point[k]])));
  }

  // Plotly covers the page while the button is down, so the browser's own click never arrives.
  addEventListener("pointerdown", (event) => {
    const plot = !timer && event.button === 0 && event.target.closest(".plot");
    clearTimeout(timer);
    timer = null;
    pressed = plot && { plot, event };
  }, true);
  addEventListener("pointerup", ({ clientX, clientY }) => {
    const { plot, event } = pressed || {};
    if (!plot || Math.hypot(clientX - event.clientX, clientY - event.clientY) > 4) return;
    timer = setTimeout(() => {
      timer = null;
      clicked(plot, event);
    }, DOUBLE_CLICK);
  }, true);
})(window.popdash);
