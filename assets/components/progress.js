// How far a map or a fit has come.

import { cancelWork, restartWork } from "../state/job.js";
import { page } from "../state/store.js";
import { h, useLive } from "./react.js";

/** @param {{ action: string, again?: string }} props `again` labels a button that restarts cancelled work. */
export function Progress({ action, again }) {
  const work = useLive(() => (page.work?.action === action ? page.work : null));
  if (!work) return null;
  const percent = Math.floor(100 * (work.progress ?? 0));
  return h(
    "div",
    { className: "row", role: "status" },
    work.error && h("span", { className: "problem" }, work.error),
    work.running && h("progress", { value: work.progress, "aria-label": "Progress" }),
    work.running && h("button", { type: "button", onClick: cancelWork }, "Cancel"),
    work.cancelled && h("span", { className: "muted" }, `Cancelled at ${percent} %`),
    work.cancelled && again && h("button", { type: "button", onClick: restartWork }, again),
  );
}
