// Draws one figure with Plotly, keeping the visitor's zoom, camera and hidden curves.
(function (popdash) {
  const { page, update } = popdash;
  const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, scrollZoom: false };
  const REST = 400; // ms
  const touchOnly = matchMedia("(max-width: 800px)");

  popdash.plotly = new Promise((resolve) => {
    if (window.Plotly) resolve(window.Plotly);
    else document.getElementById("plotly-script").addEventListener("load", () => resolve(window.Plotly));
  });

  popdash.unpack = (array) => {
    if (!array?.bdata) return array;
    const text = atob(array.bdata);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return new (array.dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
  };

  popdash.groupOf = (trace) => trace.legendgroup ?? trace.meta;

  // The figure as this visitor has adjusted it. Plotly writes into what it is given, so this is a copy.
  popdash.adjusted = (name, figure) => {
    const { data, layout } = structuredClone(figure);
    for (const [axis, range] of Object.entries(page.zoom[name] ?? {})) {
      if (axis === "camera" && layout.scene) layout.scene.camera = range;
      else if (layout[axis]) Object.assign(layout[axis], { range: [...range], autorange: false });
    }
    for (const trace of data) trace.visible = !page.hidden[popdash.groupOf(trace)];
    (layout.meta?.follow ?? []).forEach((key, k) => {
      const [along, across] = k ? "yx" : "xy";
      const at = { [`${along}0`]: page.state[key], [`${along}1`]: page.state[key] };
      const whole = { [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1 };
      const line = { color: layout.font.color, width: 1.5 };
      if (typeof page.state[key] === "number") (layout.shapes ??= []).push({ type: "line", ...at, ...whole, line });
    });
    return { data, layout };
  };

  class Plot {
    constructor(name, element) {
      Object.assign(this, { name, element });
      this.observer = new ResizeObserver(() => this.draw(this.figure));
      this.observer.observe(element);
      // A redraw would undo a zoom or a turn of the camera that is still under way.
      element.addEventListener("pointerdown", () => {
        const done = new AbortController();
        const release = () => {
          done.abort();
          setTimeout(() => {
            this.held = false;
            if (this.missed) this.draw(this.figure);
          });
        };
        this.held = true;
        for (const end of ["pointerup", "pointercancel"]) addEventListener(end, release, { signal: done.signal });
      });
    }

    // Once the changes that belong together have all been made.
    draw(figure) {
      this.figure = figure;
      if (!figure || this.pending) return;
      this.pending = true;
      popdash.plotly.then(() => this.paint());
    }

    // Hands a sketched figure back to Plotly.
    rest() {
      this.content = null;
      this.paint(true);
    }

    paint(resting) {
      this.pending = false;
      const { element, name } = this;
      this.missed = this.held;
      if (this.held || !this.figure || !element.isConnected || !element.clientWidth) return;
      const { data, layout } = popdash.adjusted(name, this.figure);
      Object.assign(layout, { width: element.clientWidth, height: element.clientHeight, showlegend: false, meta: null });
      // On a phone a finger on a figure scrolls the page.
      if (touchOnly.matches && !layout.scene) layout.dragmode = false;
      const frame = JSON.stringify(layout);
      const content = JSON.stringify(data);
      if (frame === this.frame && content === this.content) return;
      clearTimeout(this.restTimer);
      if (page.dragging && !resting && frame === this.frame && data.every(({ type }) => type === "scatter")) {
        popdash.sketch(element, data);
        this.restTimer = setTimeout(() => this.rest(), REST);
      } else {
        const fresh = !element.data;
        window.Plotly.react(element, data, layout, CONFIG);
        popdash.sketch(element, null);
        if (fresh) this.listen();
      }
      Object.assign(this, { frame, content });
      element.dispatchEvent(new CustomEvent("popdash:drawn", { bubbles: true, detail: name }));
    }

    listen() {
      const { element, name } = this;
      element.on("plotly_relayout", (changes) => {
        const zoom = { ...page.zoom[name] };
        const axes = ["xaxis", "yaxis"].filter((axis) => Object.keys(changes).some((key) => key.startsWith(`${axis}.range`)));
        for (const axis of axes) zoom[axis] = [...element.layout[axis].range];
        if (changes["scene.camera"]) zoom.camera = changes["scene.camera"];
        else if (!axes.length) return;
        this.frame = null;
        update({ zoom: { ...page.zoom, [name]: zoom } });
        if (axes.length) popdash.redraw();
      });
      element.on("plotly_doubleclick", () => popdash.actions.resetZoom(name));
    }

    close() {
      this.observer.disconnect();
      this.figure = null;
      clearTimeout(this.restTimer);
      window.Plotly?.purge(this.element);
    }
  }

  popdash.Plot = Plot;
  popdash.actions.resetZoom = (name) => {
    update({ zoom: { ...page.zoom, [name]: {} } });
    popdash.redraw();
  };
  popdash.actions.toggleCurve = (group) => {
    update({ hidden: { ...page.hidden, [group]: !page.hidden[group] } });
    popdash.redraw();
  };
})(window.popdash);
