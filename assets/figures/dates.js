// Dates travel as milliseconds since 1970, with no time zone: a day is the day in the file.

import { unpack } from "./traces.js";

/** @import { Axis, Figure } from "../types.js" */

/**
 * @param {number} milliseconds
 * @returns {string | null} Such as "2024-03-01 17:00:00.000", or null for a gap.
 */
function dateText(milliseconds) {
  const date = new Date(milliseconds);
  if (Number.isNaN(date.getTime())) return null;
  return date.toISOString().replace("T", " ").replace("Z", "");
}

/**
 * A date as the axis shows it on hovering.
 * @param {number} milliseconds
 * @param {Axis} axis
 */
export function writtenDate(milliseconds, axis) {
  const pattern = axis.hoverformat.includes("%H") ? "yyyy-mm-dd hh:mm" : "yyyy-mm-dd";
  return dateText(milliseconds)?.slice(0, pattern.length) ?? "";
}

/**
 * A range that the visitor zoomed to is text already.
 * @param {number | string} place
 */
function placeAsText(place) {
  return typeof place === "number" ? dateText(place) : place;
}

/**
 * Plotly shifts a date that is a number into the browser's time zone, and takes one that is text as it stands.
 * @param {Figure} figure
 */
export function withDatesAsText({ data, layout }) {
  if (layout.xaxis?.type !== "date") return { data, layout };
  const xaxis = { ...layout.xaxis, range: layout.xaxis.range.map(placeAsText) };
  const shapes = [];
  for (const shape of layout.shapes ?? []) {
    shapes.push({ ...shape, x0: placeAsText(shape.x0), x1: placeAsText(shape.x1) });
  }
  return {
    data: data.map((trace) => ({ ...trace, x: Array.from(unpack(trace.x), dateText) })),
    layout: { ...layout, xaxis, shapes },
  };
}
