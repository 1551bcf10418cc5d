"""Finds the cycle that a run ends on, from the times at which a species peaks."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Run

_LONGEST_LAG = 16
_REPEATS = 3e-6  # relative to a variable's swing


class Cycle(NamedTuple):
    """`lows`, `highs` and `drift` (the change in one period) are of the solver's variables."""

    period: float
    peaks: int
    lows: Floats
    highs: Floats
    drift: Floats


def turning_times(run: Run, index: int, sign: int = 1, last: int = 3 * _LONGEST_LAG + 1, since: float = 0) -> Floats:
    """The last times at which a variable peaks, or with sign -1 bottoms out."""
    slopes = sign * run.rows[:, 1 + len(run.logged) + index]
    steps = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) & (run.t[1:] > since))[-last:]
    h, early, late = np.diff(run.t)[steps], slopes[steps], slopes[steps + 1]
    rise = sign * (run.variables[steps + 1, index] - run.variables[steps, index]) / h
    bulge = sign * run.rows[steps + 1, 1 + 2 * len(run.logged) + index] / h
    low, high = np.zeros(len(steps)), np.ones(len(steps))
    for _ in range(4):
        # The slope of the dense output, on ever finer grids.
        s = np.linspace(low, high, 65)
        slope = early * (1 - s) * (1 - 3 * s) + late * s * (3 * s - 2) + s * (1 - s) * (6 * rise + bulge * (2 - 4 * s))
        passed = np.maximum(np.where((slope <= 0).any(axis=0), (slope <= 0).argmax(axis=0), 64), 1)
        low, high = (s[row, np.arange(len(steps))] for row in (passed - 1, passed))
    return np.asarray(run.t[steps] + h * (low + high) / 2)


def _extremes(run: Run, begin: float, end: float) -> tuple[Floats, Floats]:
    turns = [turning_times(run, index, sign, since=begin) for index in range(len(run.logged)) for sign in (1, -1)]
    times = np.concatenate([[begin, end], *turns])
    values = run.variables_at(times[(times >= begin) & (times <= end)])
    return values.min(axis=0), values.max(axis=0)


def _cycle_through(run: Run, index: int) -> Cycle | None:
    times = turning_times(run, index)
    if len(times) < 3:
        return None
    states = run.variables_at(times)
    for lag in range(1, (len(times) - 1) // 2 + 1)[:_LONGEST_LAG]:
        earliest, earlier, last = times[-1 - 2 * lag :: lag]
        period = last - earlier
        if abs(earlier - earliest - period) > 1e-5 * period or run.t[-1] - last > 1.5 * period:
            continue
        before, drift = np.diff(states[-1 - 2 * lag :: lag], axis=0)
        recent = run.variables[np.searchsorted(run.t, earlier) - 1 :]
        swing = np.ptp(recent, axis=0)
        noise = 1e-7 * np.where(run.logged, 1, np.abs(recent).max(axis=0))
        repeats = np.maximum(np.abs(before), np.abs(drift)) <= _REPEATS * swing + noise
        steady_drift = np.abs(drift - before) <= 1e-3 * np.abs(drift)
        if repeats[index] and swing[index] > 1e3 * noise[index] and (repeats | steady_drift).all():
            return Cycle(float(period), lag, *_extremes(run, earlier, last), np.where(repeats, 0.0, drift))
    return None


def final_cycle(run: Run) -> Cycle | None:
    """A cycle on which each variable repeats, or gains or loses the same amount in every period."""
    return next(filter(None, (_cycle_through(run, index) for index in range(len(run.logged)))), None)


def takes_turns(run: Run) -> bool:
    """Whether three or more species keep coming back, after ever longer waits in ever deeper troughs."""
    returning = 0
    for index in np.flatnonzero(run.logged):
        level = run.variables[:, index]
        high = level > level[len(level) // 10 :].max() - 3
        returns = np.flatnonzero(high[1:] & ~high[:-1])[-4:]
        if len(returns) == 4:
            waits, depths = np.diff(run.t[returns]), np.minimum.reduceat(level, returns)[:-1]
            returning += bool(
                (waits[1:] > 1.005 * waits[:-1]).all()
                and (np.diff(depths) < -0.2).all()
                and depths[-1] < level.max() - 20
            )
    return returning >= 3
