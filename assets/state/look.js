// How the page looks: light or dark, on a projector, or inside a course page.

import { restyleWork } from "./job.js";
import { redraw } from "./state.js";
import { recall, remember } from "./storage.js";
import { page, update } from "./store.js";

const SYSTEM_IS_DARK = "(prefers-color-scheme: dark)";

/** The server chooses the figures' colours and line widths, so a new look needs new figures. */
function restyle() {
  if (page.opened || page.opening) redraw();
  restyleWork();
}

/** @param {boolean} dark */
function applyTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  update({ dark });
  restyle();
}

/** The theme follows the system's, until the visitor chooses their own. */
export function chooseLook() {
  const embedded = new URLSearchParams(location.search).has("embed");
  document.documentElement.toggleAttribute("data-embed", embedded);

  const system = matchMedia(SYSTEM_IS_DARK);
  const follow = () => applyTheme(recall("dark") ?? system.matches);
  system.addEventListener("change", follow);
  follow();
}

export function toggleTheme() {
  const dark = !page.dark;
  // Choosing what the system has anyway means following it again.
  const sameAsSystem = dark === matchMedia(SYSTEM_IS_DARK).matches;
  remember("dark", sameAsSystem ? null : dark);
  applyTheme(dark);
}

/**
 * Large type and thick lines, for a projector.
 * @param {Element} button
 */
export function togglePresent(button) {
  const large = document.documentElement.toggleAttribute("data-present");
  button.setAttribute("aria-pressed", String(large));
  update({ large });
  restyle();
}
