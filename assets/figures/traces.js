// Reading a trace, which is Plotly's word for one curve or set of points.

/** @import { Packed, Trace } from "../types.js" */

/** The size at which the outlines below match Plotly's markers. */
export const OUTLINE_SIZE = 8;

/** @type {Record<string, string>} */
const OUTLINES = {
  circle: "M0,-4a4,4 0 1 0 .01,0z",
  square: "M-4,-4h8v8h-8z",
  diamond: "M0,-5.2l5.2,5.2l-5.2,5.2l-5.2,-5.2z",
  "triangle-up": "M0,-4l4.6,6h-9.2z",
  cross: "M-1.5,-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
  x: "M-4.5,-3l1.5,-1.5l3,3l3,-3l1.5,1.5l-3,3l3,3l-1.5,1.5l-3,-3l-3,3l-1.5,-1.5l3,-3z",
  star: "M0,-6l1.7,4l4.3,.3l-3.3,2.8l1,4.2l-3.7,-2.3l-3.7,2.3l1,-4.2l-3.3,-2.8l4.3,-.3z",
  arrow: "M0,0l-7.6,-2.5v5z",
};

/**
 * A marker as an SVG path, and whether it is hollow.
 * @param {{ symbol?: string }} marker
 */
export function outlineOf({ symbol = "circle" }) {
  const shape = symbol.replace(/-open$/, "");
  return { path: OUTLINES[shape] ?? OUTLINES.circle, hollow: shape !== symbol };
}

/**
 * A line's dashes as SVG writes them, or undefined for a solid line.
 * @param {{ dash?: string }} line
 */
export function dashesOf({ dash }) {
  if (dash?.includes("px")) return dash.replaceAll("px", "");
  if (dash === "dash") return "5,3";
  return undefined;
}

/**
 * The name under which a trace is shown or hidden, together with those that belong to it.
 * @param {Trace} trace
 * @returns {string}
 */
export function groupOf(trace) {
  return trace.legendgroup ?? trace.meta;
}

/**
 * The visitor's choice in the legend, or else the server's: a helper's curve is off at first.
 * @param {Trace} trace
 * @param {Record<string, boolean>} hidden By legend group.
 */
export function isHidden(trace, hidden) {
  return hidden[groupOf(trace)] ?? trace.visible === "legendonly";
}

/**
 * @param {Packed | number[]} array
 * @returns {Float32Array | Float64Array | number[]}
 */
export function unpack(array) {
  if (Array.isArray(array)) return array;
  const text = atob(array.bdata);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return array.dtype === "f4" ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
}
