"""How stability changes along a line of equilibria, as at an epidemic's threshold of susceptibles."""

import numpy as np

from popdash.analysis.equilibria.conditions import LOOSE_TOLERANCE, conditions_of
from popdash.analysis.equilibria.held import Held
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.wording import number

_GROWING = 1e-7  # beside the largest eigenvalue; round-off can move the line's own zero nearly this far
_HALVINGS = 40  # of the stretch in which stability changes, which leaves far less than is printed
_VARYING = 1e-6  # a species that changes by less than this share of its size is constant along the line


def stability_along(problem: Problem, held: Held, points: Floats) -> str:
    """A sentence if some of a line's `points` repel and others do not. One point's eigenvalues would hide that."""
    conditions, params = conditions_of(problem.model), problem.param_array
    dynamics = conditions.dynamics

    def repels(state: Floats) -> bool:
        eigenvalues = dynamics.eigenvalues(held.within(conditions.jacobian(state, params), state))
        return bool(dynamics.margins(eigenvalues).max() > _GROWING * np.abs(eigenvalues).max())

    try:
        repelling = np.array([repels(state) for state in points])
        changes = np.flatnonzero(np.diff(repelling))
        if not len(changes):
            return ""
        unstable, other = points[changes[0]], points[changes[0] + 1]
        if not repelling[changes[0]]:
            unstable, other = other, unstable
        rises = unstable - other
        for _ in range(_HALVINGS):
            middle = (unstable + other) / 2
            if repels(middle):
                unstable = middle
            else:
                other = middle
    except np.linalg.LinAlgError:  # the equations have no slope somewhere on the line
        return ""

    # Between the points of a curve the halving leaves it, and then it tells nothing exact.
    is_on_line = conditions.hold(other, params, conditions.binding(other != 0), LOOSE_TOLERANCE)
    if len(changes) > 1 or not is_on_line:
        return "A nudge can grow at some points of the line of equilibria, and not at others."
    species = int((np.abs(rises) > _VARYING * np.abs(other)).argmax())
    side = "above" if rises[species] > 0 else "below"
    threshold = f"{problem.model.species[species]} is {side} {number(other[species], 4)}"
    return f"On the line of equilibria, a nudge can grow only where {threshold}."
