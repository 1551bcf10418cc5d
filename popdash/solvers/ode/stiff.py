"""The `stiff` method: SciPy's LSODA on the compiled rates and Jacobian, under the same budgets."""

import ctypes
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from popdash.models.language.calculus import jacobian
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native, System, solver_system
from popdash.solvers.ode import loops
from popdash.solvers.ode.driver import (
    OUT_OF_TIME,
    Outcome,
    Tuning,
    fill_rows,
    first_peaks,
    first_variables,
    floor_shares,
    step_limit,
)
from popdash.solvers.trajectory import Problem, Run

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)
# LSODA's error runs well above its tolerance, so it is asked for more than the person asked.
_TIGHTER = 0.03
_LEAST_RTOL = 3e-14
LEAST_ATOL = 1e-120
_HUGE_RATE = 1e150
_MOST_IDLE_STEPS = 30

# A failure is reported through the run's stop, with a cause.
warnings.filterwarnings("ignore", message="lsoda:")


@lru_cache(maxsize=CACHE_SIZE)
def _compile(system: System) -> tuple[Native, Native]:
    return Native(*system), Native(jacobian(system.rates, system.states), system.states, system.params)


class _Function:
    """A `Native` for SciPy to call. Entries outside `keep` are zero, and a failure is a huge value."""

    def __init__(self, native: Native, params: Floats, keep: Floats) -> None:
        self._held = native, params
        self._call: Callable[..., None] = _SIGNATURE(native.address)
        self._point, self._out, self._keep = np.empty(1 + len(keep)), np.empty(keep.shape), keep
        at = self._point.ctypes.data
        self._pointers = at, at + 8, params.ctypes.data, self._out.ctypes.data
        self.calls = 0
        self.failed = False

    def __call__(self, t: float, variables: Floats) -> Floats:
        self.calls += 1
        self._point[0], self._point[1:] = t, variables
        self._call(*self._pointers)
        if not np.abs(self._out).max() < _HUGE_RATE:
            # LSODA would accept a NaN, whereas a huge error makes it retry with a shorter step.
            self.failed = not np.isfinite(self._out).all()
            self._out[:] = np.nan_to_num(self._out, nan=_HUGE_RATE).clip(-_HUGE_RATE, _HUGE_RATE)
        return self._out * self._keep


def run_stiff(problem: Problem, tuning: Tuning) -> Outcome:
    from scipy.integrate import LSODA  # slow to import, and most runs never need it

    equations, logged, params = problem.model.equations, problem.logged, problem.param_array
    first, n = first_variables(problem, logged), len(logged)
    # Round-off in the linear solves must not bring an absent species to life.
    forms = zip(equations.per_capita, problem.start.values(), strict=True)
    present = np.array([growth is None or value != 0 for growth, value in forms], dtype=float)
    native_rates, native_jacobian = _compile(solver_system(equations, logged))
    rates = _Function(native_rates, params, present)
    slopes = _Function(native_jacobian, params, np.outer(present, present))
    rtol = max(problem.rtol * _TIGHTER, _LEAST_RTOL)
    floors = np.multiply(floor_shares(problem, tuning, n), first_peaks(problem)) * _TIGHTER + (problem.atol or 0)
    options = {
        "jac": slopes,
        "rtol": np.where(logged, _LEAST_RTOL, rtol),
        "atol": np.where(logged, rtol, np.maximum(floors, LEAST_ATOL)),
        "max_step": tuning.max_step,
    }
    stops = [*([] if tuning.stops is None else tuning.stops), problem.t_end][::-1]
    progress = np.zeros(5)
    solver = None

    def advance(rows: Floats, last_row: int) -> int:
        nonlocal solver
        for row in range(int(progress[loops.ROW]), last_row):
            t, variables = rows[row, 0], rows[row, 1 : 1 + n]
            if row % 64 == 63 and out_of_time():
                return OUT_OF_TIME
            if solver is None or solver.status == "finished":
                while len(stops) > 1 and stops[-1] - t < 1e-13 * problem.t_end:
                    t = stops.pop()  # the far side of a jump
                rates.failed = False
                rows[row, 1 + n : 1 + 2 * n] = rates(t, variables)
                if rates.failed:
                    return loops.NOT_FINITE
                solver = LSODA(rates, t, variables.copy(), stops.pop(), **options)
            rates.failed = False
            if not _step_past(solver, t):
                progress[loops.FAILED_AT] = t
                return loops.NOT_FINITE if rates.failed else loops.STEP_TOO_SMALL
            _record(rows, row, solver.t, solver.y, solver.dense_output())
            progress[loops.ROW] = row + 1
            if solver.status == "finished" and not stops:
                return loops.FINISHED
        return loops.RUNNING

    with np.errstate(all="ignore"):
        rows, status = fill_rows(first, step_limit(problem, n), progress, advance)
    return Outcome(Run(problem, rows, logged, rates.calls), status, float(progress[loops.FAILED_AT]))


def _step_past(solver: Any, t: float) -> bool:
    """Just after a jump LSODA's steps may be too short to change t; it gets a few to recover."""
    for _ in range(_MOST_IDLE_STEPS):
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return False
        if solver.t - t > 4 * loops.EPSILON * t or solver.status == "finished":
            return True
    return False


def _record(rows: Floats, row: int, t_new: float, new: Floats, dense: Callable[[Floats], Floats]) -> None:
    """Take slope and bulge from LSODA's own polynomial: the rates would magnify a stiff mode's error."""
    n, h = len(new), t_new - rows[row, 0]
    old, old_slope = rows[row, 1 : 1 + n], rows[row, 1 + n : 1 + 2 * n]
    quarter, middle, late = dense(rows[row, 0] + h * np.array([0.25, 0.5, 0.75])).T - old
    rise = new - old
    end_slope = (25 * rise - 48 * late + 36 * middle - 16 * quarter) / 3
    bulge = 16 * (middle - rise / 2 - (h * old_slope - end_slope) / 8)
    rows[row + 1] = np.concatenate([[t_new], new, end_slope / h, bulge])
