// Play: the run unfolds on the figures. It needs nothing from the server.

import { h, useEffect, useLive, useMemo, useState } from "../components/react.js";
import { page, update } from "../state/store.js";
import { drawPlayhead, removePlayhead } from "./playhead.js";
import { DRAWN_EVENT } from "./plot.js";
import { unpack } from "./traces.js";

/** @import { ChangeEvent } from "react" */
/** @import { Figure } from "../types.js" */

/** Slow enough to talk a class through a few cycles. */
const WHOLE_RUN_MS = 12_000;
/** About one for each pixel of the time slider. */
const TIME_STEPS = 500;
/** More would only flicker while the time runs. */
const TIME_DIGITS = 3;
const WANTS_LESS_MOTION = "(prefers-reduced-motion: reduce)";

/**
 * The species' curves, and then those of the helpers that are switched on. The others have no points.
 * @param {Figure} series
 */
function playedCurves({ data, layout }) {
  const { species = 0, helpers = 0 } = layout.meta;
  const traces = data.slice(0, species + helpers);
  const curves = traces.map(({ x, y, line }) => ({ t: unpack(x), values: unpack(y), colour: line.color }));
  return curves.filter((curve) => curve.t.length > 0);
}

/**
 * Calls `tick` on every frame, with the ms since the last one, until the function that this returns is called.
 * @param {(elapsed: number) => void} tick
 */
function onEveryFrame(tick) {
  let last = performance.now();
  let frame = requestAnimationFrame(advance);

  /** @param {number} now The start of the frame, which can be just before the first `last`. */
  function advance(now) {
    tick(Math.max(0, now - last));
    last = now;
    frame = requestAnimationFrame(advance);
  }

  return () => cancelAnimationFrame(frame);
}

/** @param {{ series: Figure }} props */
function Controls({ series }) {
  const [share, setShare] = useState(0);
  const [moving, setMoving] = useState(() => !matchMedia(WANTS_LESS_MOTION).matches);
  const curves = useMemo(() => playedCurves(series), [series]);
  const times = curves[0].t;
  const time = times[0] + share * (times[times.length - 1] - times[0]);

  useEffect(() => {
    const draw = () => drawPlayhead(curves, time);
    draw();
    addEventListener(DRAWN_EVENT, draw);
    return () => {
      removeEventListener(DRAWN_EVENT, draw);
      removePlayhead();
    };
  }, [curves, time]);

  useEffect(() => {
    if (!moving) return undefined;
    return onEveryFrame((elapsed) => setShare((old) => (old + elapsed / WHOLE_RUN_MS) % 1));
  }, [moving]);

  /** @param {ChangeEvent<HTMLInputElement>} event */
  function onChange(event) {
    setMoving(false);
    setShare(event.target.valueAsNumber);
  }

  const label = `t = ${Number(time.toPrecision(TIME_DIGITS))}`;
  const track = { type: "range", name: "scrub", min: 0, max: 1, step: 1 / TIME_STEPS };
  return h(
    "div",
    { className: "player" },
    h("button", { type: "button", onClick: () => setMoving(!moving) }, moving ? "Pause" : "Resume"),
    h("input", { ...track, value: share, onChange, "aria-label": "Time", "aria-valuetext": label }),
    h("span", null, label),
  );
}

export function PlayButton() {
  const playing = useLive(() => page.playing);
  const onClick = () => update({ playing: !playing });
  return h("button", { type: "button", className: "quiet", onClick }, playing ? "Stop" : "Play");
}

export function Player() {
  const series = useLive(() => page.playing && page.figures.series);
  return series ? h(Controls, { series }) : null;
}
