// The steps that Undo and Redo can take. This module only keeps them: `travel` in state.js takes them.

import { page, update } from "./store.js";

/** @import { State } from "../types.js" */
/** @typedef {{ values: State, whole: boolean }} Step The values to go back to: a few, or a whole state. */
/** @typedef {"undo" | "redo"} Direction */

/** More than anyone steps back through. A step can hold a whole model file, so there must be some limit. */
const MOST_STEPS = 100;
/** The keys of the sliders, and the method, which goes with the step. */
const DECIDES_THE_RUN = /^(p\..*|s\..*|t_end|step|rtol|method)$/;

/** @type {Record<Direction, Step[]>} The next to be taken is last. */
const steps = { undo: [], redo: [] };
/** The keys that the drag under way changes. */
let dragged = "";

function announce() {
  update({ canUndo: steps.undo.length > 0, canRedo: steps.redo.length > 0 });
}

/** @param {Step} step */
function record(step) {
  steps.undo = [...steps.undo, step].slice(-MOST_STEPS);
  steps.redo = [];
  announce();
}

/**
 * What some keys hold now. A value that the server refused is nothing to go back to.
 * @returns {State}
 */
export function validValues(keys = Object.keys(page.state)) {
  const valid = keys.filter((key) => key in page.state && !page.problems[key]);
  return Object.fromEntries(valid.map((key) => [key, page.state[key]]));
}

/** The next move of a slider is a step of its own. */
export function endDrag() {
  dragged = "";
}

/**
 * Call it before the changes are made. All the moves of one drag are one step.
 * @param {State} changes
 * @param {boolean} dragging
 */
export function recordChanges(changes, dragging) {
  const keys = Object.keys(changes);
  const changesTheRun = keys.some((key) => DECIDES_THE_RUN.test(key) && changes[key] !== page.state[key]);
  const dragGoesOn = dragging && dragged === keys.join();
  if (!changesTheRun || dragGoesOn) return;
  dragged = dragging ? keys.join() : "";
  const values = validValues(keys);
  if (Object.keys(values).length > 0) record({ values, whole: false });
}

/**
 * Call it before `next` takes the place of the whole state.
 * @param {State} next
 */
export function recordOpening(next) {
  endDrag();
  const keys = Object.keys({ ...page.state, ...next });
  const differs = keys.some((key) => page.state[key] !== next[key]);
  if (page.opened > 0 && differs) record({ values: validValues(), whole: true });
}

/**
 * @param {Direction} direction
 * @returns {Step | undefined}
 */
export function nextStep(direction) {
  return steps[direction][steps[direction].length - 1];
}

/**
 * Call it just before the next step is taken. What that step replaces becomes a step the other way.
 * @param {Direction} direction
 */
export function recordTravel(direction) {
  endDrag();
  const step = steps[direction].pop();
  if (!step) return;
  const values = step.whole ? validValues() : validValues(Object.keys(step.values));
  const otherWay = direction === "undo" ? steps.redo : steps.undo;
  if (Object.keys(values).length > 0) otherWay.push({ values, whole: step.whole });
  announce();
}
