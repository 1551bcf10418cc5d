"""Equilibria with a given set of species present: by linear algebra, or by a search in logarithms."""

import math
from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import EquilibriumConditions, Mask
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats, call

_RANK_TOLERANCE = 1e-11
_ITERATIONS = 90
_LONGEST_MOVE = 2.5  # in ln x
_SAME = 1e-5  # relative distance within which two roots are one
_MOST_ROOTS = 40


class Root(NamedTuple):
    """A point, or one state of a family of `dimension` 1 or more. `points` lie along a line."""

    state: Floats
    dimension: int = 0
    points: Floats | None = None


def _equilibrated(matrix: Floats) -> tuple[Floats, Floats]:
    """Row and column scales that bring entries near 1, so that the rank does not depend on units."""
    rows, columns = np.ones(len(matrix)), np.ones(matrix.shape[1])
    for _ in range(12):
        scaled = np.abs(matrix) / rows[:, None] / columns
        by_row, by_column = scaled.max(axis=1), scaled.max(axis=0)
        if all(0.2 < size < 5 for size in (*by_row, *by_column) if size):
            break
        rows *= np.sqrt(np.where(by_row > 0, by_row, 1))
        columns *= np.sqrt(np.where(by_column > 0, by_column, 1))
    return rows, columns


def _inside(point: Floats, directions: Floats, positive: Mask, size: float) -> Floats | None:
    """A point of an affine family at which every `positive` variable is above zero."""
    if not positive.any():
        return np.asarray(point + size * directions.sum(axis=1))
    from scipy.optimize import linprog  # slow to import, and families are rare

    count = directions.shape[1]
    limits = np.c_[-directions[positive], np.ones(positive.sum())]
    best = linprog([0] * count + [-1], limits, point[positive] / size, bounds=[(None, None)] * count + [(None, 1)])
    return point + size * directions @ best.x[:count] if best.success and best.x[-1] > 1e-9 else None


def linear_root(
    balance: EquilibriumConditions, params: Floats, present: Mask, positive: Mask, typical: Floats
) -> list[Root]:
    binding, state = balance.binding(present), np.zeros(len(present))
    constants, _, slopes = balance.at(state, params)
    matrix, wanted = slopes[np.ix_(binding, present)], -constants[binding]
    if not np.isfinite(matrix).all() or not np.isfinite(wanted).all() or wanted[~matrix.any(axis=1)].any():
        return []
    rows, columns = _equilibrated(np.c_[matrix, wanted])
    columns = np.where(matrix.any(axis=0), columns[:-1], (columns[-1] if wanted.any() else 1) / typical[present])
    scaled = matrix / rows[:, None] / columns
    left, singular, right = np.linalg.svd(scaled)
    rank = int((singular > _RANK_TOLERANCE * singular[0]).sum())
    inverse = right[:rank].T / singular[:rank] @ left[:, :rank].T
    point = inverse @ (wanted / rows)
    point += inverse @ (wanted / rows - scaled @ point)
    if np.abs(scaled @ point - wanted / rows).max() > 1e-8 * np.abs(wanted / rows).max():
        return []
    directions = np.where(np.abs(right[rank:].T) > 1e-12, right[rank:].T, 0)
    size = float(np.abs(point).max() or (typical[present] * columns).max())
    if rank < len(point):
        inner = _inside(point, directions, positive[present], size)
        if inner is None:
            return []
        point = inner
    state[present] = point / columns
    # A species that adds nothing to any condition is at zero, and a smaller set has this root.
    shares = np.abs(matrix * state[present]) / np.maximum(balance.at(state, params)[1][binding], 1e-300)[:, None]
    vanishing = (np.abs(point) <= 1e-12 * size) | ((shares.max(axis=0) < 1e-11) & matrix.any(axis=0))
    if (state[present & positive] <= 0).any() or (rank == len(point) and vanishing.any()):
        return []
    if not balance.hold(state, params, binding, 1e-10):
        return []
    if len(point) - rank != 1:
        return [Root(state, len(point) - rank)]
    # The line's ends: where a population reaches zero, or else far away.
    along = directions[:, 0]
    bounded = positive[present] & (along != 0)
    stops = -point[bounded] / along[bounded]
    reach = [max(stops[stops < 0], default=-1e3 * size), min(stops[stops > 0], default=1e3 * size)]
    points = np.zeros((2, len(state)))
    points[:, present] = (point + np.outer(reach, along)) / columns
    return [Root(state, 1, points)]


@inlined
def _solve_in_place(matrix: Floats) -> None:
    """Gauss-Jordan on a positive definite matrix with its right-hand side as a last column."""
    for pivot in range(len(matrix)):
        for row in range(len(matrix)):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                for column in range(pivot, len(matrix) + 1):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(len(matrix)):
        matrix[row, -1] /= matrix[row, row]


@compiled
def _newton(address: int, params: Floats, states: Floats, binding: Mask, converged: Mask) -> None:
    """Gauss-Newton in ln |x| from each row of `states`, in place. Zeros stay zero, and signs stay as they are."""
    n = states.shape[1]
    out, normal, slope = np.empty(n * (n + 2)), np.empty((n, n + 1)), np.empty(n)
    for start in range(len(states)):
        state, previous = states[start], 0.0
        for _ in range(_ITERATIONS):
            call(address, params, state, params, out)
            normal[:] = 0.0
            for row in range(n):
                weight = 1e-300
                for i in range(n):
                    slope[i] = out[(2 + row) * n + i] * state[i] if binding[row] and state[i] != 0 else 0.0
                    weight = max(weight, abs(slope[i]))
                if weight > 1e-300:
                    for i in range(n):
                        normal[i, n] -= slope[i] / weight * (out[row] / weight)
                        for j in range(n):
                            normal[i, j] += slope[i] / weight * (slope[j] / weight)
            for i in range(n):
                normal[i, i] += 1e-14 * normal[i, i] + 1e-26
            _solve_in_place(normal)
            move = 0.0
            for i in range(n):
                move += abs(normal[i, n])
                state[i] *= math.exp(min(max(normal[i, n], -_LONGEST_MOVE), _LONGEST_MOVE))
            if not move > 1e-13:
                break
            previous = move
        # Towards a root the moves shrink. Towards zero or infinity they go on until round-off ends them.
        converged[start] = previous < 0.1 and move < 1e-4


def _polished(balance: EquilibriumConditions, params: Floats, starts: Floats, binding: Mask) -> Floats:
    states, converged = starts.copy(), np.empty(len(starts), dtype=bool)
    _newton(balance.native.address, params, states, binding, converged)
    states = states[converged]
    return states[balance.hold(states, params, binding)]


def _only_at_the_limit(balance: EquilibriumConditions, params: Floats, state: Floats, binding: Mask) -> bool:
    """Whether a variable is so large or small that it has stopped mattering, though elsewhere it does."""
    factors = np.array([0.93, 1.07, 1e-30, 1e-16, 1e-8, 1e-3, 1e3, 1e8, 1e16, 1e30])
    for index in np.flatnonzero(state):
        moved = np.tile(state, (len(factors), 1))
        moved[:, index] *= factors
        still = balance.hold(moved, params, binding, 1e-9)
        if still[:2].any() and not still.all():
            return True
    return False


def _dimension(balance: EquilibriumConditions, params: Floats, state: Floats, binding: Mask) -> int:
    """A singular Jacobian may be only a double root. In a family, a step along it lands on another root."""
    present = state != 0
    _, sizes, slopes = balance.at(state, params)
    scaled = slopes[np.ix_(binding, present)] * state[present] / np.maximum(sizes[binding], 1e-300)[:, None]
    if not np.isfinite(scaled).all():
        return 0
    _, singular, right = np.linalg.svd(scaled)
    dimension = 0
    for direction in right[singular < 1e-6]:
        moved = state.copy()
        moved[present] *= np.exp(0.05 * direction)
        landed = _polished(balance, params, moved[None], binding)
        dimension += bool(len(landed) and np.abs(landed[0, present] / state[present] - 1).max() > 0.01)
    return dimension


def searched_roots(
    balance: EquilibriumConditions, params: Floats, present: Mask, positive: Mask, typical: Floats, count: int
) -> list[Root]:
    """Starts are spread around the typical sizes, around the parameters' sizes, and over many decades."""
    random, n = np.random.default_rng(0), len(present)
    hints = np.abs(params[(np.abs(params) > 1e-60) & (np.abs(params) < 1e60)])
    centres = np.tile(typical, (count, 1))
    if len(hints):
        shared = random.choice(np.r_[hints, 1 / hints], (count, 1))
        centres[2::4] = shared[2::4]
        centres[3::4] = random.choice(np.r_[hints, 1 / hints], centres[3::4].shape)
    spread = np.resize([1.3, 4.0, 1.5, 1.0], count)[:, None]
    signs = np.where(positive, 1.0, random.choice([-1.0, 1.0], (count, n)))
    binding = balance.binding(present)
    found = _polished(
        balance, params, present * signs * centres * 10 ** (spread * random.uniform(-1, 1, (count, n))), binding
    )
    found = found[(np.abs(found[:, present]) > 1e-150).all(axis=1)]
    # Nearest the typical sizes first, in case there are too many.
    found = found[np.abs(np.log(np.abs(found[:, present]) / typical[present])).sum(axis=1).argsort()]
    roots: list[Root] = []
    family: list[Root] = []
    while len(found) and len(roots) + len(family) < _MOST_ROOTS:
        state = found[0]
        found = found[(np.abs(found - state) > _SAME * np.abs(state)).any(axis=1)]
        if not _only_at_the_limit(balance, params, state, binding):
            dimension = _dimension(balance, params, state, binding)
            (family if dimension else roots).append(Root(state, dimension))
    if family:
        members = np.array([member.state for member in family])
        along = members[members[:, np.ptp(members / typical, axis=0).argmax()].argsort()]
        roots.append(family[0]._replace(points=along if family[0].dimension == 1 else None))
    return roots
