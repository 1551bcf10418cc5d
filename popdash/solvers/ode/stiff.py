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
from popdash.solvers.ode import failure, loops
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.pulses import times_to_land_on
from popdash.solvers.ode.rows import OUT_OF_TIME, fill_rows, first_peaks, first_variables, floor_shares
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.trajectory import Trajectory

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)
_TIGHTER = 0.03  # LSODA's error runs well above its tolerance, so it is asked for more than the person asked
_LEAST_RTOL = 3e-14  # SciPy accepts nothing below 100 times the spacing of floats
_LEAST_ATOL = 1e-120  # LSODA squares errors in units of the tolerance, which must not overflow
SMALLEST_FOLLOWED_BY_LSODA = 1e10 * _LEAST_ATOL  # ten digits above that
_HUGE_RATE = 1e150  # about the largest number whose square is a float
_MOST_IDLE_STEPS = 30
_STEPS_BETWEEN_CLOCK_CHECKS = 64  # each goes through Python, and takes a hundred times longer than a compiled one
_ACROSS_A_JUMP = 1e-13  # LSODA cannot cross a stretch shorter than this share of the run

# A failure is reported through the run's stop, with a cause.
warnings.filterwarnings("ignore", message="lsoda:")


@lru_cache(maxsize=CACHE_SIZE)
def _compile(system: System) -> tuple[Native, Native]:
    """The rates, and their Jacobian."""
    return Native(*system), Native(jacobian(system.rates, system.states), system.states, system.params)


class _Function:
    """A `Native` for SciPy to call. Entries outside `keep` are zero, and a failure is a huge value."""

    def __init__(self, native: Native, params: Floats, keep: Floats) -> None:
        self._held = native, params  # only their addresses are used below
        self._call: Callable[..., None] = _SIGNATURE(native.address)
        self._keep = keep
        self._point = np.empty(1 + len(keep))  # t, then the variables
        self._out = np.empty(keep.shape)
        self._pointers = self._point.ctypes.data, self._point[1:].ctypes.data, params.ctypes.data, self._out.ctypes.data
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


def _tolerances(problem: Problem, tuning: Tuning) -> dict[str, Floats]:
    """An absolute error in ln x is a relative error in x, so for a logarithm the two change places."""
    logged = problem.logged
    rtol = max(problem.rtol * _TIGHTER, _LEAST_RTOL)
    floors = np.multiply(floor_shares(problem, tuning, len(logged)), first_peaks(problem)) * _TIGHTER
    atol = np.maximum(floors + (problem.atol or 0), _LEAST_ATOL)
    return {"rtol": np.where(logged, _LEAST_RTOL, rtol), "atol": np.where(logged, rtol, atol)}


class _Stepper:
    """Fills rows as the compiled loops do. LSODA remembers its past steps, so it starts afresh at each landing."""

    def __init__(self, problem: Problem, tuning: Tuning) -> None:
        equations, params = problem.model.equations, problem.param_array
        # Round-off in the linear solves must not bring an absent species to life.
        forms = zip(equations.per_capita, problem.start.values(), strict=True)
        present = np.array([growth is None or value != 0 for growth, value in forms], dtype=float)
        native_rates, native_jacobian = _compile(solver_system(equations, problem.logged))
        self.rates = _Function(native_rates, params, present)
        self.progress = np.zeros(loops.PROGRESS_SLOTS)
        slopes = _Function(native_jacobian, params, np.outer(present, present))
        self._options = {"jac": slopes, "max_step": tuning.max_step, **_tolerances(problem, tuning)}
        self._stops = list(times_to_land_on(problem, tuning))[::-1]  # the next is last
        self._shortest = _ACROSS_A_JUMP * problem.t_end
        self._solver: Any = None

    def _restart(self, row: Floats) -> bool:
        """False if the rates are undefined there."""
        from scipy.integrate import LSODA  # slow to import, and most runs never need it

        n, t = (len(row) - 1) // 3, row[0]
        variables = row[1 : 1 + n].copy()
        while len(self._stops) > 1 and self._stops[-1] - t < self._shortest:
            t = self._stops.pop()  # the far side of a jump
        self.rates.failed = False
        row[1 + n : 1 + 2 * n] = self.rates(t, variables)
        if self.rates.failed:
            return False
        self._solver = LSODA(self.rates, t, variables, self._stops.pop(), **self._options)
        return True

    def _step(self) -> bool:
        """Just after a jump LSODA's steps may be too short to change t; it gets a few to recover."""
        solver, t = self._solver, self._solver.t
        self.rates.failed = False
        for _ in range(_MOST_IDLE_STEPS):
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                return False
            if solver.t - t > 4 * loops.EPSILON * t or solver.status == "finished":
                return True
        return False

    def advance(self, rows: Floats, last_row: int) -> int:
        for row in range(int(self.progress[loops.ROW]), last_row):
            if (row + 1) % _STEPS_BETWEEN_CLOCK_CHECKS == 0 and out_of_time():
                return OUT_OF_TIME
            landed = self._solver is None or self._solver.status == "finished"
            if landed and not self._restart(rows[row]):
                return loops.NOT_FINITE
            t = self._solver.t
            if not self._step():
                self.progress[loops.FAILED_AT] = t
                return loops.NOT_FINITE if self.rates.failed else loops.STEP_TOO_SMALL
            rows[row + 1] = _next_row(rows[row], self._solver)
            self.progress[loops.ROW] = row + 1
            if self._solver.status == "finished" and not self._stops:
                return loops.FINISHED
        return loops.RUNNING


def _next_row(row: Floats, solver: Any) -> Floats:
    """Take slope and bulge from LSODA's own polynomial: the rates would magnify a stiff mode's error."""
    n, h = len(solver.y), solver.t - row[0]
    old, old_slope = row[1 : 1 + n], row[1 + n : 1 + 2 * n]
    quarter, middle, late = solver.dense_output()(row[0] + h * np.array([0.25, 0.5, 0.75])).T - old
    rise = solver.y - old
    # The backward difference of order four on five points, h/4 apart, times h.
    end_slope = (25 * rise - 48 * late + 36 * middle - 16 * quarter) / 3
    # At mid-step s²(1 - s)² is 1/16, and the bulge must make up what the cubic misses there.
    bulge = 16 * (middle - rise / 2 - (h * old_slope - end_slope) / 8)
    return np.concatenate([[solver.t], solver.y, end_slope / h, bulge])


def run_stiff(problem: Problem, tuning: Tuning) -> Trajectory:
    stepper = _Stepper(problem, tuning)
    first = first_variables(problem, problem.logged, tuning.ln_start)
    with np.errstate(all="ignore"):
        rows, ending = fill_rows(problem, first, stepper.progress, stepper.advance)
    run = Trajectory(problem, Steps(rows, problem.logged, evaluations=stepper.rates.calls))
    run.stop = failure.stop_of(run, ending, tuning)
    return run
