// A figure's legend. It is HTML, which wraps and can never cover the data.

import { h, useLive } from "../components/react.js";
import { redraw } from "../state/state.js";
import { page, update } from "../state/store.js";
import { MARK_WIDTH } from "./plot.js";
import { dashesOf, groupOf, isHidden, outlineOf } from "./traces.js";

/** @import { Figure, Trace } from "../types.js" */

/** A thicker line, as on a projector, would hide its own dashes in so small a sample. */
const THICKEST_SAMPLE = 3;

/** @param {Trace["line"]} line */
function lineSample(line) {
  const strokeWidth = Math.min(line.width, THICKEST_SAMPLE);
  return h("path", { d: "M-11,0H11", stroke: line.color, strokeWidth, strokeDasharray: dashesOf(line) });
}

/** @param {Trace["marker"]} marker */
function markerSample(marker) {
  const { path, hollow } = outlineOf(marker);
  return h("path", { d: path, fill: hollow ? "none" : marker.color, stroke: marker.line?.color ?? marker.color });
}

/**
 * A small sample of how a trace or a band is drawn.
 * @param {Trace} style
 */
function swatch({ line, marker, fillcolor, mode }) {
  const box = mode?.includes("lines") ? { viewBox: "-11 -7 22 14", className: "wide" } : { viewBox: "-7 -7 14 14" };
  return h(
    "svg",
    { ...box, "aria-hidden": true },
    fillcolor && h("rect", { x: -11, y: -6, width: 22, height: 12, fill: fillcolor }),
    line?.width > 0 && lineSample(line),
    marker && markerSample(marker),
  );
}

/** @param {Trace} trace */
function toggleCurve(trace) {
  update({ hidden: { ...page.hidden, [groupOf(trace)]: !isHidden(trace, page.hidden) } });
  redraw();
}

/** @param {{ figure: Figure }} props */
export function Legend({ figure: { data, layout } }) {
  const hidden = useLive(() => page.hidden);
  const listed = data.filter((trace) => trace.showlegend);
  const curves = listed.map((trace, index) => {
    const attributes = {
      key: index,
      type: "button",
      "aria-pressed": !isHidden(trace, hidden),
      title: "Show or hide",
      onClick: () => toggleCurve(trace),
    };
    return h("button", attributes, swatch(trace), trace.meta);
  });

  const mark = { line: { color: "currentColor", width: MARK_WIDTH } };
  const currentValue = layout.meta.follow && h("span", null, swatch(mark), "Current value");

  /** @type {Trace[]} */
  const shapes = layout.shapes ?? [];
  const bands = shapes.filter((shape) => shape.showlegend).map((band) => h("span", null, swatch(band), band.name));
  return h("div", { className: "legend" }, curves, currentValue, ...bands);
}
