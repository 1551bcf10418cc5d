"""Equilibria of a set of species whose conditions are not linear, by Newton's method from many starts.

This can miss one. The starts are drawn with a fixed seed, so the same question always gets the same answer.
"""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.equilibria.newton import roots_from
from popdash.analysis.equilibria.roots import Root, RootProblem
from popdash.solvers.codegen.native import Floats

# Starts take four forms in turn. Each is scattered around a centre by up to so many decades either way.
_DECADES = (
    1.3,  # close around the typical sizes
    4.0,  # widely around them
    1.5,  # around one parameter's size for all species, as when they share a carrying capacity
    1.0,  # around a parameter's size for each species
)
_USABLE_SIZES = (1e-60, 1e60)  # a parameter outside these stands for "none" or "no limit", and is no hint of a size

_UNDERFLOWING = 1e-150  # the square of anything smaller is about to round to zero, which fakes a root
_SAME_ROOT = 1e-5  # relative distance; wide, because a double root is found to only half the digits
_MOST_ROOTS = 40  # a model such as x' = sin(x) has no end of them

# To see whether a variable still matters, it is multiplied by these.
_NEAR_FACTORS = (0.93, 1.07)
_FAR_FACTORS = (1e-30, 1e-16, 1e-8, 1e-3, 1e3, 1e8, 1e16, 1e30)
_UNAFFECTED = 1e-9  # conditions that stay this near zero, beside their terms, have not noticed

_FLAT_DIRECTION = 1e-6  # a singular value of the relative slopes below which a family may run that way
_PROBE_STEP = 0.05  # in ln |x|: how far to step in such a direction
_LANDED_ELSEWHERE = 0.01  # relative distance; a fifth of the step, and far more than two finds of one root differ by


def _starts(problem: RootProblem, present: Mask, count: int) -> Floats:
    """Shape (count, species), with the absent species at zero."""
    random = np.random.default_rng(0)
    shape = (count, len(present))
    centres = np.tile(problem.typical, (count, 1))

    # An equilibrium is often near a parameter, such as K, or near its inverse, such as 1/a.
    sizes = np.abs(problem.params)
    sizes = sizes[(sizes > _USABLE_SIZES[0]) & (sizes < _USABLE_SIZES[1])]
    if len(sizes):
        hints = np.r_[sizes, 1 / sizes]
        third_form = slice(2, None, len(_DECADES))
        fourth_form = slice(3, None, len(_DECADES))
        centres[third_form] = random.choice(hints, (count, 1))[third_form]
        centres[fourth_form] = random.choice(hints, centres[fourth_form].shape)

    signs = np.where(problem.positive, 1.0, random.choice([-1.0, 1.0], shape))
    decades = np.resize(_DECADES, count)[:, None] * random.uniform(-1, 1, shape)
    return np.asarray(present * signs * centres * 10**decades)


def _is_only_a_limit(problem: RootProblem, state: Floats, binding: Mask) -> bool:
    """Whether a variable is so large or small that it has stopped mattering, though elsewhere it does.

    x/(1 + x) - 1 rounds to zero at x = 1e17, but that is no root.
    """
    factors = np.array([*_NEAR_FACTORS, *_FAR_FACTORS])
    for index in np.flatnonzero(state):
        moved = np.tile(state, (len(factors), 1))
        moved[:, index] *= factors
        still_holds = problem.conditions.hold(moved, problem.params, binding, _UNAFFECTED)
        holds_nearby = still_holds[: len(_NEAR_FACTORS)].any()
        if holds_nearby and not still_holds.all():
            return True
    return False


def _dimension(problem: RootProblem, state: Floats, binding: Mask) -> int:
    """In how many directions a root goes on as a family of roots.

    The conditions are flat along a family, but also at a double root. So step aside and solve again: in a family
    that lands on another root, and from a double root it leads back.
    """
    present = state != 0
    slopes = problem.conditions.relative_slopes(state, problem.params, binding)
    if not np.isfinite(slopes).all():
        return 0
    _, singular_values, directions = np.linalg.svd(slopes)
    dimension = 0
    for direction in directions[singular_values < _FLAT_DIRECTION]:
        aside = state.copy()
        aside[present] *= np.exp(_PROBE_STEP * direction)
        for landed in roots_from(problem, aside[None], binding):
            if np.abs(landed[present] / state[present] - 1).max() > _LANDED_ELSEWHERE:
                dimension += 1
    return dimension


def _as_one_family(members: list[Root], typical: Floats) -> Root:
    """The first member stands for all. Those of a curve are put in order by the species that varies most."""
    first = members[0]
    if first.dimension != 1:
        return first
    states = np.array([member.state for member in members])
    varies_most = np.ptp(states / typical, axis=0).argmax()
    return first._replace(points=states[states[:, varies_most].argsort()])


def searched_roots(problem: RootProblem, present: Mask, count: int) -> list[Root]:
    """The equilibria in which just the `present` species are not zero, as found from `count` starts."""
    binding = problem.conditions.binding(present)
    found = roots_from(problem, _starts(problem, present, count), binding)
    found = found[(np.abs(found[:, present]) > _UNDERFLOWING).all(axis=1)]

    # Nearest the typical sizes first, in case there are too many.
    distances = np.abs(np.log(np.abs(found[:, present]) / problem.typical[present])).sum(axis=1)
    found = found[distances.argsort()]

    isolated: list[Root] = []
    in_family: list[Root] = []
    while len(found) and len(isolated) + len(in_family) < _MOST_ROOTS:
        state = found[0]
        is_another_root = (np.abs(found - state) > _SAME_ROOT * np.abs(state)).any(axis=1)
        found = found[is_another_root]
        if _is_only_a_limit(problem, state, binding):
            continue
        root = Root(state, _dimension(problem, state, binding))
        if root.dimension:
            in_family.append(root)
        else:
            isolated.append(root)
    if in_family:
        return [*isolated, _as_one_family(in_family, problem.typical)]
    return isolated
