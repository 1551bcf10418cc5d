"""Equilibria of a set of species whose conditions are linear, as in Lotka-Volterra models.

With the absent species at zero the conditions read A x = b. That has no solution, one, or a whole line or plane of
them, and the singular value decomposition of A tells which. So none can be missed.
"""

from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import LOOSE_TOLERANCE, TINY, Mask
from popdash.analysis.equilibria.roots import Root, RootProblem
from popdash.solvers.codegen.native import Floats

_SCALING_ROUNDS = 12  # each about halves an imbalance in decades, so these undo any that a float can hold
_NEAR_ONE = (0.2, 5)  # the range in which the largest entry of a row or column needs no more scaling

# These apply once A is scaled. Each is a share of the largest number of its kind, and well above round-off (1e-16).
_ZERO_SINGULAR_VALUE = 1e-11  # a smaller one marks a direction in which the solution is free
_LARGEST_RESIDUAL = 1e-8  # a larger one means that the conditions contradict each other
_ZERO_COMPONENT = 1e-12  # of a solution, or of a free direction
_ZERO_SHARE = 1e-11  # of the terms of a condition
_CLEARLY_POSITIVE = 1e-9  # a family whose populations cannot all exceed this only touches an axis

_FAR_AWAY = 1e3  # a line without an end is drawn out to this many times the size of its point


class _Solutions(NamedTuple):
    """`point`, plus any sum of multiples of the columns of `directions`."""

    point: Floats
    directions: Floats


def _equilibrate(matrix: Floats) -> tuple[Floats, Floats]:
    """Row and column scales that bring entries near 1, so that the rank does not depend on units.

    This is Ruiz's iteration: divide each row and each column by the square root of its largest entry.
    """
    row_scales = np.ones(matrix.shape[0])
    column_scales = np.ones(matrix.shape[1])
    low, high = _NEAR_ONE
    for _ in range(_SCALING_ROUNDS):
        scaled = np.abs(matrix) / row_scales[:, None] / column_scales
        by_row = scaled.max(axis=1)
        by_column = scaled.max(axis=0)
        if all(low < largest < high for largest in (*by_row, *by_column) if largest):
            break
        row_scales *= np.sqrt(np.where(by_row > 0, by_row, 1))
        column_scales *= np.sqrt(np.where(by_column > 0, by_column, 1))
    return row_scales, column_scales


def _scales(matrix: Floats, wanted: Floats, typical: Floats) -> tuple[Floats, Floats]:
    """Scales for the rows and columns of A, which take b into account as one more column."""
    row_scales, column_scales = _equilibrate(np.c_[matrix, wanted])
    # A species that is in no condition has a column of zeros, so only its typical size can scale it.
    wanted_scale = column_scales[-1] if wanted.any() else 1
    return row_scales, np.where(matrix.any(axis=0), column_scales[:-1], wanted_scale / typical)


def _solve(matrix: Floats, wanted: Floats) -> _Solutions | None:
    """Every x for which matrix @ x = wanted, if there is any."""
    left, singular_values, right = np.linalg.svd(matrix)
    rank = int((singular_values > _ZERO_SINGULAR_VALUE * singular_values[0]).sum())
    pseudoinverse = right[:rank].T / singular_values[:rank] @ left[:, :rank].T
    point = pseudoinverse @ wanted
    point += pseudoinverse @ (wanted - matrix @ point)  # solving again for what is left over removes round-off
    if np.abs(matrix @ point - wanted).max() > _LARGEST_RESIDUAL * np.abs(wanted).max():
        return None
    directions = right[rank:].T
    return _Solutions(point, np.where(np.abs(directions) > _ZERO_COMPONENT, directions, 0))


def _inner_point(family: _Solutions, positive: Mask, size: float) -> Floats | None:
    """A member of a family at which every `positive` variable is above zero, if there is one."""
    point, directions = family
    if not positive.any():
        return np.asarray(point + size * directions.sum(axis=1))
    from scipy.optimize import linprog  # slow to import, and families are rare

    # A linear programme, in units of `size`. Its unknowns are a move along each direction, and a clearance of at
    # most 1. It makes the clearance as large as it can while point + directions @ moves >= clearance.
    count = directions.shape[1]
    best = linprog(
        c=[0] * count + [-1],
        A_ub=np.c_[-directions[positive], np.ones(positive.sum())],
        b_ub=point[positive] / size,
        bounds=[(None, None)] * count + [(None, 1)],
    )
    if not best.success:
        return None
    moves, clearance = best.x[:count], best.x[-1]
    if clearance <= _CLEARLY_POSITIVE:
        return None
    return np.asarray(point + size * directions @ moves)


def _line_ends(point: Floats, direction: Floats, positive: Mask, size: float) -> Floats:
    """On either side of a point of a line, where the first population reaches zero, or else far away."""
    bounded = positive & (direction != 0)
    moves_to_zero = -point[bounded] / direction[bounded]
    backwards = max(moves_to_zero[moves_to_zero < 0], default=-_FAR_AWAY * size)
    forwards = min(moves_to_zero[moves_to_zero > 0], default=_FAR_AWAY * size)
    return np.asarray(point + np.outer([backwards, forwards], direction))


def _adds_nothing(problem: RootProblem, matrix: Floats, state: Floats, present: Mask) -> Mask:
    """For each species that is present, whether its terms are mere round-off in every condition that has them."""
    _, sizes, _ = problem.conditions.at(state, problem.params)
    binding = problem.conditions.binding(present)
    shares = np.abs(matrix * state[present]) / np.maximum(sizes[binding], TINY)[:, None]
    return np.asarray((shares.max(axis=0) < _ZERO_SHARE) & matrix.any(axis=0))


def linear_root(problem: RootProblem, present: Mask) -> Root | None:
    """The equilibrium, or the family of them, in which just the `present` species are not zero."""
    conditions, params = problem.conditions, problem.params
    positive, typical = problem.positive[present], problem.typical[present]
    binding = conditions.binding(present)

    # A linear condition is its value at the origin, plus its slopes times the state.
    state = np.zeros(len(present))
    at_origin, _, slopes = conditions.at(state, params)
    matrix = slopes[np.ix_(binding, present)]
    wanted = -at_origin[binding]
    if not np.isfinite(matrix).all() or not np.isfinite(wanted).all():
        return None
    has_no_species = ~matrix.any(axis=1)
    if wanted[has_no_species].any():
        return None  # a condition such as 0 = 1

    row_scales, column_scales = _scales(matrix, wanted, typical)
    solutions = _solve(matrix / row_scales[:, None] / column_scales, wanted / row_scales)
    if solutions is None:
        return None
    dimension = solutions.directions.shape[1]
    size = float(np.abs(solutions.point).max() or (typical * column_scales).max())
    point = _inner_point(solutions, positive, size) if dimension else solutions.point
    if point is None:
        return None

    state[present] = point / column_scales
    if (state[present][positive] <= 0).any():
        return None
    if not dimension:
        vanishing = (np.abs(point) <= _ZERO_COMPONENT * size) | _adds_nothing(problem, matrix, state, present)
        if vanishing.any():
            return None  # a species is really at zero, so a smaller set has this root
    if not conditions.hold(state, params, binding, LOOSE_TOLERANCE):
        return None

    if dimension != 1:
        return Root(state, dimension)
    ends = np.zeros((2, len(state)))
    ends[:, present] = _line_ends(point, solutions.directions[:, 0], positive, size) / column_scales
    return Root(state, dimension, ends)
