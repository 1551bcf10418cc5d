"""Chooses the times at which a run is drawn, so that a reply stays small and no peak or trough is lost."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.figures.style import Range
from popdash.solvers.codegen.jit import compiled
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

Indices = NDArray[np.int64]

_PARTS_OF_A_STEP = 6  # an adaptive method's steps are long, and would show as corners if drawn whole
_EVEN_POINTS = 300  # added across the view, which keeps a curve smooth where it has only a few steps
_MOST_REFINED = 400_000  # times by species; a longer run gets fewer parts to a step, so that it is drawn quickly
_BUCKETS = 500  # about one for each pixel or two of a plot's width


class Samples(NamedTuple):
    """A run at close times. `levels` are its values, or their log10 for a log axis, with a column for each species."""

    t: Floats
    levels: Floats

    def until(self, time: float) -> "Samples":
        """The samples up to `time`, and always the first."""
        count = max(1, int(np.searchsorted(self.t, time, side="right")))
        return Samples(self.t[:count], self.levels[:count])

    def after(self, time: float) -> "Samples":
        """The samples that `until` leaves out, and its last, so that the two parts join."""
        first = len(self.until(time).t) - 1
        return Samples(self.t[first:], self.levels[first:])


def _steps_around(run: Trajectory, window: Range | None) -> slice:
    """The steps in a window of time, and one more on each side so that the curve reaches the edges."""
    if not window:
        return slice(0, len(run.t))
    first, last = np.searchsorted(run.t, window)
    return slice(max(first - 1, 0), last + 1)


def _times_between(step_times: Floats, parts: int, window: Range | None) -> Floats:
    """Times that divide each step into `parts`, together with evenly spaced ones across the window."""
    shares = np.arange(parts) / parts
    within_steps = step_times[:-1, None] + np.diff(step_times)[:, None] * shares
    first, last = step_times[0], step_times[-1]
    begin, end = np.clip(window or (first, last), first, last)
    even = np.linspace(begin, end, _EVEN_POINTS)
    times = np.concatenate([within_steps.ravel(), even[1:]])
    return np.sort(times, kind="stable")  # this kind is quick on parts that are already in order


def sample(run: Trajectory, log: bool, window: Range | None = None) -> Samples:
    """A fixed-step run is its steps joined by straight lines. Others also use the solver's curve between steps."""
    steps = _steps_around(run, window)
    step_times = run.t[steps]
    affordable_parts = _MOST_REFINED // (len(step_times) * len(run.model.species))
    parts = min(_PARTS_OF_A_STEP, affordable_parts)
    can_divide_steps = parts > 1 and len(step_times) > 1
    if can_divide_steps and not run.problem.method.fixed_step:
        t = _times_between(step_times, parts, window)
        states = run.states_at(t)
    else:
        t = step_times.copy()
        states = run.states.rows(steps)
    return Samples(t, states.log10() if log else states.values())


def keep_extremes(t: Floats, values: Floats, buckets: int = _BUCKETS) -> tuple[Floats, Floats]:
    """Thins a curve to its ends, and the lowest and highest point in each of `buckets` equal stretches of time.

    Keeping every tenth point, say, would be simpler, but would cut off peaks and could show cycles that are not there.
    """
    if len(t) <= 2 * buckets:
        return t, values
    kept = _extremes(np.ascontiguousarray(t), np.ascontiguousarray(values), buckets)
    return t[kept], values[kept]


@compiled
def _extremes(t: Floats, values: Floats, buckets: int) -> Indices:
    """The indices of the points to keep, in order of time."""
    last = len(t) - 1
    kept = np.zeros(2 * buckets + 2, dtype=np.int64)  # two for each bucket, and the curve's two ends
    count = 1  # the first point, whose index is 0, is already there
    index = 1
    for bucket in range(1, buckets + 1):
        bucket_end = t[0] + (t[last] - t[0]) * bucket / buckets
        takes_the_rest = bucket == buckets  # whatever round-off did to its end
        first = lowest = highest = index
        while index < last and (t[index] <= bucket_end or takes_the_rest):
            # NaN is neither lower nor higher than anything, so it needs a test of its own.
            if values[index] < values[lowest] or math.isnan(values[lowest]):
                lowest = index
            if values[index] > values[highest] or math.isnan(values[highest]):
                highest = index
            index += 1
        if index == first:
            continue  # no point falls in this bucket
        kept[count] = min(lowest, highest)
        count += 1
        if lowest != highest:
            kept[count] = max(lowest, highest)
            count += 1
    kept[count] = last
    return kept[: count + 1]
