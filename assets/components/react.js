// The React that Dash has put on the page. Components must use this same copy.

import { subscribe } from "../state/store.js";

/** @type {typeof import("react")} */
const React = /** @type {any} */ (globalThis).React;

/** `h(tag, attributes, ...children)` makes an element, as JSX would with a build step. */
export const h = React.createElement;
export const { Fragment, useEffect, useLayoutEffect, useMemo, useRef, useState } = React;

/**
 * Reads something from `page`, and renders the component again whenever that changes.
 * @template T
 * @param {() => T} read Must not build an object or an array, since each new one would count as a change.
 */
export function useLive(read) {
  return React.useSyncExternalStore(subscribe, read);
}

/**
 * The value of an attribute that CSS looks for. React leaves out one that is undefined, but would write "false".
 * @param {unknown} present
 */
export function flag(present) {
  return present ? true : undefined;
}
