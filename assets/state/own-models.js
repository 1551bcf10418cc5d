// Models that were typed or opened from a file. They stay in this browser's menu once they are left.

import { recall, remember } from "./storage.js";

/** @import { State } from "../types.js" */
/** @typedef {{ label: string, state: State }} OwnModel */

/** In the menu, this and a place in the list. The id of a server's model is a file's name, so it has no slash. */
export const OWN = "own/";
/** Each can hold a whole model file, and localStorage is small. */
const KEPT_MODELS = 5;
/** Enough of an equation to tell it from the others in a menu. */
const SHOWN_CHARACTERS = 30;

/** @type {OwnModel[] | undefined} The newest first. They are also held here, since storage may be forbidden. */
let kept;

/** @returns {OwnModel[]} */
function stored() {
  const found = recall("models");
  if (!Array.isArray(found)) return [];
  return found.filter((each) => typeof each?.label === "string" && each.state);
}

export function ownModels() {
  kept ??= stored();
  return kept;
}

/**
 * @param {State} one
 * @param {State} other
 */
export function isSameModel(one, other) {
  return one.model === other.model && one.file === other.file && one.equations === other.equations;
}

/**
 * All typed models have the same title, so the first equation tells them apart.
 * @param {State} state
 * @param {string} title
 */
function labelOf(state, title) {
  const lines = (state.equations ?? "").split("\n").map((line) => line.split("#")[0].trim());
  const characters = [...(lines.find(Boolean) ?? "")];
  if (characters.length === 0) return title;
  const more = characters.length > SHOWN_CHARACTERS ? "…" : "";
  return `${title}: ${characters.slice(0, SHOWN_CHARACTERS).join("")}${more}`;
}

/**
 * Keeps a model with its values, unless the server's menu has it.
 * @param {State} state
 * @param {string} title
 */
export function keepOwnModel(state, title) {
  if (!state.equations && !state.file) return;
  // Another tab may have stored some since this one last looked.
  const all = [{ label: labelOf(state, title), state }, ...stored(), ...ownModels()];
  const distinct = all.filter(
    (model, index) => all.findIndex((each) => isSameModel(each.state, model.state)) === index,
  );
  kept = distinct.slice(0, KEPT_MODELS);
  remember("models", kept);
}
