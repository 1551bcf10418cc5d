// Any figure as words and tables, for those who cannot see it or who want its values.

import { Fragment, h } from "../components/react.js";
import { page } from "../state/store.js";
import { writtenDate } from "./dates.js";
import { unpack } from "./traces.js";

/** @import { Axis, Trace } from "../types.js" */

/** Both ends and 40 equal gaps: enough to follow a curve, and few enough to listen to. */
const MOST_ROWS = 41;
/** The rows, and the columns, of a map's table. More would not fit across the dialog. */
const MAP_CELLS = 10;
/** A curve may travel as 32-bit floats, which hold no more. */
const DIGITS = 6;
/** For the middle of a map's cell, and for a number that is known only by its exponent. */
const ROUGH_DIGITS = 3;

/**
 * Plotly's titles are markup, in which people's text is escaped.
 * @param {Axis} axis
 */
function titleOf(axis) {
  return new DOMParser().parseFromString(axis.title.text, "text/html").body.textContent ?? "";
}

/**
 * @template T
 * @param {T[]} items
 * @param {number} most
 * @returns {T[]} Evenly spaced ones, with the first and the last.
 */
function thinned(items, most) {
  if (items.length <= most) return items;
  const last = items.length - 1;
  return Array.from({ length: most }, (_, k) => items[Math.round((k * last) / (most - 1))]);
}

/**
 * @param {number} value
 * @param {Axis} axis
 */
function written(value, axis) {
  if (axis.type === "date") return writtenDate(value, axis);
  if (axis.tickprefix) {
    // The value is an exponent of ten, and the number itself may be too small for a float.
    const exponent = Math.floor(value);
    const mantissa = 10 ** (value - exponent);
    return `${mantissa.toPrecision(ROUGH_DIGITS)}e${exponent}`;
  }
  return String(Number(value.toPrecision(DIGITS)));
}

/**
 * @param {string} caption
 * @param {(string | number)[]} head
 * @param {(string | number)[][]} rows
 */
function table(caption, head, rows) {
  const headRow = h("tr", null, ...head.map((cell) => h("th", { scope: "col" }, cell)));
  const bodyRows = rows.map((row) => h("tr", null, ...row.map((cell) => h("td", null, cell))));
  return h(
    "div",
    { className: "table", tabIndex: 0, role: "group", "aria-label": caption },
    h("table", null, h("caption", null, caption), h("thead", null, headRow), h("tbody", null, ...bodyRows)),
  );
}

/**
 * @param {ArrayLike<number>} edges
 * @param {number} cell
 */
function middleOf(edges, cell) {
  const middle = (edges[cell] + edges[cell + 1]) / 2;
  return Number(middle.toPrecision(ROUGH_DIGITS));
}

/**
 * @param {Trace} trace A square map: the edges of its cells, and their outcomes row after row.
 * @param {Axis[]} axes
 */
function mapTable(trace, axes) {
  const [columnEdges, rowEdges, outcomes] = [trace.x, trace.y, trace.z].map(unpack);
  const [columnTitle, rowTitle] = axes.map(titleOf);
  const cellsAcross = columnEdges.length - 1;
  const picked = thinned([...Array(cellsAcross).keys()], MAP_CELLS);
  const rows = picked.map((row) => {
    // A cell that is not computed yet is NaN, and stays empty.
    const cells = picked.map((column) => outcomes[row * cellsAcross + column] || "");
    return [middleOf(rowEdges, row), ...cells];
  });
  const head = [rowTitle, ...picked.map((column) => middleOf(columnEdges, column))];
  return table(`Outcome by ${rowTitle} (rows) and ${columnTitle} (columns)`, head, rows);
}

/**
 * @param {Trace} trace
 * @param {Axis[]} axes
 */
function curveTable(trace, axes) {
  const columns = [trace.x, trace.y, trace.z].slice(0, axes.length).map(unpack);
  const allRows = [...columns[0].keys()];
  const drawn = allRows.filter((row) => columns.every((column) => Number.isFinite(column[row])));
  if (drawn.length === 0) return null;
  const rows = thinned(drawn, MOST_ROWS).map((row) => columns.map((column, k) => written(column[row], axes[k])));
  const isThinned = rows.length < drawn.length;
  const caption = isThinned ? `${trace.meta} (${rows.length} of ${drawn.length} points)` : trace.meta;
  return table(caption, axes.map(titleOf), rows);
}

export function Numbers() {
  const { data, layout } = page.figures[page.numbers ?? ""];
  const { xaxis, yaxis, zaxis } = layout.scene ?? layout;
  const axes = [xaxis, yaxis, zaxis].filter(Boolean);
  const tables = data.map((trace) => {
    if (trace.type === "heatmap") return mapTable(trace, axes);
    // A trace with no name is decoration, such as an arrow.
    return trace.meta ? curveTable(trace, axes) : null;
  });
  return h(Fragment, null, h("p", null, layout.meta.summary), h("div", { className: "number-tables" }, ...tables));
}
