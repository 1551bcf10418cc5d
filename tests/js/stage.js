// Stands in for the browser and for Dash, so that the real modules run with the test as their server.

import { afterEach, beforeEach, mock } from "node:test";
import { startDash } from "../../assets/state/dash.js";
import { open } from "../../assets/state/state.js";
import { update } from "../../assets/state/store.js";

/** Longer than any pause in the page, and shorter than a channel's patience. */
export const A_WHILE_MS = 5000;
export const HARES = { model: "hares", scenario: "classic", tab: "explore", method: "rk4", "p.r": 1, t_end: 15 };

/** By channel, the requests that are not answered yet. */
export const pending = { view: [], job: [], errand: [] };
/** The addresses that Back would return to. */
export const backSteps = [];
let hooks;

Object.assign(globalThis, {
  document: { documentElement: { toggleAttribute() {} }, createElement: () => ({ getContext: () => null }) },
  location: { hash: "" },
  history: {
    replaceState: (_state, _title, hash) => Object.assign(location, { hash }),
    pushState: (_state, _title, hash) => backSteps.push(hash),
  },
  dash_clientside: { set_props: (id, { data }) => pending[id.replace("-request", "")].push(data) },
  DashRenderer: class {
    constructor(given) {
      hooks = given;
    }
  },
});
startDash({});

/** Answers the request in flight, and returns it. */
export function answer(channel, reply = {}) {
  const request = pending[channel].shift();
  globalThis.dash_clientside.popdash[channel]({ ...reply, ticket: request.ticket });
  return request;
}

/** Reports the request in flight as failed, the way Dash does. */
export function fail(channel, error) {
  pending[channel].shift();
  hooks.callback_resolved({ output: `${channel}-reply.data` }, { error });
}

export function opened(state, more = {}) {
  return { state, notices: [], title: state.model, link: `model=${state.model}`, ...more };
}

/** Each test starts with HARES open and nothing under way. */
export function prepareEachTest() {
  beforeEach(() => {
    mock.timers.enable({ apis: ["setTimeout"] });
    mock.method(performance, "now", () => 0);
    open({ link: "" });
    answer("view", opened(HARES));
    update({ upload: undefined });
    mock.timers.tick(A_WHILE_MS);
    backSteps.length = 0;
  });
  afterEach(() => {
    for (let round = 0; round < 3; round++) {
      for (const [channel, requests] of Object.entries(pending)) {
        while (requests.length > 0) answer(channel);
      }
      mock.timers.tick(A_WHILE_MS);
    }
    mock.timers.reset();
    mock.restoreAll();
  });
}
