"""Finds the cycle that a run ends on, from the times at which a species peaks."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_LONGEST_LAG = 16
_TURNS = 3 * _LONGEST_LAG + 1
_REPEATS = 3e-6  # relative to a variable's swing


class Cycle(NamedTuple):
    """`lows`, `highs` and `drift` (the change in one period) are of the solver's variables."""

    period: float
    peaks: int
    lows: Floats
    highs: Floats
    drift: Floats


def _extremes(run: Trajectory, begin: float, end: float) -> tuple[Floats, Floats]:
    turns = [
        run.steps.turning_times(index, sign, _TURNS, begin)
        for index in range(len(run.model.species))
        for sign in (1, -1)
    ]
    times = np.concatenate([[begin, end], *turns])
    values = run.states_at(times[(times >= begin) & (times <= end)]).variables
    return values.min(axis=0), values.max(axis=0)


def _cycle_through(run: Trajectory, index: int) -> Cycle | None:
    times = run.steps.turning_times(index, 1, _TURNS)
    if len(times) < 3:
        return None
    states = run.states_at(times).variables
    for lag in range(1, (len(times) - 1) // 2 + 1)[:_LONGEST_LAG]:
        earliest, earlier, last = times[-1 - 2 * lag :: lag]
        period = last - earlier
        if abs(earlier - earliest - period) > 1e-5 * period or run.t[-1] - last > 1.5 * period:
            continue
        before, drift = np.diff(states[-1 - 2 * lag :: lag], axis=0)
        recent = run.states.variables[np.searchsorted(run.t, earlier) - 1 :]
        swing = np.ptp(recent, axis=0)
        noise = 1e-7 * np.where(run.states.logged, 1, np.abs(recent).max(axis=0))
        repeats = np.maximum(np.abs(before), np.abs(drift)) <= _REPEATS * swing + noise
        steady_drift = np.abs(drift - before) <= 1e-3 * np.abs(drift)
        if repeats[index] and swing[index] > 1e3 * noise[index] and (repeats | steady_drift).all():
            return Cycle(float(period), lag, *_extremes(run, earlier, last), np.where(repeats, 0.0, drift))
    return None


def final_cycle(run: Trajectory) -> Cycle | None:
    """A cycle on which each variable repeats, or gains or loses the same amount in every period."""
    return next(filter(None, (_cycle_through(run, index) for index in range(len(run.model.species)))), None)


def takes_turns(run: Trajectory) -> bool:
    """Whether three or more species keep coming back, after ever longer waits in ever deeper troughs."""
    returning = 0
    for index in np.flatnonzero(run.states.logged):
        level = run.states.variables[:, index]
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
