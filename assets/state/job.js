// Long work as a chain of short requests, which gives progress and cancelling with no job queue on the server.

import { channels } from "./dash.js";
import { describeScreen } from "./screen.js";
import { page, showContent, update } from "./store.js";

/** @import { Job, Reply, State, Task } from "../types.js" */
/** @typedef {{ task: Task, state: State, screen: object, job: Job, running: boolean }} Chain */

/** @type {Chain | null} */
let current = null;
/** @type {Set<(reply: Reply) => void>} */
const pieceListeners = new Set();

/**
 * Calls `listener` whenever a piece of work has been shown.
 * @param {(reply: Reply) => void} listener
 */
export function afterEachPiece(listener) {
  pieceListeners.add(listener);
}

/** @param {Chain} chain */
function askForPiece(chain) {
  const { action } = chain.task;

  function build() {
    const screen = { ...chain.screen, dark: page.dark, large: page.large };
    return { action, state: chain.state, job: chain.job, screen };
  }

  /** @param {Reply} reply */
  function receive(reply) {
    if (chain !== current || !chain.running) return;
    chain.running = Boolean(reply.job);
    showContent(reply);
    update({ work: { action, running: chain.running, progress: reply.progress, error: reply.error } });
    for (const listener of pieceListeners) listener(reply);
    if (reply.job) {
      chain.job = reply.job;
      askForPiece(chain);
    }
  }

  channels.job.send(build, receive);
}

/**
 * The work is for the state as it is now, whatever changes meanwhile.
 * @param {Task} task
 */
export function startWork(task) {
  current = { task, state: page.state, screen: describeScreen(), job: {}, running: true };
  update({ work: { action: task.action, running: true, progress: 0 } });
  askForPiece(current);
}

export function restartWork() {
  if (current) startWork(current.task);
}

/** What has been found so far stays on the page. */
export function cancelWork() {
  if (!current || !page.work) return;
  current.running = false;
  update({ work: { ...page.work, running: false, cancelled: true } });
}

export function forgetWork() {
  current = null;
  update({ work: null });
}

/** Asks for the last piece of finished work again, to get its figures in another theme or size. */
export function restyleWork() {
  if (!current || current.running || page.work?.cancelled) return;
  // Work with a key needs no help: the look is part of its key, so the next view starts it anew.
  if (current.task.key) return;
  current.running = true;
  askForPiece(current);
}

/**
 * Starts or ends the work that a view asks for. Work that the visitor started has no key, and is not ended.
 * @param {Reply["start"]} task
 */
export function followTask(task) {
  const currentKey = current?.task.key;
  if (task && task.key !== currentKey) startWork(task);
  else if (task === null && currentKey) forgetWork();
}
