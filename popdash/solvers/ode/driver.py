"""Solves a problem by a Runge-Kutta tableau: compiles its step, and drives a loop over it."""

from functools import lru_cache

import numpy as np

from popdash.models.language.calculus import negate
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, System, solver_system
from popdash.solvers.ode import failure, loops
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.pulses import times_to_land_on
from popdash.solvers.ode.rows import Ending, fill_rows, first_peaks, first_variables, floor_shares, step_count
from popdash.solvers.ode.steps import compile_step
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.stops import Stop
from popdash.solvers.trajectory import Trajectory

SMALLEST_FOLLOWED = 1e-290  # a little above the smallest float that keeps all its digits
KEPT_REJECTIONS = 2000  # more than a figure can show
# For the run that tells whose fault a fixed step's failure is.
_CAREFUL_RTOL, _CAREFUL_STEPS = 1e-8, 200_000
_NEAR_OVERFLOW = 1e290


def _system(problem: Problem, tuning: Tuning, logged: tuple[bool, ...]) -> System:
    system = tuning.companions.system if tuning.companions else solver_system(problem.model.equations, logged)
    if tuning.backwards:
        return system._replace(rates=tuple(map(negate, system.rates)))
    return system


@lru_cache(maxsize=CACHE_SIZE)
def _shared_array(values: tuple[float, ...]) -> Floats:
    """For settings that a loop only reads. Making an array is a fair share of a short run's time."""
    return np.array(values, dtype=float)


def adaptive_settings(
    problem: Problem, tuning: Tuning, order: int, logged: tuple[bool, ...], rejections: Floats
) -> tuple[Floats, ...]:
    """The arguments that only `loops.adaptive_steps` takes."""
    floors = floor_shares(problem, tuning, len(logged))
    control = _shared_array((problem.rtol, problem.atol or 0, tuning.max_step, tuning.jitter, order, *floors))
    peaks = first_peaks(problem)
    peaks += [1.0] * (len(logged) - len(peaks))  # companions are of order 1
    stops = times_to_land_on(problem, tuning)
    return control, _shared_array(logged), np.array(peaks), stops, rejections


def run_tableau(problem: Problem, tuning: Tuning) -> Trajectory:
    tableau = problem.method.tableau
    assert tableau
    logged, params = problem.logged, problem.param_array
    native = compile_step(_system(problem, tuning, logged), tableau)
    first = first_variables(problem, logged, tuning.ln_start)
    if companions := tuning.companions:
        first += companions.start
        logged += (False,) * len(companions.start)
        params = np.concatenate([params, companions.params])

    progress = np.zeros(loops.PROGRESS_SLOTS)
    rejections = np.empty((KEPT_REJECTIONS, 2))
    work = np.empty(2 + 4 * len(first))
    settings: tuple[object, ...]
    if tableau.adaptive and not tuning.equal_steps:
        loop = loops.adaptive_steps
        settings = adaptive_settings(problem, tuning, tableau.order, logged, rejections)
    else:
        loop = loops.fixed_steps
        settings = problem.step, step_count(problem.t_end, problem.step), problem.t_end

    def advance(rows: Floats, last_row: int) -> int:
        return int(loop(native.address, params, rows, last_row, progress, work, *settings))

    rows, ending = fill_rows(problem, first, progress, advance)
    rejected = int(progress.item(loops.REJECTED))
    # A step's last slope is the next one's first. A fixed-step method has no use for the very last.
    evaluations = (len(rows) - 1 + rejected) * (len(tableau.stages) - 1) + tableau.adaptive
    straight = tableau.order == 1
    run = Trajectory(problem, Steps(rows, logged, straight, evaluations, rejected, rejections[:rejected]))
    run.stop = stop_of(run, ending, tuning)
    return run


def stop_of(run: Trajectory, ending: Ending, tuning: Tuning) -> Stop | None:
    if ending.status == loops.NOT_FINITE and run.problem.method.fixed_step and tuning.diagnose:
        return _stop_of_fixed_steps(run, ending)
    return failure.stop_of(run, ending, tuning)


def _stop_of_fixed_steps(run: Trajectory, ending: Ending) -> Stop:
    """A fixed step fails in the same way whether the equations or the step are at fault. A careful run tells."""
    # These modules are built from this one.
    from popdash.solvers.methods import RK45
    from popdash.solvers.simulate import solve

    problem = run.problem.with_method(RK45, rtol=_CAREFUL_RTOL, t_end=ending.failed_at, max_steps=_CAREFUL_STEPS)
    careful = solve(problem)
    if careful.stop and careful.stop.cause.in_equations:
        return careful.stop
    if not careful.stop and abs(careful.y[-1]).max() > _NEAR_OVERFLOW:
        return failure.blame_equations(run, ending)
    return failure.blame_method(run, ending)
