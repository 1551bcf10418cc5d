// Menus, tick boxes and tabs: native controls, each bound to one key of the state.

import { ACTIONS } from "../actions.js";
import { set } from "../state/state.js";
import { page } from "../state/store.js";
import { h, useEffect, useLive, useState } from "./react.js";

/** @import { ChangeEvent } from "react" */
/** @typedef {{ value: string, label: string, group?: string, disabled?: boolean }} Option */

/**
 * What the server finds wrong with a key of the state.
 * @param {{ name: string }} props
 */
export function Problem({ name }) {
  const problem = useLive(() => page.problems[name]);
  if (!problem) return null;
  return h("p", { className: "problem", id: `problem-${name}`, role: "alert" }, problem);
}

/** @param {Option[]} options */
function inGroups(options) {
  const groups = new Set(options.map((option) => option.group ?? ""));
  return [...groups].map((group) => {
    const members = options.filter((option) => (option.group ?? "") === group);
    const elements = members.map(({ value, label, disabled }) => h("option", { value, disabled, key: value }, label));
    return group ? h("optgroup", { label: group, key: group }, elements) : elements;
  });
}

/**
 * A menu.
 * @param {object} props
 * @param {string} props.name
 * @param {string} props.label
 * @param {Option[]} props.options
 * @param {boolean} [props.hideLabel]
 * @param {string} [props.action] Runs on a choice, in place of setting the key.
 * @param {string} [props.shown] Stands in for the state if there is an action, or the server had to choose otherwise.
 */
export function Choice({ name, label, options, hideLabel, action, shown }) {
  const stored = useLive(() => page.state[name]);
  const opening = useLive(() => page.opening);
  // The choice is held while a new state is on its way, or the menu would jump back to the old one meanwhile.
  const [picked, setPicked] = useState(/** @type {string | null} */ (null));
  useEffect(() => {
    if (picked !== null && !opening) setPicked(null);
  }, [opening, picked]);

  /** @param {ChangeEvent<HTMLSelectElement>} event */
  function onChange({ target }) {
    if (action) ACTIONS[action](target.value, name);
    else set({ [name]: target.value });
    setPicked(target.value);
  }

  const showsState = !action && options.some((option) => option.value === stored);
  const settled = showsState ? stored : shown;
  const id = `choice-${name}`;
  return h(
    "div",
    { className: "choice" },
    h("label", { htmlFor: id, className: hideLabel ? "unseen" : undefined }, label),
    h("select", { id, name, value: picked ?? settled, onChange }, inGroups(options)),
    h(Problem, { name }),
  );
}

/**
 * On or off, held as 1 or 0.
 * @param {{ name: string, label: string }} props
 */
export function Switch({ name, label }) {
  const checked = useLive(() => Boolean(page.state[name]));
  const onChange = () => set({ [name]: checked ? 0 : 1 });
  return h("label", { className: "switch" }, h("input", { type: "checkbox", name, checked, onChange }), label);
}

/**
 * Several of `options`, held as a list with commas.
 * @param {{ name: string, label: string, options: Option[] }} props
 */
export function Checks({ name, label, options }) {
  const chosen = useLive(() => String(page.state[name] ?? "")).split(",");

  /** @param {string} toggled */
  function toggle(toggled) {
    const ticked = new Set(chosen);
    if (ticked.has(toggled)) ticked.delete(toggled);
    else ticked.add(toggled);
    const inOrder = options.map((option) => option.value).filter((value) => ticked.has(value));
    set({ [name]: inOrder.join(",") });
  }

  const boxes = options.map((option) => {
    const { value } = option;
    const checked = chosen.includes(value);
    const box = h("input", { type: "checkbox", name, value, checked, onChange: () => toggle(value) });
    return h("label", { className: "switch" }, box, option.label);
  });
  return h("fieldset", { className: "checks" }, h("legend", null, label), ...boxes, h(Problem, { name }));
}

/** @param {{ name: string, options: Option[] }} props */
export function Tabs({ name, options }) {
  const current = useLive(() => page.state[name]);
  const buttons = options.map(({ value, label }) => {
    const attributes = {
      type: "button",
      "data-tab": value,
      "aria-current": value === current ? "page" : undefined,
      onClick: () => set({ [name]: value }),
    };
    return h("button", attributes, label);
  });
  return h("nav", { className: "tabs", "aria-label": "Views" }, ...buttons);
}
