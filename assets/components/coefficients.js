// A table of coefficients: a box for each, and under it the slider of the one that was last chosen.

import { Problem } from "./controls.js";
import { NumberBox } from "./number-box.js";
import { flag, h, useState } from "./react.js";

/** @import { ReactNode } from "react" */

/**
 * @param {object} props
 * @param {string} props.symbol
 * @param {string[][]} props.rows The parameters' names. An empty one is a cell that the model does not have.
 * @param {ReactNode[]} props.children Their sliders, row after row.
 */
export function Coefficients({ symbol, rows, children }) {
  const names = rows.flat().filter(Boolean);
  const [focused, setFocused] = useState("");
  const chosen = names.includes(focused) ? focused : names[0];

  /** @param {string} name */
  function cell(name) {
    const box = name && h(NumberBox, { name: `p.${name}`, label: name });
    return h("td", { onFocus: () => setFocused(name), "data-chosen": flag(name === chosen) }, box);
  }

  const corner = h("th", { scope: "col" }, h("var", null, symbol, h("sub", null, "ij")));
  const head = h("tr", null, corner, ...rows.map((_, column) => h("th", { scope: "col" }, column + 1)));
  const body = rows.map((row, index) => h("tr", null, h("th", { scope: "row" }, index + 1), ...row.map(cell)));
  const table = h(
    "table",
    { "aria-label": `Coefficients ${symbol}` },
    h("thead", null, head),
    h("tbody", null, ...body),
  );
  // The slider shows its own problem.
  const problems = names.filter((name) => name !== chosen).map((name) => h(Problem, { name: `p.${name}` }));
  return h("div", { className: "coefficients" }, table, children[names.indexOf(chosen)], ...problems);
}
