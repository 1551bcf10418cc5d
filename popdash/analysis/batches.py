"""Runs of one problem for many parameter values at once, in vector lanes."""

from collections.abc import Mapping

import numpy as np

from popdash.models.language.expression import names_in
from popdash.solvers.codegen.native import Floats, solver_system
from popdash.solvers.ode.lanes import Batch, run_batch
from popdash.solvers.ode.pulses import sharp_parts, shortest_pulse
from popdash.solvers.ode.rows import first_peaks, first_variables
from popdash.solvers.problem import Problem
from popdash.solvers.states import States

RTOL = 1e-6
HORIZONS = (4, 24, 150, 1000)  # in end times; only the runs that are still open go on to the next
_FLOOR = 1e-6  # of a variable's start: below this it is followed only to an absolute tolerance
_WORK = 6e6  # operations for one run
_STEP_RANGE = 2000, 60_000


def parameter_rows(problem: Problem, values: Mapping[str, Floats]) -> Floats:
    """The problem's parameters once for each run, with `values` in place of some."""
    count = len(next(iter(values.values())))
    rows = np.tile(problem.param_array, (count, 1))
    for name, column in values.items():
        rows[:, list(problem.params).index(name)] = column
    return rows


def steps_allowed(problem: Problem) -> int:
    return int(np.clip(_WORK / problem.model.equations.size, *_STEP_RANGE))


def _longest_step(problem: Problem, rows: Floats) -> float:
    """Lanes cannot land on switches, so their steps must be shorter than any run's shortest pulse."""
    equations = problem.model.equations
    in_pulses = [list(problem.params).index(name) for name in names_in(sharp_parts(equations).forcing) if name != "t"]
    different = rows[np.unique(rows[:, in_pulses], axis=0, return_index=True)[1]] if in_pulses else rows[:1]
    return min(
        shortest_pulse(equations, dict(zip(problem.params, row, strict=True)), problem.t_end) for row in different
    )


def batch_of(problem: Problem, rows: Floats, t_end: float, rtol: float = RTOL, max_steps: int = 10**9) -> Batch:
    logged = problem.logged
    floors = np.where(logged, 0, _FLOOR * np.array(first_peaks(problem)))
    system = solver_system(problem.model.equations, logged)
    first = first_variables(problem, logged)
    return run_batch(system, rows, first, floors, float(t_end), rtol, max_steps, _longest_step(problem, rows))


def populations(problem: Problem, variables: Floats) -> Floats:
    """From the lanes' variables, whose second axis is the species."""
    species_last = np.moveaxis(variables, 1, -1)
    values = States(species_last.reshape(-1, variables.shape[1]), problem.logged).values()
    return np.moveaxis(values.reshape(species_last.shape), -1, 1)
