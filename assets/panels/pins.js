// Pinning a run, so that it stays on the figures while the values change.

import { set } from "../state/state.js";
import { hasProblems, page } from "../state/store.js";

/** The server's limit. */
const MOST_PINS = 5;
/** The keys of the state that decide a run. */
const RUN_KEY = /^([ps]\..+|t_end|method|step|rtol)$/;

/** A pin is written as "p.alpha:1,s.x:20,…", and the state holds them all with semicolons between. */
export function pin() {
  const pins = (page.state.pins ?? "").split(";").filter(Boolean);
  if (pins.length >= MOST_PINS || hasProblems()) return;
  const values = Object.entries(page.state).filter(([key]) => RUN_KEY.test(key));
  const added = values.map(([key, value]) => `${key}:${value}`).join(",");
  set({ pins: [...pins, added].join(";") });
}
