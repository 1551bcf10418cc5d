// A slider with its box for an exact value.

import { set } from "../state/state.js";
import { page } from "../state/store.js";
import { Problem } from "./controls.js";
import { NumberBox, written } from "./number-box.js";
import { h, useLive, useMemo } from "./react.js";

/** @import { ChangeEvent } from "react" */

/** Steps of about 5 %, which two significant digits can still tell apart over most of a decade. */
const LOG_STEPS_PER_DECADE = 50;
const LOG_DIGITS = 2;
/** A track never has fewer steps than this. */
const FEWEST_STEPS = 100;
/** About one step for each pixel. A coarser step is taken only if it leaves this many. */
const SMOOTH_STEPS = 150;
/** In floats 0.3 / 0.1 is just below 3. Without slack, such an end would gain a whole step. */
const ROUNDING_SLACK = 1e-9;
/** Few enough to turn 0.30000000000000004 into 0.3. */
const CLEAN_DIGITS = 12;
/** The server refuses a larger value, so the track does not stretch to one. */
const LARGEST_VALUE = 1e100;

/**
 * A track for the logarithm of the value.
 * @param {{ low: number, high: number }} range
 */
function logTrack({ low, high }) {
  return {
    min: Math.floor(LOG_STEPS_PER_DECADE * Math.log10(low)) / LOG_STEPS_PER_DECADE,
    max: Math.ceil(LOG_STEPS_PER_DECADE * Math.log10(high)) / LOG_STEPS_PER_DECADE,
    step: 1 / LOG_STEPS_PER_DECADE,
  };
}

/**
 * A track whose step is 1, 2 or 5 times a power of ten, so that a drag gives round values.
 * @param {{ low: number, high: number }} range
 */
function linearTrack({ low, high }) {
  const span = high - low;
  const decade = 10 ** Math.floor(Math.log10(span / FEWEST_STEPS));
  const factor = [5, 2].find((each) => span / (each * decade) >= SMOOTH_STEPS) ?? 1;
  const step = Number((factor * decade).toPrecision(1));

  let firstStep = Math.floor(low / step + ROUNDING_SLACK);
  // A value that must be above zero, such as the end time, must not be rounded down to it.
  if (low > 0 && firstStep === 0) firstStep = 1;
  const lastStep = Math.ceil(high / step - ROUNDING_SLACK);
  return {
    min: Number((firstStep * step).toPrecision(CLEAN_DIGITS)),
    max: Number((lastStep * step).toPrecision(CLEAN_DIGITS)),
    step,
  };
}

/**
 * @param {object} props
 * @param {string} props.name
 * @param {string} props.label
 * @param {string[]} props.symbol A letter and its subscript.
 * @param {string} [props.unit]
 * @param {number} props.low
 * @param {number} props.high
 * @param {boolean} [props.log]
 */
export function Slider({ name, label, symbol, unit, low, high, log }) {
  const value = useLive(() => page.state[name]);
  const opened = useLive(() => page.opened);
  const invalid = useLive(() => name in page.problems);
  // The range and the value as of the last drag. A new model or scenario starts from the given range again.
  const lastUsed = useMemo(() => ({ low, high, value: low }), [opened, name, low, high]);

  const shown = { ...lastUsed };
  if (typeof value === "number" && !invalid && Math.abs(value) <= LARGEST_VALUE) {
    shown.value = value;
    const canBeOnTrack = !log || value > 0;
    if (canBeOnTrack) {
      shown.low = Math.min(shown.low, value);
      shown.high = Math.max(shown.high, value);
    }
  }

  /** @param {ChangeEvent<HTMLInputElement>} event */
  function onChange(event) {
    // A typed value widens the range for good once the slider is used, or the track would shrink under the hand.
    Object.assign(lastUsed, shown);
    const position = event.target.valueAsNumber;
    const moved = log ? Number((10 ** position).toPrecision(LOG_DIGITS)) : position;
    set({ [name]: moved }, { dragging: true });
  }

  const id = `slider-${name}`;
  const [letter, subscript] = symbol;
  const variable = h("var", null, letter, subscript && h("sub", null, subscript));
  const track = log ? logTrack(shown) : linearTrack(shown);
  const position = log ? Math.log10(Math.max(shown.value, shown.low)) : shown.value;
  const spoken = [label, symbol.join(""), unit].filter(Boolean).join(" ");
  return h(
    "div",
    { className: "slider", "data-name": name },
    h("label", { htmlFor: id }, label, " ", variable, " ", unit && h("span", { className: "unit" }, `(${unit})`)),
    h("input", { type: "range", id, ...track, value: position, "aria-valuetext": written(value), onChange }),
    h(NumberBox, { name, label: `${spoken}, exact value` }),
    h(Problem, { name }),
  );
}
