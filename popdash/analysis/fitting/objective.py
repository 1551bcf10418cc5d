"""What a fit minimises: residuals of the model against the counts, as a function of the free values."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from popdash.analysis.fitting.losses import LOG_LOSS, POISSON_LOSS, SCALED_LOSS, sum_of_squares
from popdash.analysis.fitting.runs import FINE, Care, run_of
from popdash.analysis.fitting.target import Target
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import with_usual_method
from popdash.solvers.trajectory import Trajectory

_OPEN = (-math.inf, math.inf)
_LARGEST_LOG = 300.0  # a product of two such values still fits in a float
# A miss is capped, so that a run which fails or explodes has a cost that is huge but finite.
_FAR_OFF = 1e6  # in a series' largest count
_FAR_OFF_IN_LOGS = 100.0


def _kept_sign(value: float, bounds: tuple[float, float], keeps_sign: bool) -> float:
    """The sign that a parameter must keep, or 0 if it may cross zero. Bounds have the last word."""
    low, high = bounds
    if low >= 0:
        return 1.0
    if high <= 0:
        return -1.0
    invited_across = math.isfinite(low) if value > 0 else math.isfinite(high)
    if invited_across or not keeps_sign:
        return 0.0
    return float(np.sign(value))


def _far_off(target: Target) -> Floats:
    sizes = np.maximum(target.sizes, target.means)
    if target.loss == LOG_LOSS:
        return np.full(len(sizes), _FAR_OFF_IN_LOGS)
    if target.loss == SCALED_LOSS:
        return _FAR_OFF * sizes / target.means
    if target.loss == POISSON_LOSS:
        return np.sqrt(_FAR_OFF * sizes)
    return _FAR_OFF * sizes


class Objective:
    """Values are the parameters followed by the start values. A point has a coordinate for each free one.

    A value whose sign is fixed is `logged`: its coordinate is its logarithm, so units do not matter.
    Any other counts in its `typical` size, which by default is the size it was given.
    `lowest` and `highest` are the bounds, as coordinates.
    """

    def __init__(
        self,
        problem: Problem,
        target: Target,
        free: Collection[str],
        bounds: Mapping[str, tuple[float, float]] | None = None,
        typical: Floats | None = None,
    ) -> None:
        self.target = target
        self.problem = with_usual_method(problem, t_end=float(target.t[-1]))
        self.bounds = dict(bounds or {})
        self.names = [*problem.params, *problem.start]
        self.given = np.array([*problem.params.values(), *problem.start.values()])
        self.free = np.array([name in free for name in self.names])
        self.free_names = [name for name in self.names if name in free]
        self._far = _far_off(target)

        signs = self._signs()[self.free]
        self.logged = signs != 0
        self.rates = self.logged & np.isin(self.free_names, list(problem.params))  # the logged parameters
        counted = np.r_[np.zeros(len(problem.params)), target.sizes[: len(problem.start)]]
        self.typical = np.maximum(np.abs(self.given), counted) if typical is None else typical
        sizes = self.typical[self.free]
        self._ends = np.array([self.bounds.get(name, _OPEN) for name in self.free_names]).reshape(-1, 2).T
        sizes = np.minimum(np.where(sizes > 0, sizes, 1.0), self._ends[1] - self._ends[0])
        self._units = np.where(self.logged, signs, sizes)  # a logarithm's unit carries its sign

        ends = np.sort(self._ends / self._units, axis=0)
        with np.errstate(divide="ignore"):
            self.lowest, self.highest = np.where(self.logged, np.log(np.maximum(ends, 0)), ends)

    def _signs(self) -> Floats:
        populations = self.problem.model.populations
        signs = [
            _kept_sign(value, self.bounds.get(name, _OPEN), keeps_sign=all(populations))
            for name, value in self.problem.params.items()
        ]
        return np.array([*signs, *populations], dtype=float)

    def values(self, point: Floats) -> Floats:
        """All values, held ones included."""
        sizes = np.exp(np.minimum(np.maximum(point, -_LARGEST_LOG), _LARGEST_LOG))
        values = self.given.copy()
        values[self.free] = self._units * np.where(self.logged, sizes, point)
        if self.bounds:
            values[self.free] = values[self.free].clip(*self._ends)  # exp(ln x) is not quite x
        return values

    def point(self, values: Floats) -> Floats:
        """The nearest point within the bounds. Held values are passed over."""
        scaled = values[self.free] / self._units
        logs = np.log(np.maximum(np.abs(scaled), math.exp(-_LARGEST_LOG)))
        return self.within_bounds(np.where(self.logged, logs, scaled))

    def within_bounds(self, point: Floats) -> Floats:
        return np.asarray(point.clip(self.lowest, self.highest))

    def problem_with(self, values: Floats) -> Problem:
        numbers = values.tolist()
        count = len(self.problem.params)
        return self.problem._replace(
            params=dict(zip(self.problem.params, numbers[:count], strict=True)),
            start=dict(zip(self.problem.start, numbers[count:], strict=True)),
        )

    def problem_at(self, point: Floats) -> Problem:
        return self.problem_with(self.values(point))

    def run(self, point: Floats, care: Care = FINE, t_end: float | None = None) -> Trajectory:
        problem = self.problem_at(point)
        if t_end is not None:
            problem = problem._replace(t_end=t_end)
        if self.target.has_increments:
            care = care.for_differences()
        return run_of(problem, care)

    def misses(self, point: Floats, care: Care = FINE) -> Floats:
        """Model minus counts, shape (times, series), and 0 without a count. A failed run is far off."""
        misses = self.target.misses(self.run(point, care))
        return np.where(self.target.used, np.fmax(np.fmin(misses, self._far), -self._far), 0.0)

    def residuals(self, point: Floats, care: Care = FINE) -> Floats:
        return self.misses(point, care)[self.target.used]

    def cost(self, point: Floats, care: Care = FINE) -> float:
        return sum_of_squares(self.residuals(point, care))
