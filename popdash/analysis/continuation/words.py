"""What a bifurcation point means for the populations, and what a diagram covers."""

import math
from typing import NamedTuple

import numpy as np

from popdash.analysis.continuation.diagram import Diagram, Omission, Point, PointKind
from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.continuation.swept_totals import SweptTotals
from popdash.analysis.dynamics import Dynamics, dynamics_of
from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.held import NOTHING_HELD, Held, held_sentence
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem
from popdash.wording import listing, number

# A row of a branch is the bifurcation itself if it differs by no more than the error in locating that.
_SAME_VALUE = 1e-7  # beside the value
_SAME_VALUE_NEAR_ZERO = 1e-9  # beside the parameter's range
_SAME_STATE = 1e-4  # beside the largest size on the branch

# Another mode counts as growing only if its margin is clear of two kinds of error.
_CLEAR_OF_ROUND_OFF = 1e-5  # beside the largest eigenvalue
_CLEAR_OF_CRITICAL = 10  # beside the critical mode's margin, which would be zero if the point were exact

_LEFT_OUT = {
    Omission.FAMILIES: "Whole lines or planes of equilibria exist here, and are not drawn.",
    Omission.NONE_FOUND: "Equilibria that exist at just one value could have been missed.",
    Omission.STOPPED: "A branch could not be followed to its end.",
    Omission.CROSSING: "What crosses at a branch point is not drawn: it may be a line of equilibria at that value.",
    Omission.NO_SLOPE: "Where the equations have no slope, stability is unknown: a branch may be dashed or missing.",
    Omission.JUMP: "Stability also changes abruptly, as at a switch, and that is not marked.",
    Omission.TOO_MANY: "There are too many branches, so only some are drawn.",
    Omission.TIME: "The time limit cut the diagram short, so branches may be missing.",
}


class _Neighbour(NamedTuple):
    """The equilibrium just before or just after a bifurcation on its branch."""

    side: str  # "above" or "below" the bifurcation's value
    state: Floats
    jacobian: Floats


def _named(model: Model, indices: list[int]) -> str:
    return listing(model.called(model.species[index]) for index in indices)


def _jacobian_at(problem: Problem, sweep: Sweep, value: float, state: Floats) -> Floats:
    params = problem.with_params({sweep.name: value}).param_array
    return conditions_of(problem.model).jacobian(state, params)


def _neighbours(problem: Problem, sweep: Sweep, point: Point, diagram: Diagram) -> list[_Neighbour]:
    """The two neighbours on a branch that passes through the point. Empty if branches only end there."""

    def neighbour(value: float, state: Floats) -> _Neighbour:
        side = "above" if value > point.value else "below"
        return _Neighbour(side, state, _jacobian_at(problem, sweep, value, state))

    width = sweep.high - sweep.low
    for branch in diagram.branches:
        same_value = np.isclose(branch.values, point.value, rtol=_SAME_VALUE, atol=_SAME_VALUE_NEAR_ZERO * width)
        distances = np.abs(branch.states - point.state).max(axis=1)
        same_state = distances <= _SAME_STATE * np.abs(branch.states).max()
        for row in np.flatnonzero(same_value & same_state):
            if 0 < row < len(branch.values) - 1:
                return [neighbour(branch.values[beside], branch.states[beside]) for beside in (row - 1, row + 1)]
    return []


def _fold_meaning(neighbours: list[_Neighbour]) -> str:
    # The branch turns back, so both neighbours are on the side where the equilibria exist.
    gone = "below" if neighbours[0].side == "above" else "above"
    return f"A tipping point: two balances meet, and {gone} this value both are gone, so the change is sudden."


def _hopf_meaning(
    dynamics: Dynamics, eigenvalues: Complex, critical: int, neighbours: list[_Neighbour], held: Held
) -> str:
    def critical_margin(neighbour: _Neighbour) -> float:
        """At a neighbour, the critical mode is the one whose eigenvalue is most like it."""
        nearby = dynamics.eigenvalues(held.within(neighbour.jacobian, neighbour.state))
        most_alike = np.abs(nearby - eigenvalues[critical]).argmin()
        return float(dynamics.margins(nearby)[most_alike])

    frequency = abs(dynamics.frequencies(eigenvalues)[critical])
    period = number(2 * math.pi / frequency) if frequency else "unknown"
    growing = max(neighbours, key=critical_margin)
    return f"Swings of period {period} grow {growing.side} this value, and fade on the other side."


def _invaders(model: Model, point: Point, neighbours: list[_Neighbour]) -> list[int]:
    """The absent populations whose growth rate when rare changes sign at the point.

    That rate is a species' own entry on the diagonal of the Jacobian.
    """
    before, after = neighbours
    is_absent = (point.state == 0) & np.array(model.populations)
    # A variable without a per-capita change might only be passing through zero.
    stays_absent = conditions_of(model).factored | (before.state == 0)
    changes_sign = np.diag(before.jacobian) * np.diag(after.jacobian) < 0
    return [int(index) for index in np.flatnonzero(is_absent & stays_absent & changes_sign)]


def _branch_meaning(model: Model, point: Point, neighbours: list[_Neighbour]) -> str:
    invaders = _invaders(model, point, neighbours)
    if not invaders:
        return "Two balances cross here and exchange their stability."
    residents = [int(index) for index in np.flatnonzero(point.state)]
    place = f"a community of {_named(model, residents)}" if residents else "an empty habitat"
    invader = invaders[0]
    invaded = max(neighbours, key=lambda neighbour: neighbour.jacobian[invader, invader])
    return f"{invaded.side.title()} this value, {_named(model, invaders)} can invade {place}."


def point_meaning(problem: Problem, sweep: Sweep, point: Point, diagram: Diagram) -> str:
    """A sentence or two on what happens at a point of the diagram, and on which side of it."""
    dynamics = dynamics_of(problem.model)
    jacobian = _jacobian_at(problem, sweep, point.value, point.state)
    held = SweptTotals(problem, sweep).at(point.value) or NOTHING_HELD
    eigenvalues = dynamics.eigenvalues(np.nan_to_num(held.within(jacobian, point.state)))
    margins = dynamics.margins(eigenvalues)
    critical = int(np.abs(margins).argmin())  # the mode whose stability changes here

    neighbours = _neighbours(problem, sweep, point, diagram)
    if not neighbours:
        meaning = "An equilibrium changes its stability here."
    elif point.kind == PointKind.FOLD:
        meaning = _fold_meaning(neighbours)
    elif point.kind == PointKind.HOPF:
        meaning = _hopf_meaning(dynamics, eigenvalues, critical, neighbours, held)
    else:
        meaning = _branch_meaning(problem.model, point, neighbours)

    error = _CLEAR_OF_ROUND_OFF * np.abs(eigenvalues).max() + _CLEAR_OF_CRITICAL * abs(margins[critical])
    another_mode_grows = (margins > error).any()
    if another_mode_grows:
        return f"{meaning} This balance is unstable on both sides, so a run is unlikely to show it."
    return meaning


def coverage(problem: Problem, sweep: Sweep, diagram: Diagram) -> list[str]:
    """Sentences on the totals that a diagram keeps, and on what it left out."""
    sentences = [_LEFT_OUT[omission] for omission in diagram.left_out]
    totals = SweptTotals(problem, sweep)
    if totals.vary:
        return [f"All within the start's conserved totals, which change with {sweep.name}.", *sentences]
    if held := totals.at(sweep.low):
        return [held_sentence(problem, held), *sentences]
    return sentences
