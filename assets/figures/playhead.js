// Marks one moment of the run, on the time series and on the orbit together.

import { page } from "../state/store.js";
import { axesHoldExponents, planeOf, projectInScene } from "./plotly.js";
import { overlay, svgElement } from "./sketch.js";

/** @typedef {{ t: ArrayLike<number>, values: ArrayLike<number>, colour: string }} Curve */

/** In pixels: larger than any marker of the figure itself. */
const DOT_RADIUS = 6;
const DOT_RADIUS_ON_PROJECTOR = 9;

/** @param {string} name */
function plotNamed(name) {
  return document.querySelector(`[data-figure="${name}"] .js-plotly-plot`);
}

/**
 * On the straight line between the two nearest points, which is how the curve is drawn.
 * @param {Curve} curve
 * @param {number} time
 */
function valueAt({ t, values }, time) {
  let after = 0;
  while (after < t.length - 1 && t[after] < time) after++;
  if (after === 0 || t[after] <= time) return values[after];
  const before = after - 1;
  const share = (time - t[before]) / (t[after] - t[before]);
  return values[before] + share * (values[after] - values[before]);
}

/**
 * One figure's axis may hold exponents of ten where the other's holds values.
 * @param {number} number
 * @param {boolean} isExponent
 * @param {boolean} wantsExponent
 */
function converted(number, isExponent, wantsExponent) {
  if (isExponent === wantsExponent) return number;
  return isExponent ? 10 ** number : Math.log10(number);
}

/**
 * @param {Element} drawing
 * @param {number[]} pixel
 * @param {string} fill
 */
function addDot(drawing, [cx, cy], fill) {
  if (!Number.isFinite(cx + cy)) return;
  const r = page.large ? DOT_RADIUS_ON_PROJECTOR : DOT_RADIUS;
  drawing.append(svgElement("circle", { cx, cy, r, fill }));
}

/**
 * @param {Element} plot
 * @param {Curve[]} curves
 * @param {number} time
 */
function markSeries(plot, curves, time) {
  const plane = planeOf(plot);
  if (!plane) return;
  const across = plane.x.toPixel(time);
  const drawing = overlay(plane, "playhead");
  drawing.append(svgElement("path", { d: `M${across},0V${plane.y.length}` }));
  for (const curve of curves) {
    const down = plane.y.toPixel(valueAt(curve, time));
    addDot(drawing, [across, down], curve.colour);
  }
  plot.append(drawing);
}

/**
 * @param {Element} plot
 * @param {number[]} point With one, two or three coordinates.
 */
function markOrbit(plot, point) {
  const plane = planeOf(plot);
  if (plane) {
    // A single species moves along the line at height 0.
    const [x, y = 0] = point;
    const drawing = overlay(plane, "playhead");
    addDot(drawing, [plane.x.toPixel(x), plane.y.toPixel(y)], "currentColor");
    plot.append(drawing);
    return;
  }
  const pixel = projectInScene(plot, point);
  if (!pixel) return;
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  const drawing = svgElement("svg", { class: "playhead", ...size, style: "inset: 0" });
  addDot(drawing, pixel, "currentColor");
  plot.append(drawing);
}

export function removePlayhead() {
  for (const drawing of document.querySelectorAll(".playhead")) drawing.remove();
}

/**
 * @param {Curve[]} curves As the time series draws them, with the species first.
 * @param {number} time
 */
export function drawPlayhead(curves, time) {
  removePlayhead();
  const series = plotNamed("series");
  const phase = plotNamed("phase");
  if (!series || !page.figures.phase) return;
  markSeries(series, curves, time);
  if (!phase) return;

  const [, seriesHoldsExponents] = axesHoldExponents(series);
  const phaseHoldsExponents = axesHoldExponents(phase);
  const speciesOnAxes = page.figures.phase.layout.meta.axes ?? [];
  const point = speciesOnAxes.map((species, k) => {
    return converted(valueAt(curves[species], time), seriesHoldsExponents, phaseHoldsExponents[k]);
  });
  markOrbit(phase, point);
}
