// Components that show what replies contain. Text is only ever rendered as text.

import { isOutOfDate, page } from "../state/store.js";
import { Fragment, flag, h, useLive, useMemo } from "./react.js";

/** @import { FunctionComponent, ReactNode } from "react" */
/** @import { Content, Value } from "../types.js" */

/**
 * Handed in at the start. Importing them would make a circle, since components hold regions in turn.
 * @type {Record<string, FunctionComponent<any>>}
 */
let components = {};

/** @param {typeof components} byName */
export function registerComponents(byName) {
  components = byName;
}

/** @param {string} name */
export function componentNamed(name) {
  return components[name];
}

/**
 * Dash's component JSON as React elements. Unlike a Dash output, this updates in place, so
 * focus and open sections survive, and text changes in the same frame as the figures.
 * @param {Content | undefined} content
 * @param {number} [index] Its place among its siblings.
 * @returns {ReactNode}
 */
export function render(content, index) {
  if (Array.isArray(content)) return h(Fragment, { key: index }, ...content.map(render));
  if (content === null || typeof content !== "object") return content;
  const { children, ...props } = content.props;
  const type = content.namespace === "popdash" ? componentNamed(content.type) : content.type.toLowerCase();
  const childList = [children ?? []].flat();
  return h(type, props, ...childList.map(render));
}

/**
 * A place that replies fill by name.
 * @param {{ name: string, className: string, attributes: object }} props
 */
export function Region({ name, className, attributes }) {
  const content = useLive(() => page.regions[name]);
  const waiting = useLive(() => page.waiting.includes(name));
  const stale = useLive(isOutOfDate);
  const rendered = useMemo(() => render(content), [content]);
  const flags = { "data-region": name, "data-waiting": flag(waiting), "data-stale": flag(stale) };
  return h("div", { className, ...flags, ...attributes }, rendered);
}

/**
 * Shows its children only while a key of the state has one of `values`, or the tab `orTab` is open.
 * @param {{ name: string, values: (Value | undefined)[], orTab: string, children: ReactNode }} props
 */
export function When({ name, values, orTab, children }) {
  const shown = useLive(() => values.includes(page.state[name]) || page.state.tab === orTab);
  return shown ? h(Fragment, null, children) : null;
}
