// Changes of state: what is sent, which replies count, and the address bar.

import { channels } from "./dash.js";
import { nextStep, recordChanges, recordOpening, recordTravel, validValues } from "./history.js";
import { followTask, forgetWork } from "./job.js";
import { isSameModel, keepOwnModel, OWN, ownModels } from "./own-models.js";
import { describeScreen } from "./screen.js";
import { page, showContent, update } from "./store.js";

/** @import { Reply, Request, State } from "../types.js" */

/** The keys that say which model this is. */
export const SOURCE_KEYS = ["model", "file", "equations"];
/** Settings that outlast a change of model or scenario. */
const LASTING_KEYS = ["tab", "method", "rtol", "compare", "halve", "data", "loss", "stability"];
/** Keys that change what an axis shows, after which a zoom means nothing. */
const CHANGES_AN_AXIS = /^(log|axes|sweep|map|focus|from\.|to\.)/;
/** Keys that change what a fit was fitted to. */
const CHANGES_THE_COUNTS = /^(data|loss|increments|c\..*)$/;
/** Keys that say what each column counts. */
const READS_THE_COLUMNS = /^(increments|c\..*)$/;
/** Keys that say what a fit may change, and how far. */
const LIMITS_A_FIT = /^(free|min\..*|max\..*)$/;
/** Keys that hold a person's own names and units. */
const NAMES_SOMETHING = /^(l\..*|amount_unit|time_unit)$/;
/** Regions that every tab shares. */
const SHARED_REGIONS = ["selectors", "sidebar", "names", "lesson"];

/** Stillness that counts as the end of a drag. */
const REST_MS = 220;
/** A reply that takes longer than this means a busy server. */
const PROMPT_REPLY_MS = 40;
/** For each ms that a reply was late, the page waits this many more before it asks for the costly parts. */
const WAIT_PER_LATE_MS = 8;
const LONGEST_REST_MS = 2500;
/** Safari refuses more frequent changes of address. */
const ADDRESS_EVERY_MS = 350;

/**
 * While a whole new state is on its way: the values that were asked for, and what to do once it is here.
 * @type {{ asked?: State, later: State, redraw: boolean } | null}
 */
let opening = null;
/** @type {number | undefined} */
let restTimer;
/**
 * The free values that the server would choose for the columns in use.
 * @type {string | undefined}
 */
let usualFree;
let addressJustChanged = false;
let modelTitle = "";
/** @type {Set<() => void>} */
const viewListeners = new Set();

/**
 * Calls `listener` whenever the reply to a view has been shown.
 * @param {() => void} listener
 */
export function afterEachView(listener) {
  viewListeners.add(listener);
}

/**
 * @template T
 * @param {Record<string, T>} record
 * @param {(key: string) => boolean} wanted
 */
function only(record, wanted) {
  return Object.fromEntries(Object.entries(record).filter(([key]) => wanted(key)));
}

function showLinkInAddress() {
  const isShown = location.hash === `#${page.link}`;
  if (addressJustChanged || opening || !page.link || isShown) return;
  history.replaceState(null, "", `#${page.link}`);
  addressJustChanged = true;
  setTimeout(() => {
    addressJustChanged = false;
    showLinkInAddress();
  }, ADDRESS_EVERY_MS);
}

/** Waiting longer spares a busy server the redraws that the next change would replace. */
function restDelay() {
  const lateness = Math.max(0, channels.view.latency - PROMPT_REPLY_MS);
  return Math.min(LONGEST_REST_MS, REST_MS + WAIT_PER_LATE_MS * lateness);
}

/** @param {Reply} reply */
function showView(reply) {
  const adoptsValues = Object.keys(reply.adopt ?? {}).some((key) => !(key in page.state));
  usualFree = reply.adopt?.free ?? usualFree;
  showContent(reply);
  update({
    state: reply.adopt ? { ...reply.adopt, ...page.state } : page.state,
    problems: reply.problems ?? {},
    error: reply.error,
    waiting: reply.waiting ?? [],
    link: reply.link ?? page.link,
    compactLink: reply.compactLink ?? page.compactLink,
  });
  showLinkInAddress();

  // One more request brings what a drag left out, and a link with the values that the server filled in.
  const isIncomplete = page.waiting.length > 0 || adoptsValues;
  const anotherFollows = channels.view.waiting.length > 0;
  if (isIncomplete && !anotherFollows) restTimer = setTimeout(redraw, restDelay());

  followTask(reply.start);
  for (const listener of viewListeners) listener();
}

/** Asks for the figures of the state as it is. During a drag the server sends only the quick parts. */
export function redraw({ dragging = false } = {}) {
  clearTimeout(restTimer);
  update({ dragging });
  if (opening) {
    opening.redraw = true;
    return;
  }
  channels.view.send(
    () => ({ action: "view", state: page.state, screen: { ...describeScreen(), dragging } }),
    (reply) => {
      // Otherwise this is a picture of the model that is on its way out.
      if (!opening) showView(reply);
    },
  );
}

/**
 * Tells by name whether a figure, a region or long work is still worth showing after `changes`.
 * @param {State} changes
 * @returns {(name: string) => boolean}
 */
function survives(changes) {
  const newTab = "tab" in changes && changes.tab !== page.state.tab;
  const newCounts = Object.keys(changes).some((key) => CHANGES_THE_COUNTS.test(key));
  return (name) => {
    // A fit holds until its counts change. "fitting" is only the controls that start one.
    if (name.startsWith("fit") && name !== "fitting") return !newCounts;
    // What a tab showed when it was left may be for other values by the time it is opened again.
    return !newTab || SHARED_REGIONS.includes(name);
  };
}

/**
 * Changes some values of the state, and redraws.
 * @param {State} changes
 */
export function set(changes, { dragging = false } = {}) {
  if (opening) {
    // Values of the model that is on its way out must not reach the new one.
    const lasting = only(changes, (key) => LASTING_KEYS.includes(key));
    Object.assign(opening.later, lasting);
    return;
  }
  recordChanges(changes, dragging);
  change(changes, dragging);
}

/**
 * @param {State} changes
 * @param {boolean} dragging
 */
function change(changes, dragging) {
  const stays = survives(changes);
  const axisChanges = Object.keys(changes).some((key) => CHANGES_AN_AXIS.test(key));
  if (page.work && !stays(page.work.action)) forgetWork();
  const state = { ...page.state, ...changes };
  // Unless the visitor chose the free values, the server chooses them afresh for other columns.
  const columnsChange = Object.keys(changes).some((key) => READS_THE_COLUMNS.test(key));
  if (columnsChange && state.free === usualFree) delete state.free;
  update({
    state,
    zoom: axisChanges ? {} : page.zoom,
    figures: only(page.figures, stays),
    regions: only(page.regions, stays),
  });
  redraw({ dragging });
}

/**
 * A model that is left may be somebody's own work, so Back and the menu both lead to it again.
 * @param {Partial<Request>} request
 * @param {State} next
 */
function keepModelLeft(request, next) {
  if (isSameModel(page.state, next)) return;
  // For a link, the browser has added the step to its history already.
  if (page.link && !("link" in request)) history.pushState(null, "", `#${page.link}`);
  // An edit is the same model carried on, and would fill the menu with its earlier versions.
  const isEdit = request.action === "apply" && !request.fresh;
  if (!isEdit) keepOwnModel(validValues(), modelTitle);
}

/**
 * Drops all that belonged to the old state.
 * @param {Reply} reply
 */
function startAfresh({ state, notices, title = "" }) {
  modelTitle = title;
  update({ state, notices, figures: {}, regions: {}, zoom: {}, hidden: {}, opened: page.opened + 1 });
  forgetWork();
  document.title = `${title} · popdash`;
}

/**
 * Replaces the whole state: from a link, some values, an edit or a file.
 * @param {Partial<Request>} request
 * @param {object} [outcomes]
 * @param {() => void} [outcomes.accepted] Runs just before the new state is shown.
 * @param {(reply: Reply) => void} [outcomes.refused] Shows an error in its own way, in place of the banner.
 * @param {(next: State) => void} [outcomes.record] Notes the step, for Undo.
 */
export function open(request, { accepted, refused, record = recordOpening } = {}) {
  clearTimeout(restTimer);
  const mine = { asked: request.state, later: {}, redraw: false };
  opening = mine;
  update({ opening: true });

  /** @param {Reply} reply */
  function receive(reply) {
    if (opening !== mine) return;
    opening = null;
    if (reply.state) {
      keepModelLeft(request, reply.state);
      record(reply.state);
      accepted?.();
      startAfresh(reply);
    }
    update({ opening: false });
    if (refused && !reply.state) refused(reply);
    else showView(reply);
    if (mine.redraw || Object.keys(mine.later).length > 0) set(mine.later);
  }

  const screen = () => ({ ...describeScreen(), zoom: {}, hidden: {} });
  channels.view.send(() => ({ action: "open", ...request, screen: screen() }), receive);
}

/**
 * Takes one step back, or forward again.
 * @param {import("./history.js").Direction} direction
 */
export function travel(direction) {
  const step = nextStep(direction);
  if (!step || opening) return;
  if (step.whole) {
    open({ state: step.values }, { record: () => recordTravel(direction) });
  } else {
    recordTravel(direction);
    change(step.values, false);
  }
}

/**
 * The valid values of some keys. They come from the state that is on its way, if there is one.
 * @param {string[]} keys
 * @returns {State} In the order of `keys`, on which the names of stored drafts depend.
 */
export function pick(keys) {
  const state = { ...(opening?.asked ?? page.state), ...opening?.later };
  const valid = keys.filter((key) => key in state && !page.problems[key]);
  return Object.fromEntries(valid.map((key) => [key, state[key]]));
}

/** @param {RegExp} pattern */
function keysLike(pattern) {
  return Object.keys(opening?.asked ?? page.state).filter((key) => pattern.test(key));
}

export function openAddress() {
  open({ link: location.hash });
}

/** @param {State} state */
export function openValues(state) {
  open({ state }, { accepted: () => update({ dialog: null }) });
}

/** @param {string} model */
export function chooseModel(model) {
  if (model.startsWith(OWN)) open({ state: ownModels()[Number(model.slice(OWN.length))].state });
  else if (model) open({ state: { ...pick(LASTING_KEYS), model } });
}

/** @param {string} scenario */
export function chooseScenario(scenario) {
  const kept = [...LASTING_KEYS, ...SOURCE_KEYS, "pins", ...keysLike(READS_THE_COLUMNS), ...keysLike(NAMES_SOMETHING)];
  open({ state: { ...pick(kept), scenario } });
}

/** Goes back to the scenario's values. */
export function reset() {
  const kept = [...LASTING_KEYS, ...SOURCE_KEYS, "scenario", "pins", "lesson", "stage", "guess"];
  kept.push(...keysLike(READS_THE_COLUMNS), ...keysLike(LIMITS_A_FIT), ...keysLike(NAMES_SOMETHING));
  // Typed equations have no times of their own to go back to.
  if (page.state.equations) kept.push("t_end", "step");
  open({ state: pick(kept) });
}
