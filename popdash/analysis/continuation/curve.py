"""Follows one branch of equilibria by pseudo-arclength continuation.

Absent species that have a per-capita rate are held at zero, and the others' per-capita rates are
solved for. Branches that meet on an axis are then separate problems, each regular at the meeting.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popdash.analysis.equilibria.conditions import Mask, conditions_of
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem

_LONGEST_STEP, _SHORTEST_STEP = 0.03, 1e-8
_MOST_POINTS = 3000
_COMPRESSION = 8.0  # a state changing e-fold counts as one part in this many of the parameter's range
_FAR = 3.0  # in those units: a branch on its way to infinity


@dataclass(frozen=True)
class Sweep:
    """A parameter's range, as positions from 0 to 1. A range of many decades is logarithmic."""

    name: str
    low: float
    high: float

    @property
    def log(self) -> bool:
        return self.low > 0 and self.high > 99 * self.low

    def value(self, position: float) -> float:
        if self.log:
            return float(self.low * math.exp(min(position, 2.0) * math.log(self.high / self.low)))
        return float(self.low + position * (self.high - self.low))

    def position(self, value: float) -> float:
        return (
            math.log(value / self.low) / math.log(self.high / self.low)
            if self.log
            else (value - self.low) / (self.high - self.low)
        )

    def values(self, count: int) -> Floats:
        """At the middles of `count` equal parts."""
        return np.array([self.value((index + 0.5) / count) for index in range(count)])


class Curve:
    """Equilibria with the `free` variables solved for. A point is (their scaled values, the parameter's position)."""

    def __init__(self, problem: Problem, sweep: Sweep, free: Mask, scales: Floats, positive: Mask) -> None:
        self.problem, self.sweep, self.free = problem, sweep, free
        self._scales, self._positive = scales[free], positive[free]
        self._params, self._slot = problem.param_array, list(problem.params).index(sweep.name)
        self._balance = conditions_of(problem.model)
        self._block = np.ix_(free, free)

    def point(self, state: Floats, value: float) -> Floats:
        return np.append(np.arcsinh(state[self.free] / self._scales) / _COMPRESSION, self.sweep.position(value))

    def state(self, point: Floats) -> Floats:
        state = np.zeros(len(self.free))
        state[self.free] = self._scales * np.sinh(_COMPRESSION * np.where(np.abs(point[:-1]) < 1e-12, 0, point[:-1]))
        return state

    def _params_at(self, position: float) -> Floats:
        self._params[self._slot] = self.sweep.value(position)
        return self._params

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        n, state = len(self.free), np.zeros(len(self.free))
        state[self.free] = self._scales * np.sinh(_COMPRESSION * point[:-1])
        # By a difference, since the derivative of x^p with respect to p is undefined at x = 0.
        nudge = 1e-7 if point[-1] < 0.5 else -1e-7
        values, nudged = (self._balance.native(0.0, state, self._params_at(point[-1] + shift)) for shift in (0, nudge))
        matrix = np.empty((len(point) - 1, len(point)))
        matrix[:, :-1] = values[2 * n :].reshape(n, n)[self._block] * (
            _COMPRESSION * np.hypot(self._scales, state[self.free])
        )
        matrix[:, -1] = (nudged[:n] - values[:n])[self.free] / nudge
        weights = np.maximum(np.abs(matrix).max(axis=1, initial=0), 1e-300)
        return values[:n][self.free] / weights, matrix / weights[:, None]

    def tangent(self, point: Floats) -> Floats:
        matrix = self._linearised(point)[1]
        return np.asarray(np.linalg.svd(np.nan_to_num(matrix))[2][-1]) if len(matrix) else np.ones(1)

    def corrected(self, guess: Floats, direction: Floats) -> Floats | None:
        """The point of the curve on the plane through `guess` that is normal to `direction`."""
        point = guess.copy()
        for _ in range(8):
            residual, matrix = self._linearised(point)
            if not np.isfinite(matrix).all():
                return None
            if np.abs(residual).max(initial=0) < 1e-13:
                return point
            try:
                move = np.linalg.solve(np.vstack([matrix, direction]), np.append(residual, 0.0))
            except np.linalg.LinAlgError:
                return None
            point -= move
            if np.abs(move).max() < 1e-10:
                return point
        return None

    def eigenvalues(self, point: Floats) -> Complex:
        # A present species' per-capita rate is zero here. Leaving out its round-off keeps a centre exact.
        state, factored = self.state(point), self._balance.factored
        growth, _, slopes = self._balance.at(state, self._params_at(point[-1]))
        matrix = slopes * np.where(factored, state, 1)[:, None] + np.diag(np.where(self.free, 0, growth))
        return (
            np.linalg.eigvals(matrix).astype(complex)
            if np.isfinite(matrix).all()
            else np.full(len(matrix), complex(np.nan))
        )

    def is_at_rest(self, point: Floats) -> bool:
        state = self.state(point)
        state[self.free] = np.where(np.abs(point[:-1]) < 1e-7, 0, state[self.free])
        values, sizes, _ = self._balance.at(state, self._params_at(point[-1]))
        return bool((np.abs(values) <= 1e-4 * sizes)[self.free & (state != 0)].all())

    def allowed(self, point: Floats) -> bool:
        return 0 <= point[-1] <= 1 and bool((point[:-1][self._positive] > -1e-12).all())

    def edge(self, good: Floats, bad: Floats, is_good: Callable[[Floats], bool]) -> tuple[Floats, Floats]:
        """Two points very close on either side of where `is_good` stops holding."""
        direction = (bad - good) / np.linalg.norm(bad - good)
        while np.abs(bad - good).max() > 1e-11:
            middle = (good + bad) / 2
            # Over so short a way the chord is on the curve, and near a crossing the corrector could stray.
            on_curve = self.corrected(middle, direction) if np.abs(bad - good).max() > 1e-6 else None
            if on_curve is not None and np.abs(on_curve - middle).max() < np.abs(bad - good).max() / 4:
                middle = on_curve
            good, bad = (middle, bad) if is_good(middle) else (good, middle)
        return good, bad

    def _follow(self, first: Floats, direction: Floats) -> tuple[list[Floats], bool]:
        """The points after `first`, and whether they came round to it."""
        points, step = [first], _LONGEST_STEP / 16
        while len(points) < _MOST_POINTS and step > _SHORTEST_STEP and not out_of_time():
            last = points[-1]
            guess = last + step * direction
            point = self.corrected(guess, direction)
            tangent = direction if point is None else self.tangent(point)
            # A point far from its guess, or a sudden turn, may be on another branch.
            swerves = abs(tangent @ direction) < 0.95 and step > 1e-5
            if point is None or np.linalg.norm(point - guess) > 0.08 * step or swerves:
                step /= 2
                continue
            if not self.allowed(point):
                end = self.edge(last, point, self.allowed)[0]
                end[:-1][np.abs(end[:-1]) < 1e-9] = 0
                return [*points[1:], *([end] if np.abs(end - last).max() > 1e-9 else [])], False
            if len(points) > 8 and distance_to_path(first, np.array([last, point])) < 0.1 * step:
                return [*points[1:], first], True
            points.append(point)
            if np.abs(point[:-1]).max(initial=0) > _FAR:
                break
            direction = tangent * np.sign(tangent @ (point - last))
            step = min(1.6 * step, _LONGEST_STEP, 0.012 / max(abs(direction[-1]), 1e-9))
        return points[1:], False

    def through(self, first: Floats) -> Floats:
        """The whole branch through a point, shape (points, free variables + 1)."""
        direction = self.tangent(first)
        direction *= 1 if direction[-1] >= 0 else -1
        ahead, closed = self._follow(first, direction)
        behind = [] if closed else self._follow(first, -direction)[0]
        return np.array([*behind[::-1], first, *ahead])


def distance_to_path(point: Floats, path: Floats) -> float:
    if len(path) == 1:
        return float(np.linalg.norm(point - path[0]))
    chords = np.diff(path, axis=0)
    shares = np.clip(((point - path[:-1]) * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300), 0, 1)
    return float(np.linalg.norm(path[:-1] + shares[:, None] * chords - point, axis=1).min())
