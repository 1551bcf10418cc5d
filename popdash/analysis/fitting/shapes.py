"""The shape of a series: its noise, its turns, its pace, and any pattern that a fit leaves in it."""

import numpy as np

from popdash.analysis.fitting.target import Target
from popdash.solvers.codegen.native import Floats

_MIDDLE = (30, 70)  # percentiles: a series that crosses from one to the other has turned, and not just wobbled
_ABOVE_NOISE = 3.0  # standard deviations
_DEEPEST = 1e-12  # of a series' largest count
_MISCOUNT = (0.5, 1.6)  # noise adds turns, and small cycles beside large ones are missed
_FREQUENCIES = 100
_MOST_ROWS = 1000
_GOOD = 0.7  # R²
_EXACT = 0.9999  # above this R², residuals are the rounding of the table or the solver's error
# Residuals run in stretches if each is correlated with the next: strongly, and beyond what chance gives.
_FEWEST_FOR_STRETCHES = 10
_STRONG_CORRELATION = 0.5
_STANDARD_ERRORS = 2.5


def turns(values: Floats) -> int:
    """How often a series crosses the middle of its range."""
    low, high = np.percentile(values, _MIDDLE)
    sides = (values > high).astype(int) - (values < low)
    return int(np.count_nonzero(np.diff(sides[sides != 0])))


def noise_floor(counts: Floats) -> float:
    """The size below which a series' counts say little more than "few"."""
    positive = counts[counts > 0]
    if not len(positive):
        return 0.0
    floor = positive.min()
    if (counts < 0).any():
        # Only noise takes a count below zero. Those counts show how large it is, and so do the wobbles of low ones:
        # a second difference of independent errors has 1 + 4 + 1 times their variance.
        wobbles = np.diff(counts, 2)[counts[1:-1] <= np.median(counts)]
        variance = max(np.mean(counts[counts < 0] ** 2), (wobbles**2).sum() / max(6 * len(wobbles), 1))
        floor = min(_ABOVE_NOISE * np.sqrt(variance), positive.max())
    return float(max(floor, _DEEPEST * positive.max()))


def pace(target: Target) -> float:
    """A rate at which things happen: that of the cycles, or of the rise and fall in powers of e if that is faster."""
    rates = []
    for counts, used in zip(target.counts.T, target.used.T, strict=True):
        series = counts[used]
        if len(series) and series.max() > 0:
            folds = np.log(series.max() / noise_floor(series))
            rates.append(max(np.pi, folds) * max(turns(series), 1) / target.t[-1])
    return float(np.median(rates or [1 / target.t[-1]]))


def cycles_in(target: Target) -> float:
    """How many cycles the table holds: the peak of its periodogram, near the number that its turns suggest."""
    counted = np.flatnonzero(target.used.any(axis=0))
    rough = float(np.median([turns(target.counts[target.used[:, index], index]) for index in counted])) / 2
    candidates = rough * np.linspace(*_MISCOUNT, _FREQUENCIES)
    power = np.zeros(_FREQUENCIES)
    for index in counted:
        rows = np.flatnonzero(target.used[:, index])
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        # Ranks, so that neither units nor one tall peak have a say.
        ranks = target.counts[rows, index].argsort().argsort() / len(rows)
        waves = np.exp(2j * np.pi * np.outer(candidates, target.t[rows] / target.t[-1]))
        power += np.abs(waves @ (ranks - ranks.mean())) ** 2
    return float(candidates[power.argmax()])


def is_good(target: Target, misses: Floats) -> bool:
    """Whether a fit explains most of the variation in every series."""
    return not (target.explained(misses) < _GOOD).any()


def runs_in_stretches(target: Target, misses: Floats) -> bool:
    """Whether the residuals of any series stay on one side for longer than independent errors would."""
    for index in np.flatnonzero(target.explained(misses) < _EXACT):
        own = misses[target.used[:, index], index]
        limit = max(_STRONG_CORRELATION, _STANDARD_ERRORS / np.sqrt(len(own)))
        if len(own) >= _FEWEST_FOR_STRETCHES and own[1:] @ own[:-1] > limit * (own @ own):
            return True
    return False
