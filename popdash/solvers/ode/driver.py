"""Drives a stepping loop over a checked problem, within its budget."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from popdash.solvers.budget import current_budget
from popdash.solvers.codegen.native import Floats, System, solver_system
from popdash.solvers.ode import loops
from popdash.solvers.ode.steps import compile_step
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.trajectory import Problem, Run

OUT_OF_STEPS, OUT_OF_TIME = -1, -2
_FLOOR = 1e-3
_FIRST_ROWS = 2048
_ROWS_BETWEEN_CLOCK_CHECKS = 8192
_KEPT_REJECTIONS = 2000


class Tuning(NamedTuple):
    """Settings that only reference runs and measurements of order change."""

    stops: Floats | None = None  # increasing times inside the run to land on
    max_step: float = math.inf
    relative: tuple[bool, ...] = ()  # plain variables that get no absolute tolerance at all
    jitter: float = 0.0  # relative size of a nudge after each step
    equal_steps: bool = False  # take the problem's step even with an adaptive tableau


class Outcome(NamedTuple):
    run: Run
    status: int
    failed_at: float


def first_variables(problem: Problem, logged: tuple[bool, ...]) -> list[float]:
    return [math.log(value) if log else value for value, log in zip(problem.start.values(), logged, strict=True)]


def first_peaks(problem: Problem) -> list[float]:
    """Each variable's size so far. One that starts at zero borrows a small one from the others."""
    sizes = [abs(value) for value in problem.start.values()]
    borrowed = 1e-6 * min([size for size in sizes if size] or [1.0])
    return [size or borrowed for size in sizes]


def floor_shares(problem: Problem, tuning: Tuning, variables: int) -> list[float]:
    """Each plain variable's absolute tolerance, as a share of its peak. It follows the units, as `atol` cannot."""
    share = _FLOOR * problem.rtol if problem.atol is None else 0.0
    return [0.0 if relative else share for relative in tuning.relative] or [share] * variables


def step_count(t_end: float, step: float) -> float:
    """Fixed steps to reach t_end. A remainder that is only round-off is not a step of its own."""
    return max(1.0, float(np.ceil(t_end / step * (1 - 1e-12))))


def step_limit(problem: Problem, variables: int) -> int:
    budget = current_budget()
    # No run takes all the memory that is left, since its reference needs some.
    room = 0.875 * (budget.memory.allowance - budget.memory.used)
    return max(1, int(min(problem.max_steps, budget.steps, room / (8 * (1 + 3 * variables)))))


def fill_rows(
    first: list[float], limit: int, progress: Floats, advance: Callable[[Floats, int], int]
) -> tuple[Floats, int]:
    """Call `advance(rows, last_row)` until it ends or the budget does. Returns the rows and a status."""
    budget = current_budget()
    rows = np.empty((min(_FIRST_ROWS, limit + 1), 1 + 3 * len(first)))
    rows[0] = [0.0, *first] + [0.0] * (2 * len(first))
    row = 0
    while True:
        status = advance(rows, min(len(rows) - 1, row + _ROWS_BETWEEN_CLOCK_CHECKS))
        row = int(progress[loops.ROW])
        if status == loops.RUNNING and row >= limit:
            status = OUT_OF_STEPS
        elif status == loops.RUNNING and budget.seconds_left() <= 0:
            status = OUT_OF_TIME
        if status != loops.RUNNING:
            budget.memory.hold(rows, rows[: row + 1].nbytes)
            return rows[: row + 1], status
        budget.memory.prepare(rows[: row + 1].nbytes)
        if row == len(rows) - 1:
            # Pages not yet written cost no memory, so growing generously avoids a late, large copy.
            larger = np.empty((min(16 * len(rows), limit + 1), rows.shape[1]))
            larger[: len(rows)] = rows
            rows = larger


def run_tableau(problem: Problem, tuning: Tuning, system: tuple[System, list[float]] | None = None) -> Outcome:
    """`system` replaces the equations by ones with further variables, and gives their start values."""
    tableau, logged, params = TABLEAUX[problem.method], problem.logged, problem.param_array
    equations, further = system or (solver_system(problem.model.equations, logged), [])
    native = compile_step(equations, tableau)
    first = first_variables(problem, logged) + further
    logged += (False,) * len(further)
    progress, rejections = np.zeros(5), np.empty((_KEPT_REJECTIONS, 2))
    work = np.empty(2 + 4 * len(first))
    settings: tuple[object, ...]
    if tableau.adaptive and not tuning.equal_steps:
        floors = floor_shares(problem, tuning, len(first))
        control = np.array([problem.rtol, problem.atol or 0, tuning.max_step, tuning.jitter, tableau.order, *floors])
        stops = np.array([problem.t_end]) if tuning.stops is None else np.append(tuning.stops, problem.t_end)
        peaks = np.array(first_peaks(problem) + [1.0] * len(further))
        loop, settings = loops.adaptive_steps, (control, np.array(logged, dtype=float), peaks, stops, rejections)
    else:
        loop, settings = loops.fixed_steps, (problem.step, step_count(problem.t_end, problem.step), problem.t_end)

    def advance(rows: Floats, last_row: int) -> int:
        return int(loop(native.address, params, rows, last_row, progress, work, *settings))

    rows, status = fill_rows(first, step_limit(problem, len(first)), progress, advance)
    rejected = int(progress[loops.REJECTED])
    evaluations = (len(rows) - 1 + rejected) * (len(tableau.stages) - 1) + tableau.adaptive
    run = Run(problem, rows, logged, evaluations, rejections[:rejected], rejected)
    return Outcome(run, status, float(progress[loops.FAILED_AT]))
