"""Root-finding on the dense output: when a variable goes below zero, and when any condition first holds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.rows import FLOOR

_LOOKS = 16  # in each step. Its curve is a quartic, so a dip that hides between two looks is very shallow
_HALVINGS = 60  # more than a float has bits
_GRID, _GRID_ROUNDS = 64, 10  # 64^10 is 2^60


@inlined
def _curve(s: float, value: float, rise: float, early: float, late: float, bulge: float) -> float:
    return value + s * (rise + (1 - s) * (early + s * (late + (1 - s) * bulge)))


@kernel
def _find_dips(rows: Floats, index: int, straight: bool, found: Floats) -> int:
    n, count = (rows.shape[1] - 1) // 3, 0
    for step in range(len(rows) - 1):
        before, after = rows[step], rows[step + 1]
        h, value = after[0] - before[0], before[1 + index]
        rise, bulge = after[1 + index] - value, after[1 + 2 * n + index]
        early = h * before[1 + n + index] - rise
        late = rise - h * after[1 + n + index] - early
        if straight or not math.isfinite(late + bulge):
            early = late = bulge = 0.0
        # The curve strays from the straight line by no more than this, as s (1 - s) is at most a quarter.
        if min(value, after[1 + index]) >= (abs(early) + abs(late) + abs(bulge)) / 4:
            continue
        look = 0
        while look <= _LOOKS and _curve(look / _LOOKS, value, rise, early, late, bulge) >= 0:
            look += 1
        if look > _LOOKS:
            continue
        low, high = max(look - 1, 0) / _LOOKS, look / _LOOKS
        for _ in range(_HALVINGS if look else 0):
            middle = (low + high) / 2
            if _curve(middle, value, rise, early, late, bulge) < 0:
                high = middle
            else:
                low = middle
        found[count, 0] = min(before[0] + low * h, after[0])
        found[count, 1] = min(before[0] + high * h, after[0])
        found[count, 2] = min(before[0] + look / _LOOKS * h, after[0])
        found[count, 3] = value
        count += 1
        if count == len(found):
            break
    return count


def dips(steps: Steps, index: int) -> Floats:
    """A row for each step in which a variable is below zero.

    It holds the last time before that, the first time below zero, a somewhat later one, and the step's first value.
    """
    found = np.empty((len(steps.t), 4))
    return found[: _find_dips(steps.rows, index, steps.straight, found)]


def has_dip(rows: Floats, index: int) -> bool:
    return bool(_find_dips(rows, index, False, np.empty((1, 4))))


@kernel
def first_fade(rows: Floats, index: int, peak: float, least_peak: float) -> tuple[int, float]:
    """The first step in which a variable falls to where its absolute tolerance rules, or -1. And its peak so far."""
    for step in range(len(rows) - 1):
        old, new = rows[step, 1 + index], rows[step + 1, 1 + index]
        peak = max(peak, old)
        if old > 0 and peak > least_peak and new < min(old, FLOOR * peak):
            return step, peak
    return -1, peak


def first_time(t: Floats, holds: Callable[[Floats], NDArray[np.bool_]]) -> float | None:
    """The first time after `t[0]` at which a condition holds, also if it ends again within the same step."""
    looks = t[:-1, None] + np.diff(t)[:, None] * (np.arange(_LOOKS) / _LOOKS)
    times = np.append(looks, t[-1])
    true = holds(times[1:])
    if not true.any():
        return None
    for _ in range(_GRID_ROUNDS):
        first = int(true.argmax())
        times = np.linspace(times[first], times[first + 1], _GRID + 1)
        true = holds(times[1:])
        true[-1] = True  # whatever round-off says
    return float(times[1 + true.argmax()])
