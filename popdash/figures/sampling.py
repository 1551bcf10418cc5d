"""Chooses the points to draw, so that a reply stays small and no peak, trough or bend is lost."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.figures.style import Range
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

Indices = NDArray[np.int64]
_EVEN_POINTS = 300
_PARTS_OF_A_STEP = 6
_MOST_REFINED = 400_000
_BUCKETS = 500
_ORBIT_POINTS = 4000
_CELLS = 640
_CELL_BYTES = 262_147  # a prime; in 3-D some cells share a bit
_BEND = 7e-4  # how far a chord may leave the orbit, as a share of the axes


class Samples(NamedTuple):
    """A run at close times. `levels` are its values, or their log10 for a log axis."""

    t: Floats
    levels: Floats

    def until(self, time: float) -> "Samples":
        count = max(1, int(np.searchsorted(self.t, time, side="right")))
        return Samples(self.t[:count], self.levels[:count])


def sample(run: Trajectory, log: bool, window: Range | None = None) -> Samples:
    """A fixed-step run is its steps joined by straight lines; others use their dense output."""
    first, last = np.searchsorted(run.t, window) if window else (0, len(run.t))
    steps = slice(max(first - 1, 0), last + 1)
    t = run.t[steps]
    parts = min(_PARTS_OF_A_STEP, _MOST_REFINED // (len(t) * len(run.model.species)))
    if run.problem.method.fixed_step or parts < 2 or len(t) < 2:
        t, states = t.copy(), run.states.rows(steps)
    else:
        within = t[:-1, None] + np.diff(t)[:, None] * (np.arange(parts) / parts)
        begin, end = np.clip(window or (t[0], t[-1]), t[0], t[-1])
        even = np.linspace(begin, end, _EVEN_POINTS)
        t = np.sort(np.concatenate([within.ravel(), even[1:]]), kind="stable")
        states = run.states_at(t)
    return Samples(t, states.log10() if log else states.values())


def keep_extremes(t: Floats, values: Floats, buckets: int = _BUCKETS) -> tuple[Floats, Floats]:
    """At most two points for each bucket of time: its lowest and its highest."""
    if len(t) <= 2 * buckets:
        return t, values
    kept = _extremes(np.ascontiguousarray(t), np.ascontiguousarray(values), buckets)
    return t[kept], values[kept]


@compiled
def _extremes(t: Floats, values: Floats, buckets: int) -> Indices:
    kept = np.zeros(2 * buckets + 4, dtype=np.int64)
    count, index, last = 1, 1, len(t) - 1
    for bucket in range(1, buckets + 1):
        end = t[0] + (t[last] - t[0]) * bucket / buckets
        first = low = high = index
        while index < last and (t[index] <= end or bucket == buckets):
            if values[index] < values[low] or math.isnan(values[low]):
                low = index
            if values[index] > values[high] or math.isnan(values[high]):
                high = index
            index += 1
        if index > first:
            kept[count], kept[count + 1] = min(low, high), max(low, high)
            count += 1 if low == high else 2
    kept[count] = last
    return kept[: count + 1]


def thin_orbit(levels: Floats, axes: tuple[int, ...], ranges: list[Range]) -> tuple[Floats, int]:
    """The orbit without straight stretches or laps that retrace it; NaN marks a gap.

    Also returns the index reached, which is short of the last if the orbit is too tangled to draw whole.
    """
    unit = np.empty((len(levels), len(axes)))
    with np.errstate(all="ignore"):
        for column, index, (low, high) in zip(unit.T, axes, ranges, strict=True):
            np.subtract(levels[:, index], low, out=column)
            column /= high - low
    kept, reached = _new_ground(unit, _ORBIT_POINTS)
    return np.where(kept[:, None] < 0, np.nan, levels[kept][:, axes]), reached


@inlined
def _visit(cells: NDArray[np.uint8], unit: Floats, index: int, length: float) -> bool:
    """Mark the cells crossed on the way to point `index`. True if any is new."""
    new = False
    parts = int(min(length, 2.0) * _CELLS) + 1
    for part in range(1, parts + 1):
        key = 0
        for i in range(unit.shape[1]):
            position = unit[index - 1, i] + (unit[index, i] - unit[index - 1, i]) * (part / parts)
            key = key * (_CELLS + 7) + int(min(max(position, -0.002), 1.002) * _CELLS + 2)
        slot, bit = (key >> 3) % _CELL_BYTES, np.uint8(1 << (key & 7))
        new |= not cells[slot] & bit
        cells[slot] |= bit
    return new


@compiled
def _new_ground(unit: Floats, most: int) -> tuple[Indices, int]:
    kept = np.zeros(most + 4, dtype=np.int64)
    cells = np.zeros(_CELL_BYTES, dtype=np.uint8)
    count, anchor, arc, fresh = 1, 0, 0.0, False
    last = len(unit) - 1
    for index in range(1, last + 2):
        step = chord = 0.0
        if index <= last:
            for i in range(unit.shape[1]):
                step += (unit[index, i] - unit[index - 1, i]) ** 2
                chord += (unit[index, i] - unit[anchor, i]) ** 2
        step = math.sqrt(step)
        # An arc of length L strays at most sqrt(L² - chord²) / 2 from its chord.
        bends = not (arc + step) ** 2 - chord <= (2 * _BEND) ** 2
        if (bends or index > last) and index - 1 > anchor:
            if fresh:
                if kept[count - 1] != anchor:
                    kept[count], kept[count + 1] = -1, anchor
                    count += 2
                kept[count] = index - 1
                count += 1
                if count >= most:
                    return kept[:count], index - 1
            anchor, arc, fresh = index - 1, 0.0, False
        if index <= last and math.isfinite(step):
            fresh |= _visit(cells, unit, index, step)
        arc += step
    return kept[:count], last
