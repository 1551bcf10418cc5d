"""Reference runs: much tighter than the run they judge, and wary of what any solver can miss."""

import math

import numpy as np

from popdash.solvers.budget import MAX_STEPS
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.ode.driver import Tuning
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.pulses import landing_times, sharp_parts, steps_over
from popdash.solvers.ode.stiff import LEAST_ATOL
from popdash.solvers.ode.tableaux import has_fixed_step
from popdash.solvers.simulate import solve, with_method
from popdash.solvers.trajectory import Problem, Run, Stop

TIGHTEST = 2e-14
# Nudges of a few units in the last place. A result that hangs on round-off then differs between runs.
JITTER = 2e-15
_TRIAL_STEPS = 10_000
_LEAST_STEPS = 64
_UNDERFLOW = 1e-290


def reference_tolerance(problem: Problem) -> float:
    return 1e-11 if has_fixed_step(problem.method) else max(TIGHTEST, min(1e-10, problem.rtol * 1e-3))


def _at_rest(problem: Problem) -> bool:
    equations = problem.model.equations
    if equations.depends_on_time:
        return False
    start = np.array([*problem.start.values()])
    return not compile_outputs(equations, equations.rates)(0.0, start, problem.param_array).any()


def _solve_by_best_method(problem: Problem, tuning: Tuning) -> Run:
    """A short trial shows whether the problem is stiff, or a purely relative tolerance too much to ask.

    Only a variable that can change sign is ever given an absolute tolerance: for any other it could
    hide a trough, and with it the time of the recovery.
    """
    equations = problem.model.equations
    trial = problem._replace(max_steps=_TRIAL_STEPS)
    run = solve(trial, tuning)
    if run.stop and equations.signed:
        lenient = tuning._replace(relative=tuple(name not in equations.signed for name in equations.species))
        floored = solve(trial, lenient)
        stalled = run.stop.cause != "budget" or run.t[-1] - run.t[len(run.t) // 2] < 0.01 * problem.t_end
        if stalled and floored.t[-1] >= run.t[-1]:
            run, tuning = floored, lenient
    if not run.stop or run.stop.cause not in ("stiff", "budget"):
        return run
    if is_stiff(run) and problem.t_end > 4 * run.t[-1]:
        return solve(problem._replace(method="stiff", max_steps=50_000), tuning)
    return solve(problem, tuning)


def _with_pulses_found(run: Run, problem: Problem, tuning: Tuning) -> Run:
    """Repeat the run, landing wherever a sharp function acts along its path, until none is stepped over."""
    parts, species = sharp_parts(problem.model.equations)[1], problem.model.species
    for attempt in range(5):
        if not parts or len(run.t) < 2:
            return run

        def path(times: Floats, run: Run = run) -> dict[str, Floats]:
            return dict(zip(species, run.at(times).T, strict=True))

        stops = landing_times(parts, problem.params, run.t, path)
        if stops is None:
            break
        if not steps_over(run.t, stops):
            return run
        tuning = tuning._replace(stops=stops if tuning.stops is None else np.union1d(stops, tuning.stops))
        run, earlier = _solve_by_best_method(problem, tuning), run
        if attempt and run.t[-1] == earlier.t[-1] and differences(run, earlier, earlier.t).max() < 1e-7:
            return run
    return _cut(run, 0, "The rates have more sharp switches or pulses than can be located.")


def _cut(run: Run, row: int, reason: str) -> Run:
    return Run(run.problem, run.rows[: row + 1], run.logged, stop=Stop("budget", float(run.t[row]), reason))


def _before_underflow(run: Run) -> Run:
    """A variable that was lost to underflow cannot recover, though the true one might."""
    least = 1e10 * LEAST_ATOL if run.problem.method == "stiff" else _UNDERFLOW
    for index in np.flatnonzero(np.logical_not(run.logged)):
        sizes = np.abs(run.variables[:, index])
        lost = np.flatnonzero((sizes < least) & (np.maximum.accumulate(sizes) > least))
        if len(lost):
            equations = run.model.equations
            own_slope = compile_outputs(equations, (equations.jacobian[index * (len(run.logged) + 1)],))
            states = run.y[lost]
            states[:, index] = least
            grows = own_slope(run.t[lost], states, run.problem.param_array)[:, 0] > 0
            if grows.any():
                name = run.model.species[index]
                return _cut(run, lost[grows.argmax()], f"{name} falls too low to follow, and may then recover.")
    return run


def reference_run(problem: Problem, rtol: float, jitter: float = JITTER) -> Run:
    """The best solution on offer, as far as it can be had."""
    tight = with_method(problem, "rk45", rtol=rtol, max_steps=max(MAX_STEPS, problem.max_steps))
    jitter = 0.0 if _at_rest(problem) else jitter
    tuning = Tuning(max_step=problem.t_end / _LEAST_STEPS, relative=(True,) * len(problem.start), jitter=jitter)
    return _before_underflow(_with_pulses_found(_solve_by_best_method(tight, tuning), tight, tuning))


def _log_peak(variable: Floats, logged: bool) -> float:
    return float(variable.max()) if logged else math.log(max(np.abs(variable).max(), 1e-300))


def compared(run: Run, own: Floats, reference: Run, true: Floats) -> Floats:
    """At each time, the largest difference of any species, as a share of that species' peak in `true`."""
    gaps = np.zeros(len(true))
    with np.errstate(all="ignore"):
        for index, (mine, theirs) in enumerate(zip(own.T, true.T, strict=True)):
            # Scaling in logarithms keeps this right for populations that no float can hold.
            peak = _log_peak(theirs, reference.logged[index])
            if reference.stop:
                # A reference on its way to infinity would make every error look small.
                peak = min(peak, _log_peak(mine, run.logged[index]))
            mine = np.exp(mine - peak) if run.logged[index] else mine * np.exp(-peak)
            mine -= np.exp(theirs - peak) if reference.logged[index] else theirs * np.exp(-peak)
            np.maximum(gaps, np.abs(mine, out=mine), out=gaps)
    gaps[np.isnan(gaps)] = np.inf
    return gaps


def differences(run: Run, reference: Run, times: Floats) -> Floats:
    return compared(run, run.variables_at(times), reference, reference.variables_at(times))
