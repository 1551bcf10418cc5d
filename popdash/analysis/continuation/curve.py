"""A branch of equilibria as a curve in the space of the species and one parameter.

Absent species that have a per-capita change are held at zero, and the conditions of the others, the *free* species,
are solved. Branches that meet on an axis are then separate curves, each smooth at the meeting.

A *point* is an array with a coordinate for each free species, and last the parameter's position in the sweep.
A species x has the coordinate asinh(x / scale) / compression. That is linear near zero, so a curve can reach an axis,
and logarithmic far from it, so a curve can cross many decades in few steps.
"""

from collections.abc import Callable

import numpy as np

from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.equilibria.conditions import TINY, Mask, conditions_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem

_COMPRESSION = 8.0  # a species changing e-fold counts as one part in this many of the parameter's range

# All distances below are between points, so 1 is the parameter's whole range.
_ZERO_COORDINATE = 1e-12  # zero but for round-off
_NUDGE = 1e-7  # for a slope by a difference; near the square root of round-off, where that is most accurate

_MOST_CORRECTIONS = 8  # from a good guess Newton's method needs three or four; a shorter step is better than more
_SOLVED_RESIDUAL = 1e-13  # round-off
_SOLVED_MOVE = 1e-10  # the next move would be about its square

_BRACKET_WIDTH = 1e-11  # a little above the round-off in a point
_STRAIGHT = 1e-6  # a chord this short strays from the curve by about its square, which is round-off
_LONGEST_CORRECTION = 0.25  # as a share of the bracket; a longer one has probably jumped to a crossing branch

# A bifurcation is located less exactly than other points, since the conditions are singular there.
_ON_AXIS = 1e-7
_ROUGHLY_MET = 1e-4  # beside a condition's terms; at a pole or a switch it misses by about their whole size


class Curve:
    """The equilibria in which the `free` species are solved for. `positive` marks those that may not be negative."""

    def __init__(self, problem: Problem, sweep: Sweep, free: Mask, scales: Floats, positive: Mask) -> None:
        self.sweep = sweep
        self.free = free
        self._conditions = conditions_of(problem.model)
        self.dynamics = self._conditions.dynamics
        self._scales = scales[free]
        self._positive = positive[free]
        self._free_block = np.ix_(free, free)
        self._params = problem.param_array
        self._swept_index = list(problem.params).index(sweep.name)

    def point(self, state: Floats, value: float) -> Floats:
        coordinates = np.arcsinh(state[self.free] / self._scales) / _COMPRESSION
        return np.append(coordinates, self.sweep.position(value))

    def state(self, point: Floats) -> Floats:
        """The state at a point, with what is zero but for round-off made exactly so."""
        coordinates = point[:-1]
        return self._state_at(np.where(np.abs(coordinates) < _ZERO_COORDINATE, 0, coordinates))

    def value(self, point: Floats) -> float:
        """The parameter's value at a point."""
        return self.sweep.value(point[-1])

    def _state_at(self, coordinates: Floats) -> Floats:
        state = np.zeros(len(self.free))
        state[self.free] = self._scales * np.sinh(_COMPRESSION * coordinates)
        return state

    def _params_at(self, position: float) -> Floats:
        """One array is reused, so the result lasts only until the next call."""
        self._params[self._swept_index] = self.sweep.value(position)
        return self._params

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """The free species' conditions at a point, and their slopes with respect to each of its coordinates."""
        state, position = self._state_at(point[:-1]), point[-1]
        values, _, by_species = self._conditions.at(state, self._params_at(position))
        slopes = np.empty((len(point) - 1, len(point)))

        # The chain rule: x = scale sinh(c u) gives dx/du = c sqrt(scale^2 + x^2).
        stretch = _COMPRESSION * np.hypot(self._scales, state[self.free])
        slopes[:, :-1] = by_species[self._free_block] * stretch

        # The slope for the parameter is a difference, since the derivative of x^p by p is undefined at x = 0.
        # It is taken towards the middle, as the model may be undefined outside the range.
        nudge = _NUDGE if position < 0.5 else -_NUDGE
        nudged = self._conditions.values(state, self._params_at(position + nudge))
        slopes[:, -1] = (nudged - values)[self.free] / nudge

        # Each condition is divided by its steepest slope, which takes out its units.
        steepest = np.maximum(np.abs(slopes).max(axis=1, initial=0), TINY)
        return values[self.free] / steepest, slopes / steepest[:, None]

    def tangent(self, point: Floats) -> Floats:
        """The direction in which no condition changes, of length 1. It may point either way along the curve."""
        _, slopes = self._linearised(point)
        if not len(slopes):
            return np.ones(1)  # no species is free, so only the parameter moves
        _, _, directions = np.linalg.svd(np.nan_to_num(slopes))
        return np.asarray(directions[-1])

    def corrected(self, guess: Floats, direction: Floats) -> Floats | None:
        """The point of the curve that Newton's method reaches from `guess`, moving at right angles to `direction`."""
        point = guess.copy()
        for _ in range(_MOST_CORRECTIONS):
            residuals, slopes = self._linearised(point)
            if not np.isfinite(slopes).all():
                return None
            if np.abs(residuals).max(initial=0) < _SOLVED_RESIDUAL:
                return point
            try:
                move = np.linalg.solve(np.vstack([slopes, direction]), np.append(residuals, 0.0))
            except np.linalg.LinAlgError:
                return None
            point -= move
            if np.abs(move).max() < _SOLVED_MOVE:
                return point
        return None

    def eigenvalues(self, point: Floats) -> Complex:
        """NaN where the equations have no slope."""
        state = self.state(point)
        values, _, slopes = self._conditions.at(state, self._params_at(point[-1]))
        # By the product rule a change x g has the slopes x dg/dy, plus g on the diagonal. On the curve a free
        # species has g = 0, and leaving out the round-off in it keeps a centre exactly neutral.
        factors = np.where(self._conditions.factored, state, 1)
        jacobian = slopes * factors[:, None] + np.diag(np.where(self.free, 0, values))
        if not np.isfinite(jacobian).all():
            return np.full(len(state), complex(np.nan))
        return self.dynamics.eigenvalues(jacobian)

    def is_equilibrium(self, point: Floats) -> bool:
        """Whether a located bifurcation meets the conditions, and is not a point of a chord across a jump."""
        coordinates = point[:-1]
        state = self._state_at(np.where(np.abs(coordinates) < _ON_AXIS, 0, coordinates))
        values, sizes, _ = self._conditions.at(state, self._params_at(point[-1]))
        met = np.abs(values) <= _ROUGHLY_MET * sizes
        return bool(met[state != 0].all())

    def is_allowed(self, point: Floats) -> bool:
        """Whether a point is within the parameter's range, and has no negative population."""
        coordinates, position = point[:-1], point[-1]
        return 0 <= position <= 1 and bool((coordinates[self._positive] > -_ZERO_COORDINATE).all())

    def bisect(self, good: Floats, bad: Floats, is_good: Callable[[Floats], bool]) -> tuple[Floats, Floats]:
        """Two points very close on either side of where `is_good` stops holding, between two points of the curve."""
        direction = (bad - good) / np.linalg.norm(bad - good)
        while (width := np.abs(bad - good).max()) > _BRACKET_WIDTH:
            middle = (good + bad) / 2
            if width > _STRAIGHT:
                on_curve = self.corrected(middle, direction)
                if on_curve is not None and np.abs(on_curve - middle).max() < _LONGEST_CORRECTION * width:
                    middle = on_curve
            if is_good(middle):
                good = middle
            else:
                bad = middle
        return good, bad
