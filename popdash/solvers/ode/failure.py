"""Says when and why a run stopped early."""

import numpy as np

from popdash.models.language.expression import Node, evaluate, walk
from popdash.solvers.ode.loops import FINISHED, NOT_FINITE
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.rows import OUT_OF_STEPS, OUT_OF_TIME, Ending, step_count
from popdash.solvers.problem import Tuning
from popdash.solvers.states import States
from popdash.solvers.stops import Stop, StopCause
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number

_UNDEFINED = {
    "/": "a division by zero",
    "^": "a fractional power of a negative number",
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of zero or a negative number",
    "log10": "the logarithm of zero or a negative number",
    "mod": "a remainder after division by zero",
}
# How far past its last point a run is extended in a straight line, in lengths of the step that failed.
# That step may be so short that the edge of the domain lies many such steps ahead.
_LOOKS_AHEAD = (0, 1, 1e3, 1e6)
# A blow-up doubles a variable within the last thousandth of the time. Even ln(1/(T - t)) does that.
_LAST_INSTANTS, _BLOW_UP_GROWTH = 1e-3, 2
_AT_OVERFLOW = 1e300  # a variable that got this far grew for a long time, and did not blow up
_SQUARE_OVERFLOWS = 1e150
_RAN_AWAY = 1e100  # after this, an undefined operation is only a consequence
_MAY_UNDERFLOW, _SAFELY_SMALL = 1e-60, 1e-30  # no float holds the sixth power of the first, but one does the second's


def _named(run: Trajectory, index: int) -> str:
    name = run.model.species[index]
    label = run.model.label(name)
    return name if label == name else f"{name} ({label})"


def _why_undefined(part: Node, values: dict[Node, float]) -> str | None:
    """For an operation whose arguments are finite and whose value is not. None if it only overflowed."""
    args = [values[arg] for arg in part.args]
    if part.op == "^" and args[0] == 0:
        return _UNDEFINED["/"]
    if part.op == "^" and np.isinf(values[part]):
        return None
    if part.op == "/" and args[1] != 0:
        return None
    return _UNDEFINED.get(part.op)


def _failing_part(run: Trajectory, failed_at: float, least: float = 0.0) -> tuple[Node, dict[Node, float]] | None:
    """The part that first fails at the last point or a little way past it, and the values of all parts there.

    Logged populations are taken to be no smaller than `least`.
    """
    equations, t = run.model.equations, run.t[-1]
    parts = walk(equations.rates)
    for reach in _LOOKS_AHEAD:
        ahead = reach * max(failed_at - t, np.spacing(t))
        with np.errstate(all="ignore"):
            moved = run.states.variables[-1:] + ahead * np.nan_to_num(run.slopes[-1:])
        state = States(moved, run.states.logged).values()[0]
        state = np.where(run.states.logged, np.maximum(state, least), state)
        point = {**run.problem.params, **dict(zip(equations.species, state, strict=False)), "t": t + ahead}
        values = dict(zip(parts, evaluate(parts, point), strict=True))
        for part in parts:
            if not np.isfinite(values[part]):
                return part, values
    return None


def _undefined_operation(run: Trajectory, failed_at: float) -> str | None:
    failing = _failing_part(run, failed_at)
    return _why_undefined(*failing) if failing else None


def _underflow(run: Trajectory, ending: Ending) -> Stop | None:
    """For rates such as S I / (S + I), which are sound at any size but become 0/0 in floats."""
    last = run.states.variables[-1]
    rare = np.array(run.states.logged) & np.isfinite(last) & (last < np.log(_MAY_UNDERFLOW))
    if ending.status != NOT_FINITE or not rare.any() or np.abs(run.y[-1]).max() > _SQUARE_OVERFLOWS:
        return None
    if _failing_part(run, ending.failed_at, _SAFELY_SMALL):
        return None  # it would fail without them too
    t, names = float(run.t[-1]), listing(_named(run, index) for index in np.flatnonzero(rare).tolist())
    finding = f"At t = {number(t, 5)} precision ran out: {names} fell so low that a computer cannot hold the terms."
    return Stop(StopCause.PRECISION, t, finding, "End the run earlier.")


def _out_of_budget(run: Trajectory, status: int) -> Stop:
    problem, t = run.problem, float(run.t[-1])
    spent = "its computing time" if status == OUT_OF_TIME else f"its budget of {len(run.t) - 1:,} steps"
    finding = f"The run stopped at t = {number(t, 5)} of {number(problem.t_end, 5)}: it spent {spent}."
    if is_stiff(run):
        remedy = "The problem is stiff: a fast mode forces tiny steps. Use the stiff method."
        return Stop(StopCause.STIFF, t, finding, remedy)
    if problem.method.fixed_step:
        needed = number(step_count(problem.t_end, problem.step))
        return Stop(StopCause.BUDGET, t, finding, f"It needs {needed} steps. Use a larger step or an earlier end time.")
    return Stop(StopCause.BUDGET, t, finding, "Use an earlier end time or a looser tolerance.")


def blame_equations(run: Trajectory, ending: Ending) -> Stop:
    """The stop of a run that failed although its own steps can be believed."""
    t = float(run.t[-1])
    when = f"t = {number(t, 5)}"
    if stop := _underflow(run, ending):
        return stop
    if operation := _undefined_operation(run, ending.failed_at):
        finding = f"At {when} the equations leave their domain, with {operation}."
        return Stop(StopCause.DOMAIN, t, finding, "Change the values or the equation so that it stays defined.")

    sizes = np.abs(run.y[:, : len(run.model.species)])
    shortly_before = max(int(np.searchsorted(run.t, t * (1 - _LAST_INSTANTS))) - 1, 0)
    with np.errstate(all="ignore"):
        growth = np.nan_to_num(sizes[-1] / sizes[shortly_before])
    fastest = int(growth.argmax())
    if growth[fastest] > _BLOW_UP_GROWTH and sizes[-1].max() < _AT_OVERFLOW:
        way = "grows" if run.y[-1, fastest] > 0 else "falls"
        finding = f"The equations themselves blow up at {when}: {_named(run, fastest)} {way} without bound."
        remedy = "No solver can go further. End the run earlier, or change the values."
        blowing_up = np.flatnonzero(growth > _BLOW_UP_GROWTH)
        return Stop(StopCause.BLOW_UP, t, finding, remedy, tuple(blowing_up.tolist()))
    if sizes[-1].max() > _SQUARE_OVERFLOWS or ending.status == NOT_FINITE:
        finding = f"At {when} the equations overflow: a value passes 1e308, the largest a computer holds."
        return Stop(StopCause.OVERFLOW, t, finding, "End the run earlier, or use smaller values.")
    finding = f"At {when} the rates become infinite or change too abruptly for any step."
    return Stop(StopCause.SINGULAR, t, finding, "Look for a denominator that reaches zero, or end the run earlier.")


def blame_method(run: Trajectory, ending: Ending) -> Stop:
    """The stop of a fixed-step run where the equations are sound."""
    problem = run.problem
    operation = _undefined_operation(run, ending.failed_at)
    event = "overflows"
    if operation and np.abs(run.y[-1]).max() < _RAN_AWAY:
        event = f"runs into {operation}"
    negative = (run.y < 0) & np.array(run.model.populations) & (run.y[0] >= 0)
    if negative.any():
        row, column = np.argwhere(negative)[0]
        event = f"drives {_named(run, column)} negative at t = {number(run.t[row], 5)} and {event}"
    finding = f"{problem.method.title} with step {number(problem.step)} {event} at t = {number(ending.failed_at, 5)}."
    remedy = "The method is at fault, not the equations. Use a smaller step or RK45."
    return Stop(StopCause.METHOD, ending.failed_at, finding, remedy)


def stop_of(run: Trajectory, ending: Ending, tuning: Tuning) -> Stop | None:
    """None for a run that finished."""
    if ending.status == FINISHED:
        return None
    spent_budget = ending.status in (OUT_OF_STEPS, OUT_OF_TIME)
    if not tuning.diagnose:
        cause = StopCause.BUDGET if spent_budget else StopCause.FAILED
        return Stop(cause, float(run.t[-1]), "The run stopped early.")
    if spent_budget:
        return _out_of_budget(run, ending.status)
    return blame_equations(run, ending)
