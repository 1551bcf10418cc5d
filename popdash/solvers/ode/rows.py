"""What every method for differential equations shares: the first row, the tolerances, and filling rows in budget."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from popdash.solvers.budget import current_budget, note_cut, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode import loops
from popdash.solvers.problem import Problem, Tuning

# Beside the statuses of `loops`.
OUT_OF_STEPS, OUT_OF_TIME = -1, -2

FLOOR = 1e-3  # a variable is followed to `rtol` until it falls below this share of its peak
_ROUND_OFF_IN_STEPS = 1e-12  # as a share of their number
_SHARE_OF_MEMORY = 0.875  # no run takes all the memory that is left, since its reference needs some
_BYTES_PER_FLOAT = 8
_FIRST_ROWS = 2048  # enough for most runs
_GROWTH = 16  # pages not yet written cost no memory, so growing generously avoids a late, large copy
_ROWS_BETWEEN_CLOCK_CHECKS = 8192  # about a millisecond


class Ending(NamedTuple):
    """How a loop ended."""

    status: int
    failed_at: float  # the end of the step that failed, if one did


def first_variables(problem: Problem, logged: tuple[bool, ...], ln_start: Floats | None = None) -> list[float]:
    first = [math.log(value) if log else value for value, log in zip(problem.start.values(), logged, strict=True)]
    if ln_start is None:
        return first
    return list(np.where(np.isnan(ln_start) | np.logical_not(logged), first, ln_start))


def first_peaks(problem: Problem) -> list[float]:
    """Each variable's size so far. One that starts at zero borrows a small one from the others."""
    so_far = problem.leg.peaks if problem.leg else problem.start.values()
    sizes = [*map(abs, so_far)]
    if all(sizes):
        return sizes
    smallest = min([size for size in sizes if size], default=1.0)
    return [size or loops.BORROWED_SHARE * smallest for size in sizes]


def floor_shares(problem: Problem, tuning: Tuning, variables: int) -> list[float]:
    """Each plain variable's absolute tolerance, as a share of its peak. It follows the units, as `atol` cannot."""
    share = FLOOR * problem.rtol if problem.atol is None else 0.0
    if not tuning.relative:
        return [share] * variables
    return [0.0 if relative else share for relative in tuning.relative]


def step_count(t_end: float, step: float) -> float:
    """Fixed steps to reach t_end. A remainder that is only round-off is not a step of its own."""
    return max(1.0, float(np.ceil(t_end / step * (1 - _ROUND_OFF_IN_STEPS))))


def _row_length(variables: int) -> int:
    return 1 + 3 * variables


def step_limit(problem: Problem, variables: int) -> int:
    budget = current_budget()
    room = _SHARE_OF_MEMORY * (budget.memory.allowance - budget.memory.used)
    rows_that_fit = room / (_BYTES_PER_FLOAT * _row_length(variables))
    return max(1, int(min(problem.max_steps, budget.steps, rows_that_fit)))


def fill_rows(
    problem: Problem, first: list[float], progress: Floats, advance: Callable[[Floats, int], int]
) -> tuple[Floats, Ending]:
    """Call `advance(rows, last_row)` until it ends or the budget does."""
    budget = current_budget()
    limit = step_limit(problem, len(first))
    rows = np.empty((min(_FIRST_ROWS, limit + 1), _row_length(len(first))))
    leg = problem.leg
    rows[0] = [leg.start if leg else 0.0, *first] + [0.0] * (2 * len(first))
    row = 0
    while True:
        status = advance(rows, min(len(rows) - 1, row + _ROWS_BETWEEN_CLOCK_CHECKS))
        row, failed_at = int(progress.item(loops.ROW)), progress.item(loops.FAILED_AT)
        filled = rows[: row + 1]
        if status == loops.RUNNING and row >= limit:
            status = OUT_OF_STEPS
            if limit < min(problem.max_steps, budget.steps):
                note_cut()  # by the memory that happened to be left
        elif status == loops.RUNNING and out_of_time():
            status = OUT_OF_TIME
        if leg and leg.look(filled, status, failed_at):
            status = loops.FINISHED
        if status != loops.RUNNING:
            budget.memory.hold(rows, filled.nbytes)
            return filled, Ending(status, failed_at)
        budget.memory.prepare(filled.nbytes)
        if row == len(rows) - 1:
            rows = np.empty((min(_GROWTH * len(rows), limit + 1), rows.shape[1]))
            rows[: row + 1] = filled
