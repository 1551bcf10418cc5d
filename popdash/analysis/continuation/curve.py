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
from popdash.analysis.continuation.swept_totals import SweptTotals
from popdash.analysis.equilibria.conditions import TINY, Mask, conditions_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem

_COMPRESSION = 8.0  # a species changing e-fold counts as one part in this many of the parameter's range

# All distances below are between points, so 1 is the parameter's whole range.
_ZERO_COORDINATE = 1e-12  # zero but for round-off
_NUDGE = 1e-7  # for a slope by a difference; near the square root of round-off, where that is most accurate

_FLAT = 1e-6  # beside its terms: a condition that a total makes redundant may have no slope but round-off

_MOST_CORRECTIONS = 8  # from a good guess Newton's method needs three or four; a shorter step is better than more
_SOLVED_RESIDUAL = 1e-13  # round-off
_SOLVED_MOVE = 1e-10  # the next move would be about its square

_LARGEST_RESIDUAL = 1e-8  # before a move that short; a larger one cannot be removed

_BRACKET_WIDTH = 1e-11  # a little above the round-off in a point
_STRAIGHT = 1e-6  # a chord this short strays from the curve by about its square, which is round-off
_LONGEST_CORRECTION = 0.25  # as a share of the bracket; a longer one has probably jumped to a crossing branch

# A bifurcation is located less exactly than other points, since the conditions are singular there.
_ON_AXIS = 1e-7
_AT_BOUNDARY = 1e-6  # steps can fail this near one, since beyond it the equations may be undefined
_ROUGHLY_MET = 1e-4  # beside a condition's terms; at a pole or a switch it misses by about their whole size


def _solve(matrix: Floats, wanted: Floats) -> Floats:
    """With totals there are more conditions than unknowns. They agree on the curve, so least squares meets them all."""
    if matrix.shape[0] == matrix.shape[1]:
        return np.asarray(np.linalg.solve(matrix, wanted), dtype=float)
    return np.asarray(np.linalg.lstsq(matrix, wanted)[0], dtype=float)


class Curve:
    """The equilibria in which the `free` species are solved for. `positive` marks those that may not be negative."""

    def __init__(
        self, problem: Problem, sweep: Sweep, totals: SweptTotals, free: Mask, scales: Floats, positive: Mask
    ) -> None:
        self.sweep = sweep
        self.free = free
        self._conditions = conditions_of(problem.model, totals.count)
        self._totals = totals
        self.dynamics = self._conditions.dynamics
        self._scales = scales[free]
        self._positive = positive[free]
        self._rows = self._conditions.binding(free)
        self._free_block = np.ix_(self._rows, free)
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
        value = self.sweep.value(position)
        self._params[self._swept_index] = value
        if not self._totals.count:
            return self._params
        held = self._totals.at(value)
        if held is None:
            return np.full(len(self._params) + self._totals.count * (len(self.free) + 1), np.nan)
        return held.after(self._params)

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """The conditions of the free species and the totals, and their slopes with respect to each coordinate."""
        state, position = self._state_at(point[:-1]), point[-1]
        values, sizes, by_species = self._conditions.at(state, self._params_at(position))
        slopes = np.empty((np.count_nonzero(self._rows), len(point)))

        # The chain rule: x = scale sinh(c u) gives dx/du = c sqrt(scale^2 + x^2).
        stretch = _COMPRESSION * np.hypot(self._scales, state[self.free])
        slopes[:, :-1] = by_species[self._free_block] * stretch

        # The slope for the parameter is a difference, since the derivative of x^p by p is undefined at x = 0.
        # It is taken towards the middle, as the model may be undefined outside the range.
        nudge = _NUDGE if position < 0.5 else -_NUDGE
        nudged = self._conditions.values(state, self._params_at(position + nudge))
        slopes[:, -1] = (nudged - values)[self._rows] / nudge

        # Each condition is divided by its steepest slope, which takes out its units.
        steepest = np.maximum(np.abs(slopes).max(axis=1, initial=0), TINY)
        if self._totals.count:
            steepest = np.maximum(steepest, _FLAT * sizes[self._rows])
        return values[self._rows] / steepest, slopes / steepest[:, None]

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
                move = _solve(np.vstack([slopes, direction]), np.append(residuals, 0.0))
            except np.linalg.LinAlgError:
                return None
            point -= move
            if np.abs(move).max() < _SOLVED_MOVE:
                # Least squares also halts where the conditions are only as near zero as they get.
                return point if np.abs(residuals).max() < _LARGEST_RESIDUAL else None
        return None

    def eigenvalues(self, point: Floats) -> Complex:
        """NaN where the equations have no slope."""
        state = self.state(point)
        values, _, slopes = self._conditions.at(state, self._params_at(point[-1]))
        # By the product rule a change x g has the slopes x dg/dy, plus g on the diagonal. On the curve a free
        # species has g = 0, and leaving out the round-off in it keeps a centre exactly neutral.
        count = len(state)
        factors = np.where(self._conditions.factored, state, 1)[:, None]
        jacobian = np.where(factors == 0, 0, slopes[:count] * factors)  # x dg/dy goes to 0 with x, however steep g is
        jacobian += np.diag(np.where(self.free, 0, values[:count]))
        held = self._totals.at(self.value(point))
        if held is None or not np.isfinite(jacobian).all():
            return np.full(count, complex(np.nan))
        return self.dynamics.eigenvalues(held.within(jacobian, state))

    def is_equilibrium(self, point: Floats) -> bool:
        """Whether a located bifurcation meets the conditions, and is not a point of a chord across a jump."""
        coordinates = point[:-1]
        state = self._state_at(np.where(np.abs(coordinates) < _ON_AXIS, 0, coordinates))
        values, sizes, _ = self._conditions.at(state, self._params_at(point[-1]))
        met = np.abs(values) <= _ROUGHLY_MET * sizes
        return bool(met[: len(state)][state != 0].all())

    def is_leaving_range(self, point: Floats, heading: Floats) -> bool:
        """Whether a point is as good as at the end of the range that it is heading for."""
        to_go = 1 - point[-1] if heading[-1] > 0 else point[-1]
        return bool(to_go < _AT_BOUNDARY)

    def is_reaching_axis(self, point: Floats, heading: Floats) -> bool:
        """Whether a falling population is as good as at zero."""
        falling = self._positive & (heading[:-1] < 0)
        return bool((point[:-1][falling] < _AT_BOUNDARY).any())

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
