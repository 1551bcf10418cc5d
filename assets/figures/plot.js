// Draws one figure with Plotly, keeping the visitor's zoom, camera and hidden curves.

import { redraw } from "../state/state.js";
import { page, update } from "../state/store.js";
import { withDatesAsText } from "./dates.js";
import { loadedPlotly, whenPlotlyLoads } from "./plotly.js";
import { fitScene } from "./scene.js";
import { removeSketch, sketch } from "./sketch.js";
import { isHidden } from "./traces.js";

/** @import { Figure, Zoom } from "../types.js" */

/** Bubbles from a figure each time it is drawn or sketched. Its `detail` is the figure's name. */
export const DRAWN_EVENT = "popdash:drawn";
/** Of the line that marks a parameter's current value. */
export const MARK_WIDTH = 1.5;

const PLOTLY_CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, scrollZoom: false };
/** With no new figure for this long, Plotly replaces the sketch. It is longer than the gaps within a drag. */
const SKETCH_STAYS_MS = 400;
/** Where the figures fill the screen, or the pointer is a finger, a drag on a figure must scroll the page. */
const DRAG_SCROLLS = "(max-width: 800px), (pointer: coarse)";

/**
 * Lines across the figure at the current values of the parameters along its axes.
 * @param {Figure["layout"]} layout
 */
function currentValueLines(layout) {
  const [x, y] = (layout.meta.follow ?? []).map((key) => page.state[key]);
  const style = { type: "line", line: { color: layout.font.color, width: MARK_WIDTH } };
  const lines = [];
  if (typeof x === "number") lines.push({ ...style, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 });
  if (typeof y === "number") lines.push({ ...style, y0: y, y1: y, xref: "paper", x0: 0, x1: 1 });
  return lines;
}

/**
 * The figure as this visitor has adjusted it. Plotly writes into what it is given, so this is a copy.
 * @param {string} name
 * @param {Figure} figure
 */
export function adjusted(name, figure) {
  const { data, layout } = structuredClone(figure);
  const { camera, ...ranges } = page.zoom[name] ?? {};
  if (camera && layout.scene) layout.scene.camera = camera;
  for (const [axis, range] of Object.entries(ranges)) {
    if (layout[axis]) Object.assign(layout[axis], { range: [...range], autorange: false });
  }
  for (const trace of data) trace.visible = !isHidden(trace, page.hidden);
  const lines = currentValueLines(layout);
  if (lines.length > 0) layout.shapes = [...(layout.shapes ?? []), ...lines];
  return { data, layout };
}

/** @param {string} name */
export function resetZoom(name) {
  update({ zoom: { ...page.zoom, [name]: {} } });
  redraw();
}

export class Plot {
  /**
   * @param {string} name
   * @param {HTMLElement} element
   */
  constructor(name, element) {
    this.name = name;
    /** @type {HTMLElement & { data?: unknown, layout?: any, on?: any }} Plotly adds these when it first draws. */
    this.element = element;
    /** @type {Figure | undefined} */
    this.figure = undefined;
    /** @type {{ layout?: string, data?: string }} What is on the screen, as JSON. */
    this.drawn = {};
    this.paintIsDue = false;
    /** A paint while the button is down would undo a zoom, or a turn of the camera, that is under way. */
    this.isHeld = false;
    this.missedAPaint = false;
    this.sketchTimer = 0;

    this.sizeObserver = new ResizeObserver(() => this.draw(this.figure));
    this.sizeObserver.observe(element);
    element.addEventListener("pointerdown", () => this.holdUntilReleased());
  }

  /**
   * Paints once, after all the changes that belong together have been made.
   * @param {Figure | undefined} figure
   */
  draw(figure) {
    this.figure = figure;
    if (!figure || this.paintIsDue) return;
    this.paintIsDue = true;
    whenPlotlyLoads().then(() => this.paint({ maySketch: Boolean(page.dragging) }));
  }

  close() {
    this.sizeObserver.disconnect();
    this.figure = undefined;
    clearTimeout(this.sketchTimer);
    loadedPlotly()?.purge(this.element);
  }

  /** @private */
  holdUntilReleased() {
    this.isHeld = true;
    const listening = new AbortController();
    const release = () => {
      listening.abort();
      // Plotly must first report the new zoom, which it does on the same release.
      setTimeout(() => {
        this.isHeld = false;
        if (this.missedAPaint) this.draw(this.figure);
      });
    };
    addEventListener("pointerup", release, { signal: listening.signal });
    addEventListener("pointercancel", release, { signal: listening.signal });
  }

  /**
   * @private
   * @param {{ maySketch: boolean }} options
   */
  paint({ maySketch }) {
    const { element, name, figure } = this;
    this.paintIsDue = false;
    this.missedAPaint = this.isHeld;
    const isVisible = element.isConnected && element.clientWidth > 0;
    if (this.isHeld || !figure || !isVisible) return;

    const { data, layout } = adjusted(name, figure);
    Object.assign(layout, { width: element.clientWidth, height: element.clientHeight, showlegend: false, meta: null });
    if (matchMedia(DRAG_SCROLLS).matches && !layout.scene) layout.dragmode = false;
    fitScene(layout, layout.width / layout.height);

    const wanted = { layout: JSON.stringify(layout), data: JSON.stringify(data) };
    const sameAxes = wanted.layout === this.drawn.layout;
    if (sameAxes && wanted.data === this.drawn.data) return;

    clearTimeout(this.sketchTimer);
    if (maySketch && sameAxes && data.every((trace) => trace.type === "scatter")) {
      sketch(element, data);
      this.sketchTimer = setTimeout(() => this.replaceSketch(), SKETCH_STAYS_MS);
    } else {
      const isFirstPaint = !element.data;
      loadedPlotly().react(element, { ...withDatesAsText({ data, layout }), config: PLOTLY_CONFIG });
      removeSketch(element);
      if (isFirstPaint) this.listenToPlotly();
    }
    this.drawn = wanted;
    element.dispatchEvent(new CustomEvent(DRAWN_EVENT, { bubbles: true, detail: name }));
  }

  /** @private */
  replaceSketch() {
    this.drawn.data = undefined;
    this.paint({ maySketch: false });
  }

  /** @private */
  listenToPlotly() {
    this.element.on("plotly_relayout", (/** @type {Record<string, any>} */ changes) => this.keepZoom(changes));
    this.element.on("plotly_doubleclick", () => resetZoom(this.name));
  }

  /**
   * @private
   * @param {Record<string, any>} changes What the visitor changed, with keys such as "xaxis.range[0]".
   */
  keepZoom(changes) {
    const changed = Object.keys(changes);
    const axes = /** @type {const} */ (["xaxis", "yaxis"]);
    const zoomedAxes = axes.filter((axis) => changed.some((key) => key.startsWith(`${axis}.range`)));
    const camera = changes["scene.camera"];
    if (!camera && zoomedAxes.length === 0) return;

    /** @type {Zoom} */
    const zoom = { ...page.zoom[this.name] };
    for (const axis of zoomedAxes) zoom[axis] = [...this.element.layout[axis].range];
    if (camera) zoom.camera = camera;
    this.drawn.layout = undefined;
    update({ zoom: { ...page.zoom, [this.name]: zoom } });
    // Long runs are thinned, so the server samples the new range afresh.
    if (zoomedAxes.length > 0) redraw();
  }
}
