"""Finds the species that start exactly on an equilibrium.

exp(ln 22) is not quite 22, so in the positive form such a species would start beside it, and leave an unstable one.
"""

import numpy as np

from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.codegen.native import compile_outputs
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.forms import Species
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.trajectory import Trajectory

_BARELY_MOVES = 1e-9  # in ln x over a step: far above what round-off gives
_ANY_SIZE = -1e30, 1e30  # finite, since 0 * inf has no value


def may_rest(run: Trajectory) -> bool:
    """A quick look at the first step, which spares nearly every run the real test."""
    steps = run.steps
    return isinstance(steps, Steps) and steps.least_first_move() < _BARELY_MOVES


def resting_species(problem: Problem, tuning: Tuning) -> Species:
    """Those whose rates are exactly zero and stay so, whatever the others do. Empty unless one of them is logged."""
    equations, logged = problem.model.equations, problem.logged
    if not any(logged):
        return frozenset()
    # The rate and the per-capita rate round differently, and either may be the one that comes out as zero.
    both = compile_outputs(equations, equations.rates + equations.conditions)
    still = (both(0.0, problem.start_array, problem.param_array).reshape(2, -1) == 0).any(axis=0)
    if tuning.ln_start is not None:
        still &= np.isnan(tuning.ln_start)
    resting = frozenset(np.flatnonzero(still).tolist())
    while any(logged[index] for index in resting):
        if len(resting) == len(logged) and not equations.depends_on_time:
            return resting
        ranges: dict[str, Interval] = {name: (value, value) for name, value in problem.params.items()}
        ranges["t"] = 0.0, problem.t_end
        for index, (name, value) in enumerate(problem.start.items()):
            ranges[name] = (value, value) if index in resting else _ANY_SIZE
        staying = frozenset(
            index
            for index in resting
            if (0, 0) in enclose([equations.rates[index], equations.conditions[index]], ranges)
        )
        if staying == resting:
            return resting
        resting = staying
    return frozenset()
