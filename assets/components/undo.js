// Undo and Redo, as buttons and as keys.

import { endDrag } from "../state/history.js";
import { travel } from "../state/state.js";
import { page } from "../state/store.js";
import { Fragment, h, useLive } from "./react.js";

/** @import { Direction } from "../state/history.js" */

/** These have an undo of their own. */
const TEXT_BOXES = "textarea, input:not([type=range], [type=checkbox], [type=radio], [type=file])";

/**
 * With nothing to do it is marked, but not disabled, which would drop the keyboard's focus.
 * @param {Direction} direction
 * @param {string} label
 * @param {string} title
 * @param {boolean | undefined} possible
 */
function stepButton(direction, label, title, possible) {
  const onClick = () => travel(direction);
  return h("button", { type: "button", className: "quiet", title, "aria-disabled": !possible, onClick }, label);
}

/** Absent until something has changed. Then both appear, so that neither moves under a finger. */
export function UndoButtons() {
  const canUndo = useLive(() => page.canUndo);
  const canRedo = useLive(() => page.canRedo);
  if (!canUndo && !canRedo) return null;
  const undo = stepButton("undo", "Undo", "Ctrl+Z", canUndo);
  return h(Fragment, null, undo, stepButton("redo", "Redo", "Ctrl+Shift+Z", canRedo));
}

/**
 * @param {KeyboardEvent} event
 * @returns {Direction | undefined}
 */
function directionOf(event) {
  if (event.altKey || !(event.ctrlKey || event.metaKey)) return undefined;
  const key = event.key.toLowerCase();
  if (key === "z") return event.shiftKey ? "redo" : "undo";
  // On a Mac, Command+Y is the browser's history.
  return key === "y" && event.ctrlKey ? "redo" : undefined;
}

export function listenForUndo() {
  document.addEventListener("pointerdown", endDrag, { capture: true });
  document.addEventListener("keydown", (event) => {
    const direction = directionOf(event);
    if (!direction || page.dialog || /** @type {Element} */ (event.target).matches(TEXT_BOXES)) return;
    event.preventDefault();
    travel(direction);
  });
}
