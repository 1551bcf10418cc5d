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
 * It says nothing of a reply that hangs or is cut short. The channel's own deadline catches those.
 * @param {{ output: string }} callback
 * @param {{ error?: { status?: number } }} result The error is the response, if there was one.
 */
function afterCallback(callback, { error }) {
  if (!error) return;
  for (const [name, channel] of Object.entries(channels)) {
    if (callback.output !== `${name}-reply.data`) continue;
    const refusal = REFUSALS[error.status ?? 0];
    if (refusal) channel.finish({ error: refusal });
    else channel.fail();
  }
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
  new dashGlobals.DashRenderer({ callback_resolved: afterCallback });
}
