"""What kind of equilibrium a state is, judged by how its modes grow and turn."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.centres import NEUTRAL_MARGIN, has_closed_orbits
from popdash.analysis.equilibria.conditions import LOOSE_TOLERANCE, EquilibriumConditions, conditions_of
from popdash.analysis.equilibria.held import Held
from popdash.analysis.equilibria.roots import Root
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem

# Round-off of 1e-16 splits a double eigenvalue, and shifts a double root, by its square root: about 1e-8.
_NO_TURNING = 1e-7  # a frequency, beside the size of its eigenvalue
_SINGULAR = 1e-7  # the smallest singular value of the conditions' relative slopes
_UNRESOLVED = 1e-14  # an eigenvalue this small beside the largest is lost in that one's round-off
_EQUALLY_SLOW = 1.001  # modes within this factor of the slowest are taken with it, so that a pair stays a pair


class EquilibriumKind(StrEnum):
    NODE = "node"  # the modes all die away or all grow, and none turns
    SPIRAL = "spiral"  # the same, but some turn
    SADDLE = "saddle"  # some modes grow, and some do not
    CENTRE = "centre"  # ringed by closed orbits
    DEGENERATE = "degenerate"  # the eigenvalues cannot tell

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


class Spectrum(NamedTuple):
    """The margin of stability and the frequency of each mode of an equilibrium, as `Dynamics` defines them."""

    margins: Floats
    frequencies: Floats


def _is_singular(conditions: EquilibriumConditions, state: Floats, params: Floats, held: Held) -> bool:
    """Whether some mode neither grows, dies away nor turns.

    The eigenvalues cannot tell, because a slow mode beside a fast one is small without being zero.
    The conditions can, since each is judged against its own terms.
    """
    present = state != 0
    absent = ~present
    values, sizes, _ = conditions.at(state, params)
    # The per-capita change of an absent species is the rate at which it would invade, which is a mode of its own.
    is_zero = (np.abs(values) <= LOOSE_TOLERANCE * sizes)[: len(state)]
    _, moves = held.moves(state)
    can_invade = absent & conditions.factored & moves.any(axis=1)
    if (can_invade & is_zero).any():
        return True
    if absent.all() or (absent & ~conditions.factored).any():
        return False  # the test below uses relative changes, which a variable at zero does not have
    slopes = conditions.relative_slopes(state, params, rows=conditions.binding(present))
    if not np.isfinite(slopes).all():
        return False
    return bool(np.linalg.svd(slopes, compute_uv=False).min() < _SINGULAR)


def _rounded_spectrum(conditions: EquilibriumConditions, state: Floats, params: Floats, held: Held) -> Spectrum:
    """The largest margin first, with what is zero but for round-off made exactly so."""
    jacobian = held.within(conditions.jacobian(state, params), state)
    if not np.isfinite(jacobian).all():
        return Spectrum(np.full(len(jacobian), np.nan), np.zeros(len(jacobian)))
    dynamics = conditions.dynamics
    eigenvalues = dynamics.eigenvalues(jacobian)
    sizes = np.abs(eigenvalues)
    margins = dynamics.margins(eigenvalues)
    frequencies = dynamics.frequencies(eigenvalues)

    speeds = np.hypot(margins, frequencies)
    is_still = speeds <= _UNRESOLVED * sizes.max()
    if _is_singular(conditions, state, params, held):
        is_still |= speeds <= _EQUALLY_SLOW * speeds.min()
    margins = np.where(is_still | (np.abs(margins) <= NEUTRAL_MARGIN * sizes), 0, margins)
    frequencies = np.where(is_still | (np.abs(frequencies) <= _NO_TURNING * sizes), 0, frequencies)

    order = np.lexsort((-frequencies, -margins))
    return Spectrum(margins[order], frequencies[order])


def spectrum_of(problem: Problem, root: Root, held: Held) -> Spectrum:
    """The margins are NaN where the equations have no slope, as sqrt(x) has none at 0."""
    conditions = conditions_of(problem.model, len(held))
    margins, frequencies = _rounded_spectrum(conditions, root.state, held.after(problem.param_array), held)
    # A move along a family of equilibria ends on another one, so each of its dimensions has a mode that is still.
    along_family = np.hypot(margins, frequencies).argsort()[: root.dimension]
    margins[along_family] = 0
    frequencies[along_family] = 0
    return Spectrum(margins, frequencies)


def kind_of(problem: Problem, state: Floats, spectrum: Spectrum) -> EquilibriumKind:
    growing = spectrum.margins > 0
    neutral = spectrum.margins == 0
    turning = spectrum.frequencies != 0
    if np.isnan(spectrum.margins).any() or (neutral & ~turning).any():
        return EquilibriumKind.DEGENERATE
    if growing.any() and not growing.all():
        return EquilibriumKind.SADDLE
    if neutral.any():
        is_one_pair = neutral.sum() == 2
        if is_one_pair and has_closed_orbits(problem, state):
            return EquilibriumKind.CENTRE
        return EquilibriumKind.DEGENERATE
    if turning.any():
        return EquilibriumKind.SPIRAL
    return EquilibriumKind.NODE
