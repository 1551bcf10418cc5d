"""Newton's method for the equilibrium conditions, compiled so that it can be tried from thousands of starts.

It works in u = ln |x|. A species then keeps its sign, an absent one stays absent, and units do not matter.
The slope of a condition g is dg/du = x dg/dx. With J for these slopes, a move d solves the normal equations
(J'J) d = -J'g. That is the Gauss-Newton form, which also serves when there are more conditions than species.
"""

import math

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.equilibria.roots import RootProblem
from popdash.solvers.codegen.jit import compiled, inlined
from popdash.solvers.codegen.native import Floats, call

_MOST_ITERATIONS = 90  # time to cross dozens of decades, and then to creep up on a double root
_FLAT = 1e-300  # a condition with no slope above this says nothing about where to go

# Added to the diagonal of J'J, so that it can be solved for an absent species and along a family of roots.
_RELATIVE_DAMPING = 1e-14
_ABSOLUTE_DAMPING = 1e-26

# Moves are in ln |x|, so a small one is a relative change.
_LONGEST_MOVE = 2.5  # about a decade: farther off, the slopes are no guide
_ROUND_OFF_MOVE = 1e-13  # nothing is gained by going on
# Towards a root the moves shrink. Towards zero or infinity they stay long until round-off ends them at once.
# So a search has converged only if its last two moves were both short.
_SHORT_LAST_MOVE = 1e-4
_SHORT_MOVE_BEFORE = 0.1


@inlined
def _fill_normal_equations(system: Floats, outputs: Floats, state: Floats, binding: Mask, slopes: Floats) -> None:
    """Writes J'J into `system`, with -J'g as its last column. `slopes` is room for one row of J."""
    n = len(state)
    system[:] = 0.0
    rows = len(binding)
    for row in range(rows):
        if not binding[row]:
            continue
        first_slope = 2 * rows + row * n  # the outputs are the values, their term sizes, then the Jacobian
        steepest = _FLAT
        for i in range(n):
            slopes[i] = outputs[first_slope + i] * state[i] if state[i] != 0 else 0.0
            steepest = max(steepest, abs(slopes[i]))
        if steepest > _FLAT:
            # Each condition is divided by its steepest slope, or a fast species would drown out a slow one.
            for i in range(n):
                system[i, n] -= slopes[i] / steepest * (outputs[row] / steepest)
                for j in range(n):
                    system[i, j] += slopes[i] / steepest * (slopes[j] / steepest)
    for i in range(n):
        system[i, i] += _RELATIVE_DAMPING * system[i, i] + _ABSOLUTE_DAMPING


@inlined
def _solve_in_place(system: Floats) -> None:
    """Gauss-Jordan elimination, which leaves the solution in the last column.

    The matrix is positive definite, so no rows need to be swapped.
    """
    n = len(system)
    for pivot in range(n):
        for row in range(n):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, n + 1):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(n):
        system[row, n] /= system[row, row]


@compiled
def _iterate(address: int, params: Floats, states: Floats, binding: Mask, converged: Mask) -> None:
    """Moves each row of `states` towards a root, and notes in `converged` whether it came to a halt."""
    n = states.shape[1]
    outputs = np.empty(len(binding) * (n + 2))
    system = np.empty((n, n + 1))
    slopes = np.empty(n)
    unused_time = np.zeros(1)
    for start in range(len(states)):
        state = states[start]
        move_before = 0.0
        for _ in range(_MOST_ITERATIONS):
            call(address, unused_time, state, params, outputs)
            _fill_normal_equations(system, outputs, state, binding, slopes)
            _solve_in_place(system)
            move = 0.0
            for i in range(n):
                move += abs(system[i, n])
                state[i] *= math.exp(min(max(system[i, n], -_LONGEST_MOVE), _LONGEST_MOVE))
            if move <= _ROUND_OFF_MOVE or math.isnan(move):
                break
            move_before = move
        converged[start] = move_before < _SHORT_MOVE_BEFORE and move < _SHORT_LAST_MOVE


def roots_from(problem: RootProblem, starts: Floats, binding: Mask) -> Floats:
    """The root that each row of `starts` leads to. Starts that lead to none are left out."""
    conditions = problem.conditions
    states = starts.copy()
    converged = np.empty(len(starts), dtype=bool)
    _iterate(conditions.native.address, problem.params, states, binding, converged)
    states = states[converged]
    # The method also halts where the conditions are only as near zero as they get.
    return states[conditions.hold(states, problem.params, binding)]
