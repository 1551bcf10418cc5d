// Trouble and notices, above the figures.

import { openAddress } from "../state/state.js";
import { page, update } from "../state/store.js";
import { h, useEffect, useLive } from "./react.js";

const OFFLINE = "The server is not answering. Your values are safe, and popdash keeps trying.";

/** @param {{ notices: string[] }} props */
function Notices({ notices }) {
  return h(
    "div",
    { className: "banner" },
    h("div", null, ...notices.map((notice) => h("p", null, notice))),
    h("button", { type: "button", onClick: () => update({ notices: [] }) }, "Dismiss"),
  );
}

export function Banner() {
  // Dash takes no request until it has rendered the layout. The banner is always part of it, so it makes the first.
  useEffect(() => {
    setTimeout(openAddress);
  }, []);
  const notices = useLive(() => page.notices);
  const trouble = useLive(() => (page.offline ? OFFLINE : page.error));
  return h(
    "div",
    { className: "banners", role: "alert" },
    trouble && h("div", { className: "banner trouble" }, h("p", null, trouble)),
    notices.length > 0 && h(Notices, { notices }),
  );
}
