// A scenario's title and text are true of its own values only. Both say so as soon as one of those has changed.

import { page } from "../state/store.js";
import { Choice } from "./controls.js";
import { flag, h, useLive } from "./react.js";

/** @import { Option } from "./controls.js" */
/** @typedef {Record<string, number>} Values A scenario's parameters and start values, by their keys in the state. */

const WITHDRAWN = "Values changed. Reset restores the scenario.";
/** The menu's value for a changed scenario. No scenario's id has a space. */
const CHANGED = "changed scenario";

/** @param {Values} values */
function useChanged(values) {
  return useLive(() => Object.entries(values).some(([key, value]) => page.state[key] !== value));
}

/**
 * The text and the remark that replaces it share one place, which is as high as the higher. So no slider moves.
 * @param {{ text: string, values: Values }} props
 */
export function ScenarioText({ text, values }) {
  const changed = useChanged(values);
  return h(
    "div",
    { className: "scenario-text", "data-changed": flag(changed), "data-remark": WITHDRAWN },
    h("p", { className: "about" }, text),
    h("p", { role: "status" }, changed && WITHDRAWN),
  );
}

/**
 * A changed scenario gets an entry of its own, so that choosing the original again restores it.
 * @param {{ name: string, label: string, options: Option[], action: string, shown: string, values: Values }} props
 */
export function ScenarioMenu({ values, ...menu }) {
  const changed = useChanged(values);
  const original = menu.options.find((option) => option.value === menu.shown);
  if (!changed || !original) return h(Choice, menu);
  // The mark comes first, since a narrow menu cuts off the end.
  const entry = { ...original, value: CHANGED, label: `Changed: ${original.label}`, disabled: true };
  const options = menu.options.flatMap((option) => (option === original ? [option, entry] : [option]));
  return h(Choice, { ...menu, options, shown: CHANGED });
}
