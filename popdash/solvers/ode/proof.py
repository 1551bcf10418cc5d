"""Blames the equations for a failure only when that is shown.

A solver's own error can carry a run across a line that no solution crosses, such as p = 1 for a fraction. Beyond
it the equations may really blow up, but at a time that the error set. A true blow-up comes at the same time however
tight the tolerance is.
"""

import math

import numpy as np

from popdash.solvers.methods import usual_method
from popdash.solvers.ode.flow import solve_flow
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.stops import Stop, StopCause
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

_WITNESS_RTOLS = (1e-9, 1e-12)  # the second is asked only if the first disagrees with the run
_TOO_ALIKE = 30  # tolerances within this factor could make the same error
_NUDGE = 4e-15  # after each step, so that a failure that hangs on round-off does not repeat
_SAME_TIME = 1e-5  # relative
_ABOUT_THEN = 0.1  # relative: how far past the failure a tighter run looks for one of its own
_LEAST_STEPS = 200_000


def _crossed_forbidden_zero(run: Trajectory) -> bool:
    negative = run.states.negative().any(axis=0)
    if not negative.any():
        return False
    signed = run.model.equations.signed_with(run.problem.params, run.problem.start)
    crossed = {run.model.species[index] for index in np.flatnonzero(negative)}
    return not run.events and not crossed <= signed


def _witness(run: Trajectory, tuning: Tuning, rtol: float) -> Trajectory:
    problem = run.problem
    method = usual_method(problem.model) if problem.method.tableau else problem.method
    t_end = (1 + _ABOUT_THEN) * max(float(run.t[-1]), run.stop.time if run.stop else 0)
    tight = problem.with_method(method, rtol=rtol, t_end=t_end, max_steps=max(_LEAST_STEPS, problem.max_steps))
    stops = None if tuning.stops is None else tuning.stops[tuning.stops < t_end]
    return solve_flow(tight, tuning._replace(stops=stops, jitter=_NUDGE, diagnose=False, equal_steps=False))


def _unproven(stop: Stop, witness: Trajectory) -> Stop:
    failure = f"The run fails at t = {number(stop.time, 5)}"
    if witness.stop and witness.stop.cause.spent_budget:
        finding = f"{failure}. A tighter run, which would show whether the equations blow up, spent its budget."
        return Stop(StopCause.FAILED, stop.time, finding, "End the run earlier.")
    finding = f"{failure} because its precision ran out: tighter runs do not bear that failure out."
    return Stop(StopCause.PRECISION, stop.time, finding, "Use a tighter tolerance, or end the run earlier.")


def proven_stop(run: Trajectory, tuning: Tuning) -> Stop | None:
    """The run's own stop if it stands, and otherwise one that says what is known."""
    stop = run.stop
    if not stop or not stop.cause.in_equations or run.problem.method.fixed_step or not stop.time:
        return stop  # a fixed step's failure was put to a careful run already
    if tuning.companions or tuning.backwards:
        return stop
    suspect = _crossed_forbidden_zero(run)
    if stop.cause != StopCause.BLOW_UP and not suspect:
        return stop

    earlier_time = math.nan if suspect else stop.time
    for rtol in _WITNESS_RTOLS:
        if 1 / _TOO_ALIKE < rtol / run.problem.rtol < _TOO_ALIKE and not suspect:
            continue
        witness = _witness(run, tuning, rtol)
        if not witness.stop or not witness.stop.cause.failed or _crossed_forbidden_zero(witness):
            break
        if math.isclose(witness.stop.time, earlier_time, rel_tol=_SAME_TIME):
            return stop
        earlier_time = witness.stop.time
    return _unproven(stop, witness)


def solve_with_proof(problem: Problem, tuning: Tuning) -> Trajectory:
    run = solve_flow(problem, tuning)
    if run.stop:
        run.stop = proven_stop(run, tuning)
    return run
