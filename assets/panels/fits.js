// What the page does with a fit: it moves the sliders there and back, and remembers fits to compare.

import { h, useLive } from "../components/react.js";
import { saveText } from "../state/disk.js";
import { afterEachPiece, startWork } from "../state/job.js";
import { open, set } from "../state/state.js";
import { page, update } from "../state/store.js";

/** @import { State } from "../types.js" */

/** Every request on the Data tab carries them, so the list is bounded. */
const KEPT_FITS = 20;

/**
 * For Undo: the sliders' values before they were moved to a fit, and the opening of the page that they belong to.
 * @type {{ values: State, opened: number } | null}
 */
let beforeFit = null;
/**
 * While the fit of a built-in data set runs: the state that it began from.
 * @type {State | null}
 */
let exampleStart = null;

/** @param {State} fitted */
function applyFit(fitted) {
  const values = Object.fromEntries(Object.keys(fitted).map((key) => [key, page.state[key]]));
  beforeFit = { values, opened: page.opened };
  set(fitted);
}

/**
 * Opens a built-in data set with its model, fits it, and moves the sliders to the fit.
 * @param {State} state
 */
export function openExample(state) {
  function fit() {
    startWork({ action: "fit" });
    exampleStart = page.state;
  }
  // The new state is in place only after `accepted` has returned.
  open({ state: { ...state, tab: "data" } }, { accepted: () => setTimeout(fit) });
}

export function followFits() {
  afterEachPiece(({ entry, fitted }) => {
    if (entry) update({ fits: [...page.fits, entry].slice(-KEPT_FITS) });
    const start = exampleStart;
    if (!fitted || !start) return;
    exampleStart = null;
    const slidersUntouched = Object.keys(fitted).every((key) => start[key] === page.state[key]);
    if (slidersUntouched) applyFit(fitted);
  });
}

/** @param {{ values: State }} props */
export function ApplyFit({ values }) {
  const applied = useLive(() => Object.entries(values).every(([key, value]) => page.state[key] === value));
  const earlier = beforeFit?.opened === page.opened ? beforeFit.values : null;
  const button =
    applied && earlier
      ? h("button", { type: "button", onClick: () => set(earlier) }, "Undo: move the sliders back")
      : h("button", { type: "button", onClick: () => applyFit(values) }, "Move the sliders to the fit");
  return h("div", null, button);
}

/** @param {{ label: string, name: string, text: string }} props */
export function SaveText({ label, name, text }) {
  return h("button", { type: "button", onClick: () => saveText(name, text, "text/csv") }, label);
}
