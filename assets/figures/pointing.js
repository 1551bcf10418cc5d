// Clicks on a figure: they launch an orbit, or set the parameters on its axes.

import { set } from "../state/state.js";
import { page } from "../state/store.js";
import { planeOf } from "./plotly.js";

/** @import { FigureMeta } from "../types.js" */
/** @import { Scale } from "./plotly.js" */

/** The server's limit. One more orbit replaces the oldest. */
const MOST_ORBITS = 8;
/** A click counts only once no second one has followed, since a double click resets the zoom instead. */
const DOUBLE_CLICK_MS = 280;
/** A hand that moves further than this is zooming, not clicking. */
const STEADY_PIXELS = 4;
/** All that a float holds for certain. */
const MOST_DIGITS = 15;

/**
 * @param {NonNullable<FigureMeta["launch"]>} launch
 * @param {number[]} point
 */
function launchOrbit({ axes, species, populations }, point) {
  const start = species.map((name) => page.state[`s.${name}`]);
  axes.forEach((index, k) => {
    start[index] = populations[index] ? Math.max(0, point[k]) : point[k];
  });
  const earlier = (page.state.orbits ?? "").split(";").filter(Boolean);
  const orbits = [...earlier, start.join(",")].slice(-MOST_ORBITS);
  set({ orbits: orbits.join(";") });
}

/**
 * The value at a pixel, with no more digits than a pixel is worth.
 * @param {Scale} scale
 * @param {number} pixel
 */
function roundedValue(scale, pixel) {
  const value = scale.toValue(pixel);
  const perPixel = scale.toValue(pixel + 1) - value;
  const worthwhile = Math.ceil(Math.log10(Math.abs(value / perPixel)));
  const digits = Math.min(MOST_DIGITS, Math.max(1, worthwhile));
  return Number(value.toPrecision(digits));
}

/**
 * @param {Element} plot
 * @param {PointerEvent} press
 * @returns {number[] | null} Null outside the axes.
 */
function pointUnder(plot, press) {
  const plane = planeOf(plot);
  if (!plane) return null;
  const box = plot.getBoundingClientRect();
  const across = press.clientX - box.left - plane.x.offset;
  const down = press.clientY - box.top - plane.y.offset;
  const inside = across >= 0 && across <= plane.x.length && down >= 0 && down <= plane.y.length;
  return inside ? [roundedValue(plane.x, across), roundedValue(plane.y, down)] : null;
}

/**
 * @param {Element} plot
 * @param {PointerEvent} press
 */
function click(plot, press) {
  const name = plot.closest("[data-figure]")?.getAttribute("data-figure") ?? "";
  const meta = page.figures[name]?.layout.meta;
  const point = pointUnder(plot, press);
  if (!meta || !point) return;
  if (meta.launch) launchOrbit(meta.launch, point);
  if (meta.follow) set(Object.fromEntries(meta.follow.map((key, k) => [key, point[k]])));
}

/** Plotly covers the page while the button is down, so the browser's own click never arrives. */
export function listenForClicksOnFigures() {
  /** @type {{ plot: Element, press: PointerEvent } | null} */
  let pressed = null;
  /** @type {number | undefined} */
  let pendingClick;

  /** @param {PointerEvent} press */
  function onPress(press) {
    const isSecondClick = pendingClick !== undefined;
    clearTimeout(pendingClick);
    pendingClick = undefined;
    const plot = /** @type {Element} */ (press.target).closest(".plot");
    const isMainButton = press.button === 0;
    pressed = plot && isMainButton && !isSecondClick ? { plot, press } : null;
  }

  /** @param {PointerEvent} release */
  function onRelease(release) {
    if (!pressed) return;
    const { plot, press } = pressed;
    const moved = Math.hypot(release.clientX - press.clientX, release.clientY - press.clientY);
    if (moved > STEADY_PIXELS) return;
    pendingClick = setTimeout(() => {
      pendingClick = undefined;
      click(plot, press);
    }, DOUBLE_CLICK_MS);
  }

  addEventListener("pointerdown", onPress, { capture: true });
  addEventListener("pointerup", onRelease, { capture: true });
}
