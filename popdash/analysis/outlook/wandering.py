"""Evidence that a run never settles or repeats: chaos, or motion on a torus."""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.lyapunov import exponent_until
from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.cycles import returns_of
from popdash.analysis.outlook.fates import Evidence, Fate, Future, Futures
from popdash.analysis.recurrence import QUARTERS, Recurrence, recurrence_of
from popdash.errors import PopdashError
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_LONGER = 6  # the run for the exponent goes so many times as far, which its looser tolerance pays for in part
_VANISHINGLY_RARE = 30.0  # e-folds below its peak, where a species no longer bears on its own growth
_SURE = 4.0  # standard errors
_AT_REST = 1e-7  # of its terms

# On a torus, averages with a smooth window converge faster than any power of the time. In chaos they converge as
# its square root, and in a slow transient they drift (Das, Saiki, Sander and Yorke 2017).
_SAME_AVERAGE = 1e-5
_LEAST_RETURNS = 40
_NEVER_CLOSES = 1e-5  # of the swing
_SAME_MISS = 0.1  # relative


def _trend(points: Floats) -> Floats:
    """For each coordinate, +1 or -1 if it surely gains or loses in the long run, and otherwise 0."""
    blocks = 4 * QUARTERS
    gains = np.diff(points[np.linspace(0, len(points) - 1, blocks + 1).astype(int)], axis=0)
    sure = np.abs(gains.mean(axis=0)) > _SURE * gains.std(axis=0, ddof=1) / np.sqrt(blocks)
    # A steady trend is much the same in the later half as in the earlier.
    earlier, later = gains[: blocks // 2].sum(axis=0), gains[blocks // 2 :].sum(axis=0)
    steady = np.abs(later - earlier) < np.minimum(np.abs(later), np.abs(earlier))
    return np.where(sure & steady, np.sign(earlier), 0)


def _futures(chart: Chart, run: Trajectory, recurrence: Recurrence, wandering: Future) -> Futures:
    """Those that keep returning share the `wandering` fate. One that may yet come back from afar spoils it for all."""
    community, count = chart.community, len(chart.community.species)
    states = run.states_at(recurrence.times)
    points, values = chart.points(states)[:, :count], states.values()[:, :count]
    later = slice(len(points) // 2, None, 10)
    velocities, terms = chart.velocities(points[later], recurrence.times[later])
    at_rest = np.asarray((np.abs(velocities) <= _AT_REST * terms).all(axis=0))
    trend = _trend(points)
    peaks = chart.points(run.states)[:, :count].max(axis=0)
    rare = points[len(points) // 2 :].max(axis=0) < peaks - _VANISHINGLY_RARE
    futures = {}
    for index, name in enumerate(community.species):
        rider, own = chart.riders[index], values[:, index]
        if chart.logarithmic[index] and trend[index] < 0 and (rare[index] or rider):
            futures[name] = Future.at_level(0.0, True, Evidence.GROWTH_WHEN_RARE)
        elif rider and trend[index]:
            futures[name] = Future.unbounded(trend[index], Evidence.STEADY_GROWTH)
        elif at_rest[index] and not rider:
            futures[name] = Future.at_level(own[-1], name in community.populations, Evidence.DRAWN_IN)
        elif recurrence.returning[index] and not trend[index]:
            # In chaos a rider does a random walk at best, which has no bounds to report.
            if not rider or wandering.fate != Fate.CHAOTIC:
                futures[name] = wandering._replace(low=float(own.min()), high=float(own.max()), mean=float(own.mean()))
        elif not rider:
            return {}
    return futures


def _in_chaos(chart: Chart, run: Trajectory) -> Futures:
    try:
        exponent, longer = exponent_until(run, _LONGER * float(run.t[-1]), _LONGER * len(run.t))
    except PopdashError:
        return {}
    if not exponent.chaotic:
        return {}
    chaotic = Future(Fate.CHAOTIC, Evidence.POSITIVE_EXPONENT, time=float(longer.t[-1]))
    return _futures(chart, longer, recurrence_of(longer), chaotic)


def _averages_agree(points: Floats) -> Mask:
    """For each coordinate: whether its mean and variance are the same in both halves of the time."""
    halves = points[: len(points) // 2 * 2].reshape(2, -1, points.shape[1])
    s = (np.arange(halves.shape[1]) + 0.5) / halves.shape[1]
    window = np.exp(-1 / (s * (1 - s)))
    window /= window.sum()
    means = window @ halves
    variances = window @ (halves - means[:, None]) ** 2
    same_mean = np.abs(means[0] - means[1]) <= _SAME_AVERAGE * np.sqrt(variances[0])
    return np.asarray(same_mean & (np.abs(variances[0] - variances[1]) <= _SAME_AVERAGE * variances[0]))


def _never_closes(chart: Chart, run: Trajectory, returning: Mask) -> bool:
    """Whether the lag that comes nearest to closing misses by as much at the end as it did before."""
    times = returns_of(chart, run)
    times = times[times > run.t[-1] / 4]
    if len(times) < _LEAST_RETURNS:
        return False
    swings = np.ptp(chart.points(run.states)[len(run.t) // 2 :], axis=0)
    points = (chart.along(run, times) / swings)[:, returning]
    misses = [np.linalg.norm(points[lag:] - points[:-lag], axis=1) for lag in range(1, len(times) // 3)]
    best = min(misses, key=np.mean)
    earlier, later = best[: len(best) // 2].mean(), best[len(best) // 2 :].mean()
    return bool(later > _NEVER_CLOSES and abs(later - earlier) < _SAME_MISS * later)


def _on_torus(chart: Chart, run: Trajectory, recurrence: Recurrence) -> Futures:
    returning, forcing = recurrence.returning, chart.community.forcing
    if not _averages_agree(chart.along(run, recurrence.times))[returning].all():
        return {}
    unrelated_periods = forcing.periods and not forcing.common_period
    if not (unrelated_periods or _never_closes(chart, run, returning)):
        return {}
    return _futures(chart, run, recurrence, Future(Fate.QUASIPERIODIC, Evidence.TORUS))


def never_repeating(chart: Chart, run: Trajectory) -> Futures:
    recurrence = recurrence_of(run)
    if not recurrence.returning.any():
        return {}
    return _on_torus(chart, run, recurrence) or _in_chaos(chart, run)
