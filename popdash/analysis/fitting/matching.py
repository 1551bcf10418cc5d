"""Gradient matching: the change between counts against the rates at the counts. It needs no run."""

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.fitting.losses import LOG_LOSS
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.shapes import noise_floor
from popdash.solvers.codegen.native import Floats

_FEWEST_COUNTS = 4
_MOST_INTERVALS = 200
# Changes are taken over a few intervals, in which noise weighs less than over one.
_INTERVALS_PER_LAG = 15
_LONGEST_LAG = 4
_FAR_OFF = 1e6
_TINY = 1e-100
_SMALL_SHARE = 0.05  # of a species' largest count: changes below that are weighed as if they were that large


def can_match(objective: Objective) -> bool:
    """Rates can be worked out from the counts only if every species has some."""
    target, problem = objective.target, objective.problem
    counted = (target.used.sum(axis=0) >= _FEWEST_COUNTS) & ~target.increments
    return bool(counted[: len(problem.start)].all() and objective.free[: len(problem.params)].any())


def _through(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """A curve through the mean value at each time, which does not overshoot."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and only fits need it

    distinct, places = np.unique(times, return_inverse=True)
    means = np.bincount(places, values) / np.bincount(places)
    if len(distinct) == 1:
        return np.full(len(wanted), means[0])
    return np.asarray(PchipInterpolator(distinct, means)(wanted.clip(distinct[0], distinct[-1])))


class SlopeMisses:
    """Called with a point, it gives the change that the rates add up to, minus the change that was counted.

    A population with a per-capita rate is compared in its logarithm.
    """

    def __init__(self, objective: Objective) -> None:
        target, model = objective.target, objective.problem.model
        self._objective = objective
        self._conditions = conditions_of(model)
        self._in_logs = self._conditions.factored & np.array(model.populations)
        edges = np.unique(target.t)
        edges = edges[:: 1 + len(edges) // _MOST_INTERVALS]
        # Simpson's rule needs the middle of each interval too.
        self._t = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
        self._lag = min(1 + len(edges) // _INTERVALS_PER_LAG, _LONGEST_LAG)

        curves = []
        for index, is_population in enumerate(model.populations):
            used = target.used[:, index]
            times, counts = target.t[used], target.counts[used, index]
            if is_population:
                least = max(noise_floor(counts) / 2, _TINY)
                curves.append(np.exp(_through(times, np.log(np.maximum(counts, least)), self._t)))
            else:
                curves.append(_through(times, counts, self._t))
        self._states = np.array(curves).T
        at_edges = self._states[::2]
        self._levels = np.where(self._in_logs, np.log(np.maximum(at_edges, _TINY)), at_edges)

        sizes = np.maximum(target.sizes[: len(curves)], _TINY)
        before, after = np.abs(at_edges[: -self._lag]), np.abs(at_edges[self._lag :])
        # Small counts are the least certain on a log scale.
        trust = np.sqrt(np.minimum(before, after) / sizes)
        if target.loss == LOG_LOSS:
            trust = np.ones_like(trust)
        self._weights = np.where(self._in_logs, trust, 1 / (np.maximum(before, after) + _SMALL_SHARE * sizes))

    def __call__(self, point: Floats) -> Floats:
        species = len(self._in_logs)
        rates = self._conditions.native(self._t, self._states, self._objective.values(point))[:, :species]
        rates = np.where(self._conditions.factored & ~self._in_logs, rates * self._states, rates)
        simpson = (rates[:-2:2] + 4 * rates[1::2] + rates[2::2]) * (np.diff(self._t[::2]) / 6)[:, None]
        gaps = np.vstack([np.zeros(species), simpson.cumsum(axis=0)]) - self._levels
        misses = (gaps[self._lag :] - gaps[: -self._lag]) * self._weights
        return np.asarray(np.fmax(np.fmin(misses, _FAR_OFF), -_FAR_OFF).ravel())
