"""The `stiff` method: compiles a model's rates and their derivatives, and drives Rosenbrock steps over them."""

from functools import lru_cache

import numpy as np

from popdash.models.language.calculus import derivatives, jacobian
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native, System, solver_system
from popdash.solvers.ode import failure, loops, rodas5p
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.driver import KEPT_REJECTIONS, adaptive_settings
from popdash.solvers.ode.rosenbrock import EVALUATIONS_PER_STEP, Workspace
from popdash.solvers.ode.rows import fill_rows, first_variables
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.trajectory import Trajectory

# A step's work rises as the cube of the number of variables. This much of it takes milliseconds.
_WORK_BETWEEN_CLOCK_CHECKS = 2**18


@lru_cache(maxsize=CACHE_SIZE)
def compile_stiff(system: System) -> tuple[Native, Native]:
    """The rates, and their linearisation as `Workspace.linear` holds it."""
    linear = [*jacobian(system.rates, system.states), *derivatives(system.rates, "t"), *system.rates]
    return Native(*system), Native(linear, system.states, system.params)


def _unsigned(problem: Problem) -> list[bool]:
    equations = problem.model.equations
    forms = zip(equations.species, problem.logged, strict=True)
    return [not logged and name not in equations.signed for name, logged in forms]


def run_stiff(problem: Problem, tuning: Tuning) -> Trajectory:
    logged, params = problem.logged, problem.param_array
    rates, linearisation = compile_stiff(solver_system(problem.model.equations, logged))
    first = first_variables(problem, logged, tuning.ln_start)

    progress = np.zeros(loops.PROGRESS_SLOTS)
    rejections = np.empty((KEPT_REJECTIONS, 2))
    work = np.empty(2 + 4 * len(first))
    settings = adaptive_settings(problem, tuning, rodas5p.ORDER, logged, rejections)
    space = Workspace.of(linearisation.address, _unsigned(problem))
    most_rows = 1 + _WORK_BETWEEN_CLOCK_CHECKS // len(first) ** 3

    def advance(rows: Floats, last_row: int) -> int:
        last_row = min(last_row, int(progress[loops.ROW]) + most_rows)
        return int(loops.adaptive_steps(rates.address, params, rows, last_row, progress, work, *settings, space))

    rows, ending = fill_rows(problem, first, progress, advance)
    rejected = int(progress[loops.REJECTED])
    evaluations = (len(rows) - 1 + rejected) * EVALUATIONS_PER_STEP
    steps = Steps(rows, logged, evaluations=evaluations, rejected=rejected, rejections=rejections[:rejected])
    run = Trajectory(problem, steps)
    run.stop = failure.stop_of(run, ending, tuning)
    return run
