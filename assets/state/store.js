// The page's data in one object. Any module may read it, and `update` is the only way to change it.

/** @import { Page, Reply } from "../types.js" */

/** @type {Readonly<Page>} */
export const page = {
  state: { tab: "explore" },
  opened: 0,
  figures: {},
  regions: {},
  waiting: [],
  problems: {},
  notices: [],
  zoom: {},
  hidden: {},
  fits: [],
};

/** @type {Set<() => void>} */
const listeners = new Set();

/**
 * Calls `listener` after every change, until the function that this returns is called.
 * @param {() => void} listener
 */
export function subscribe(listener) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** @param {Partial<Page>} changes */
export function update(changes) {
  Object.assign(page, changes);
  for (const listener of listeners) listener();
}

/**
 * Shows a reply's figures and regions. Those that it does not name stay as they are.
 * @param {Reply} reply
 */
export function showContent(reply) {
  update({
    figures: { ...page.figures, ...reply.figures },
    regions: { ...page.regions, ...reply.regions },
  });
}

/** @param {string} notice */
export function notify(notice) {
  update({ notices: [notice] });
}

/** Whether the server has refused a value of the state. */
export function hasProblems() {
  return Object.keys(page.problems).length > 0;
}

/** Whether what is shown belongs to earlier values than the controls hold. */
export function isOutOfDate() {
  return Boolean(page.error || page.offline) || hasProblems();
}
