// Everything that talks to Dash: its start, and the three channels, each of which is one Dash callback.

import { Channel } from "./channel.js";
import { page, update } from "./store.js";

/** @import { Reply } from "../types.js" */

/** Dash's scripts share what they offer, and look for what they need, on the global object. */
const dashGlobals = /** @type {any} */ (globalThis);

/**
 * By HTTP status, the refusals that asking again would not cure.
 * @type {Record<number, string>}
 */
const REFUSALS = {
  400: "The server refused the request. Reload the page.",
  413: "That is too large for the server. Send less.",
};

const CALLBACK_PATH = "/_dash-update-component";
/** Far longer than Dash takes to read a reply that has arrived. */
const READING_MS = 700;
/** How many more requests have ended than Dash has told us of. */
const unheard = { count: 0, timer: 0 };

/**
 * @param {string} name
 * @param {"newest" | "all"} keeps
 */
function channelThroughDash(name, keeps) {
  return new Channel({
    keeps,
    post: (data) => dashGlobals.dash_clientside.set_props(`${name}-request`, { data }),
    onBusy: (busy) => document.documentElement.toggleAttribute(`data-${name}-busy`, busy),
    onOffline: (offline) => {
      if (offline !== Boolean(page.offline)) update({ offline });
    },
  });
}

export const channels = {
  /** The figures. Only the newest values matter. */
  view: channelThroughDash("view", "newest"),
  /** Maps and fits. New work replaces the old. */
  job: channelThroughDash("job", "newest"),
  /** Files going in and out. Someone asked for each of them, so none may be dropped. */
  errand: channelThroughDash("errand", "all"),
};

/**
 * Dash calls this hook after every callback, with an error if its request failed.
 * It says nothing of a reply that hangs, which the channel's own deadline catches, or of one that is cut short.
 * @param {{ output: string }} callback
 * @param {{ error?: { status?: number } }} result The error is the response, if there was one.
 */
function afterCallback(callback, { error }) {
  for (const [name, channel] of Object.entries(channels)) {
    if (callback.output !== `${name}-reply.data`) continue;
    unheard.count -= 1;
    if (!error) return;
    const refusal = REFUSALS[error.status ?? 0];
    if (refusal) channel.finish({ error: refusal });
    else channel.fail();
  }
}

/**
 * Dash drops a reply that breaks off or is no JSON without a word, but the browser lists every request that ends.
 * Nothing tells whose it was. Any request may be made twice, so all that are in flight are made again.
 * @param {PerformanceObserverEntryList} ended
 */
function afterRequests(ended) {
  unheard.count += ended.getEntries().filter((entry) => entry.name.includes(CALLBACK_PATH)).length;
  clearTimeout(unheard.timer);
  unheard.timer = setTimeout(() => {
    if (unheard.count > 0) for (const channel of Object.values(channels)) channel.fail();
    unheard.count = 0;
  }, READING_MS);
}

/**
 * Starts Dash's renderer. The page leaves this to us, because a module runs later than Dash's own scripts,
 * and the renderer needs our components at once.
 * @param {object} components
 */
export function startDash(components) {
  const receivers = Object.entries(channels).map(([name, channel]) => {
    return [name, (/** @type {Reply} */ reply) => channel.receive(reply)];
  });
  dashGlobals.popdash = Object.freeze(components);
  dashGlobals.dash_clientside = { ...dashGlobals.dash_clientside, popdash: Object.fromEntries(receivers) };
  new PerformanceObserver(afterRequests).observe({ entryTypes: ["resource"] });
  new dashGlobals.DashRenderer({ callback_resolved: afterCallback });
}
