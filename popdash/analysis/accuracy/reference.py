"""Reference runs: much tighter than the run they judge, and wary of what any solver can miss."""

from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.expression import Node
from popdash.solvers.budget import MAX_STEPS, out_of_time
from popdash.solvers.codegen.native import Floats, compile_outputs, jacobians
from popdash.solvers.methods import STIFF
from popdash.solvers.ode.modes import eigenvalues_of, is_stiff
from popdash.solvers.ode.narrow import has_powers, narrow_parts
from popdash.solvers.ode.pulses import landing_times, sharp_parts, steps_over
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.states import States
from popdash.solvers.stops import Stop, StopCause
from popdash.solvers.trajectory import Trajectory

# A reference is a thousand times tighter than its run, within these limits. Below the first, round-off takes over.
_TIGHTEST, _LOOSEST, _TIGHTER = 2e-14, 1e-10, 1e-3
_FOR_FIXED_STEPS = 1e-11  # such a run has no tolerance to go by, and may be very exact
# Nudges of a few units in the last place. A result that hangs on round-off then differs between runs.
JITTER = 2e-15
_LEAST_STEPS = 64  # so that a reference cannot stride over what its run strode over
_TRIAL_STEPS = 10_000  # about a millisecond
_STALLED = 0.01  # a trial whose later half gained less than this share of the time will never arrive
_WORTH_SWITCHING = 4  # a stiff step costs several explicit ones, so it pays only past so many trials' worth
_STIFF_STEPS = 500_000  # about a second of them
_PULSE_SEARCHES = 5  # each pulse found changes the path, which may then meet another
_LOOKS_AT_THE_LOST = 2000  # steps at which underflowed variables are tested for growth
_ROUND_OFF = 1e-14  # in an eigenvalue, as a share of the matrix's largest entry
_UNCHANGED = 1e-7  # of the peak: two runs that differ by less have met the same pulses


def reference_tolerance(problem: Problem) -> float:
    if problem.method.fixed_step:
        return _FOR_FIXED_STEPS
    return max(_TIGHTEST, min(_LOOSEST, problem.rtol * _TIGHTER))


def _starts_at_rest(problem: Problem) -> bool:
    equations = problem.model.equations
    if equations.depends_on_time:
        return False
    rates = compile_outputs(equations, equations.rates)(0.0, problem.start_array, problem.param_array)
    return not rates.any()


def _has_stalled(run: Trajectory) -> bool:
    if not run.stop:
        return False
    gained_lately = run.t[-1] - run.t[len(run.t) // 2]
    return run.stop.cause != StopCause.BUDGET or gained_lately < _STALLED * run.problem.t_end


def _needs_stiff_method(trial: Trajectory, problem: Problem, tuning: Tuning) -> bool:
    further = _WORTH_SWITCHING * trial.t[-1]
    if problem.t_end <= further:
        return False
    if is_stiff(trial):
        return True
    # At a tight tolerance a fast mode can keep steps short well inside the stability region. Only a race tells.
    would_arrive = trial.t[-1] * problem.max_steps / _TRIAL_STEPS >= problem.t_end
    return not would_arrive and bool(solve(trial.problem._replace(method=STIFF), tuning).t[-1] > further)


def _solve_by_best_method(problem: Problem, tuning: Tuning) -> Trajectory:
    """A short trial shows whether the problem is stiff, or a purely relative tolerance too much to ask.

    Only a variable that can change sign is ever given an absolute tolerance: for any other it could
    hide a trough, and with it the time of the recovery.
    """
    equations = problem.model.equations
    trial = problem._replace(max_steps=_TRIAL_STEPS)
    run = solve(trial, tuning)
    if equations.signed and _has_stalled(run):
        lenient = tuning._replace(relative=tuple(name not in equations.signed for name in equations.species))
        with_floors = solve(trial, lenient)
        if with_floors.t[-1] >= run.t[-1]:
            run, tuning = with_floors, lenient
    if not run.stop or not run.stop.cause.spent_budget:
        return run
    if _needs_stiff_method(run, problem, tuning):
        return solve(problem._replace(method=STIFF, max_steps=_STIFF_STEPS), tuning)
    return solve(problem, tuning)


def _unresolved_from(run: Trajectory, step: int, reason: str) -> Trajectory:
    return run.ended_at(step, Stop(StopCause.UNRESOLVED, float(run.t[step]), reason))


def _parts_to_search(run: Trajectory) -> tuple[Node, ...]:
    equations = run.model.equations
    sharp = sharp_parts(equations).all
    if not has_powers(equations):
        return sharp
    negative: tuple[str, ...] = ()
    if not all(run.states.logged):
        negative = tuple(compress(equations.species, map(np.any, run.states.negative().T)))
    return sharp + narrow_parts(equations, run.problem.params, negative)


def landings_along(run: Trajectory) -> Floats | None:
    """The times at which something sharp happens on a run's path. None if there are too many."""
    parts = _parts_to_search(run)
    if not parts:
        return np.empty(0)

    def path(times: Floats) -> dict[str, Floats]:
        return dict(zip(run.model.species, run.at(times).T, strict=True))

    return landing_times(parts, run.problem.params, run.t, path)


def _with_pulses_found(run: Trajectory, problem: Problem, tuning: Tuning) -> Trajectory:
    """Repeat the run, landing wherever a sharp function acts along its path, until none is stepped over."""
    for search in range(_PULSE_SEARCHES):
        if len(run.t) < 2:
            return run
        stops = landings_along(run)
        if stops is None:
            break
        if not steps_over(run.t, stops):
            return run
        if tuning.stops is not None:
            stops = np.union1d(stops, tuning.stops)
        tuning = tuning._replace(stops=stops)
        run, earlier = _solve_by_best_method(problem, tuning), run
        if search and run.t[-1] == earlier.t[-1] and differences(run, earlier, earlier.t).max() < _UNCHANGED:
            return run
    if out_of_time():
        return _unresolved_from(run, 0, "The search for sharp switches and pulses ran out of computing time.")
    return _unresolved_from(run, 0, "The rates have more sharp switches or pulses than can be located.")


def _lost_to_underflow(run: Trajectory) -> NDArray[np.bool_]:
    """Shape (steps, species). A population that really got to zero is not lost."""
    least, states = run.problem.method.smallest_followed, run.states
    lost = np.zeros(states.variables.shape, dtype=bool)
    for index, logged in enumerate(states.logged):
        if logged and run.model.equations.per_capita[index] is not None:
            continue
        variable = states.variables[:, index]
        too_small = variable == -np.inf if logged else np.abs(variable) < least
        lost[:, index] = too_small & np.logical_or.accumulate(~too_small)
    for event in run.events:
        lost[run.t >= event.time, event.species] = False
    return lost


def _before_underflow(run: Trajectory) -> Trajectory:
    """Variables that were lost to underflow cannot recover, though the true ones might."""
    lost = _lost_to_underflow(run)
    steps = np.flatnonzero(lost.any(axis=1))
    if not len(steps):
        return run
    steps = steps[:: 1 + len(steps) // _LOOKS_AT_THE_LOST]
    states = np.where(lost[steps], run.problem.method.smallest_followed, run.y[steps])
    matrices = jacobians(run.model.equations, run.t[steps], states, run.problem.param_array)
    # Near zero they grow together at the largest eigenvalue of their own block of the Jacobian.
    among_lost = lost[steps][:, :, None] & lost[steps][:, None, :]
    blocks = np.nan_to_num(np.where(among_lost, matrices, 0.0), posinf=0.0, neginf=0.0)
    grows = eigenvalues_of(blocks).real.max(axis=1) > _ROUND_OFF * np.abs(blocks).max(axis=(1, 2))
    if not grows.any():
        return run
    step = steps[grows.argmax()]
    name = run.model.species[lost[step].argmax()]
    return _unresolved_from(run, step, f"{name} falls too low to follow, and may then recover.")


def reference_run(problem: Problem, rtol: float, jitter: float = JITTER) -> Trajectory:
    """The best solution on offer, as far as it can be had."""
    tight = with_usual_method(problem, rtol=rtol, max_steps=max(MAX_STEPS, problem.max_steps))
    if _starts_at_rest(problem):
        jitter = 0.0  # staying on an equilibrium is right, even on an unstable one
    tuning = Tuning(max_step=problem.t_end / _LEAST_STEPS, relative=(True,) * len(problem.start), jitter=jitter)
    run = _solve_by_best_method(tight, tuning)
    return _before_underflow(_with_pulses_found(run, tight, tuning))


def always_zero(run: Trajectory) -> NDArray[np.bool_]:
    """For each species, whether it is exactly 0 at every step."""
    zero = run.problem.start_array == 0
    for index in np.flatnonzero(zero):
        zero[index] = not run.states.logged[index] and not run.states.variables[:, index].any()
    return zero


def with_zeros(reference: Trajectory, zero: NDArray[np.bool_]) -> Trajectory:
    """Clears what the nudges have stirred up in species that are truly 0, which have no peak to measure it against."""
    if not zero.any():
        return reference
    return replace(reference, steps=reference.steps.with_zeros(zero))


def relative_gaps(own: States, true: States, true_stops: bool) -> Floats:
    """At each time, the largest difference of any species, as a share of that species' peak in `true`."""
    gaps = np.zeros(len(true.variables))
    with np.errstate(all="ignore"):
        for index in range(true.variables.shape[1]):
            # Scaling in logarithms keeps this right for populations that no float can hold.
            ln_peak = true.ln_peak(index)
            if true_stops:
                # A reference on its way to infinity would make every error look small.
                ln_peak = min(ln_peak, own.ln_peak(index))
            gap = own.shares_of(ln_peak, index) - true.shares_of(ln_peak, index)
            np.maximum(gaps, np.abs(gap, out=gap), out=gaps)
    gaps[np.isnan(gaps)] = np.inf
    return gaps


def differences(run: Trajectory, reference: Trajectory, times: Floats) -> Floats:
    return relative_gaps(run.states_at(times), reference.states_at(times), true_stops=bool(reference.stop))
