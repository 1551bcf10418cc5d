"""Whether a run keeps coming back to where it has been, as it does on any attractor.

A run that waits ever longer at saddles does not. It has a positive Lyapunov exponent all the same, which is only
the saddle's eigenvalue.
"""

from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

TRANSIENT = 0.2  # share of the time that is left out, while the orbit settles
QUARTERS = 4
_MOST_SAMPLES = 16_000
_LOW_AND_HIGH = 30, 70  # percentiles: a return is a rise from below the first to above the second
_LEAST_RETURNS = 3  # in each quarter
_STILL = 1e-6  # a smaller swing, in ln x or as a share of the size, may be the solver's own chatter
# If spells lengthen by any fixed factor, they last in proportion to the time so far, and so do the depths of the
# troughs. The last quarter then has at most a third of the returns of the first, and troughs 2.5 times as deep.
_FEWER_RETURNS, _WIDER_RANGE = 0.5, 2.0
_DEEP = 30.0  # e-folds


class Recurrence(NamedTuple):
    times: Floats  # evenly spaced, after the transient
    returning: Mask  # for each species
    deepening: Mask  # whether it came back, but from ever deeper troughs


def _returns(levels: Floats) -> Floats:
    """Where a series passes its upper mark, having been below its lower one."""
    low, high = np.percentile(levels, _LOW_AND_HIGH)
    outside = np.flatnonzero((levels < low) | (levels > high))
    above = levels[outside] > high
    return np.asarray(outside[1:][above[1:] & ~above[:-1]])


def _troughs_deepen(ln: Floats) -> bool:
    """Whether the last three troughs are deep, and each clearly deeper than the one before."""
    high = ln > ln.max() - _DEEP / 2
    comebacks = np.flatnonzero(high[1:] & ~high[:-1])
    if len(comebacks) < 2:
        return False
    depths = ln.max() - np.minimum.reduceat(ln, [0, *comebacks])[:-1][-3:]
    return bool(depths[-1] > _DEEP and (depths[1:] > 1.01 * depths[:-1]).all())


def recurrence_of(run: Trajectory) -> Recurrence:
    count = QUARTERS * (min(len(run.t), _MOST_SAMPLES) // QUARTERS + 1)
    times = np.linspace(TRANSIENT * run.t[-1], run.t[-1], count)
    states, species = run.states_at(times), len(run.problem.start)
    values = states.values()
    returning, deepening = np.zeros((2, species), dtype=bool)
    for index in range(species):
        levels = states.ln(index)
        if np.isfinite(levels).all():
            deepening[index] = _troughs_deepen(np.maximum(run.states.ln(index), -1e300))
        else:
            levels = values[:, index] / (np.abs(values[:, index]).max() or 1.0)
        returns = np.bincount(_returns(levels) * QUARTERS // count, minlength=QUARTERS)
        ranges = np.ptp(levels.reshape(QUARTERS, -1), axis=1)
        regular = returns.min() >= max(_LEAST_RETURNS, _FEWER_RETURNS * returns.max())
        level = _STILL < ranges[-1] < _WIDER_RANGE * ranges[0] and ranges[0] < _WIDER_RANGE * ranges[-1]
        returning[index] = regular and level
    return Recurrence(times, returning, deepening & ~returning)
