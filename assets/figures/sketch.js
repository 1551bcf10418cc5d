// While a slider moves and the axes hold still, curves are sketched over Plotly's axes. Plotly needs
// some 30 ms to redraw a figure, and this about one. It takes over again as soon as the hand rests.

import { planeOf } from "./plotly.js";
import { dashesOf, OUTLINE_SIZE, outlineOf, unpack } from "./traces.js";

/** @import { Packed, Trace } from "../types.js" */
/** @import { Plane, Scale } from "./plotly.js" */
/** @typedef {{ across: number[], down: number[], isDrawn: (index: number) => boolean }} Points In pixels. */

const SVG = "http://www.w3.org/2000/svg";
/** Far outside any figure. Browsers drop or garble a path with much larger coordinates. */
const FARTHEST_PIXEL = 1e6;
/** Keeps a label clear of its point. */
const LABEL_GAP_PIXELS = 2;
/** As Plotly has it, so that sharp peaks do not twitch when it takes over. */
const MITER_LIMIT = 2;

/**
 * @param {string} tag
 * @param {Record<string, string | number | undefined>} attributes
 */
export function svgElement(tag, attributes) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  return element;
}

/**
 * An empty drawing that covers the area inside the axes.
 * @param {Plane} plane
 * @param {string} className
 */
export function overlay({ x, y }, className) {
  const drawing = svgElement("svg", { class: className, width: x.length, height: y.length });
  drawing.style.left = `${x.offset}px`;
  drawing.style.top = `${y.offset}px`;
  return drawing;
}

/**
 * @param {Packed} values
 * @param {Scale} scale
 */
function pixelsOf(values, scale) {
  return Array.from(unpack(values), (value) => {
    const pixel = scale.toPixel(value);
    return Math.max(-FARTHEST_PIXEL, Math.min(FARTHEST_PIXEL, pixel));
  });
}

/**
 * @param {Trace} trace
 * @param {Points} points
 */
function curve({ line, fillcolor }, { across, down, isDrawn }) {
  let path = "";
  for (let i = 0; i < across.length; i++) {
    if (!isDrawn(i)) continue;
    // After a gap the pen moves without drawing.
    const command = isDrawn(i - 1) ? "L" : "M";
    path += `${command}${across[i]},${down[i]}`;
  }
  return svgElement("path", {
    d: path,
    fill: fillcolor ?? "none",
    stroke: line.color,
    "stroke-width": line.width,
    "stroke-dasharray": dashesOf(line),
    "stroke-miterlimit": MITER_LIMIT,
  });
}

/**
 * @param {Trace} trace
 * @param {Points} points
 * @param {Plane["font"]} font
 */
function label({ text }, { across, down }, font) {
  const x = across[0] + LABEL_GAP_PIXELS;
  const y = down[0] - LABEL_GAP_PIXELS;
  const element = svgElement("text", { x, y, fill: font.color, "font-size": font.size });
  element.textContent = text[0];
  return element;
}

/**
 * The direction from the point before, in degrees.
 * @param {Points} points
 * @param {number} i
 */
function heading({ across, down, isDrawn }, i) {
  if (!isDrawn(i - 1)) return 0;
  const radians = Math.atan2(down[i] - down[i - 1], across[i] - across[i - 1]);
  return (radians * 180) / Math.PI;
}

/**
 * @param {Trace} trace
 * @param {Points} points
 */
function* markers({ marker }, points) {
  const { across, down, isDrawn } = points;
  const { path, hollow } = outlineOf(marker);
  const fill = hollow ? "none" : marker.color;
  const stroke = hollow ? marker.color : marker.line?.color;
  for (let i = 0; i < across.length; i++) {
    // There is a size for each point, or one for all.
    const size = marker.size[i] ?? marker.size;
    if (!isDrawn(i) || !size) continue;
    const turn = marker.angleref ? heading(points, i) : 0;
    const transform = `translate(${across[i]},${down[i]}) rotate(${turn}) scale(${size / OUTLINE_SIZE})`;
    yield svgElement("path", { d: path, transform, fill, stroke });
  }
}

/**
 * @param {Trace} trace
 * @param {Plane} plane
 */
function* shapesOf(trace, plane) {
  const across = pixelsOf(trace.x, plane.x);
  const down = pixelsOf(trace.y, plane.y);
  /** @type {Points} */
  const points = { across, down, isDrawn: (index) => Number.isFinite(across[index] + down[index]) };
  if (trace.line) yield curve(trace, points);
  if (trace.text && points.isDrawn(0)) yield label(trace, points, plane.font);
  if (trace.marker) yield* markers(trace, points);
}

/** @param {Element} plot */
export function removeSketch(plot) {
  plot.querySelector(".sketch")?.remove();
}

/**
 * @param {Element} plot
 * @param {Trace[]} traces
 */
export function sketch(plot, traces) {
  removeSketch(plot);
  const plane = planeOf(plot);
  if (!plane) return;
  const drawing = overlay(plane, "sketch");
  for (const trace of traces) {
    if (trace.visible) drawing.append(...shapesOf(trace, plane));
  }
  plot.append(drawing);
}
