// The form in which species and parameters are renamed, and units are set.

import { h } from "../components/react.js";
import { validValues } from "../state/history.js";
import { openValues } from "../state/state.js";
import { page } from "../state/store.js";

/** @typedef {{ name: string, title: string, subscript: string, usual: string }} Box */

/** @param {import("react").SyntheticEvent<HTMLFormElement>} event */
function onSubmit(event) {
  event.preventDefault();
  const typed = [...event.currentTarget.querySelectorAll("input")].map(({ name, value }) => [name, value]);
  openValues({ ...validValues(), ...Object.fromEntries(typed) });
}

/** @param {{ groups: { title: string, boxes: Box[] }[], longest: number }} props */
export function Names({ groups, longest }) {
  /** @param {Box} box */
  function field({ name, title, subscript, usual }) {
    const text = { defaultValue: page.state[name] ?? "", placeholder: usual, maxLength: longest };
    const input = h("input", { type: "text", name, ...text, autoComplete: "off", autoCapitalize: "off" });
    return h("label", null, h("span", null, title, subscript && h("sub", null, subscript)), input);
  }

  const sets = groups.map(({ title, boxes }) => h("fieldset", null, h("legend", null, title), ...boxes.map(field)));
  const apply = h("button", { type: "submit", className: "primary" }, "Apply");
  const note = h("span", { className: "muted" }, "A unit is a label: no value is converted.");
  return h("form", { className: "stack names", onSubmit }, ...sets, h("div", { className: "row" }, apply, note));
}
