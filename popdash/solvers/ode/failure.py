"""Says when and why a run stopped early."""

import numpy as np

from popdash.models.language.expression import evaluate, walk
from popdash.solvers.ode.driver import OUT_OF_STEPS, OUT_OF_TIME, Outcome, step_count
from popdash.solvers.ode.loops import NOT_FINITE
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.tableaux import METHODS, has_fixed_step
from popdash.solvers.trajectory import Run, Stop
from popdash.wording import number

_UNDEFINED = {
    "/": "a division by zero",
    "^": "a fractional power of a negative number",
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of zero or a negative number",
    "log10": "the logarithm of zero or a negative number",
    "mod": "a remainder after division by zero",
}


def _named(run: Run, index: int) -> str:
    name = run.model.species[index]
    label = run.model.label(name)
    return name if label == name else f"{name} ({label})"


def _undefined_operation(run: Run, failed_at: float) -> str | None:
    """The operation that first fails at the last point or a little way past it."""
    equations, size = run.model.equations, len(run.model.species)
    parts, t = walk(equations.rates), run.t[-1]
    for reach in (0, 1, 1e3, 1e6):
        ahead = reach * max(failed_at - t, np.spacing(t))
        with np.errstate(all="ignore"):
            moved = run.variables[-1:] + ahead * np.nan_to_num(run.rows[-1:, 1 + size : 1 + 2 * size])
        point = dict(zip(equations.species, run.values_of(moved)[0], strict=False))
        values = dict(zip(parts, evaluate(parts, {**run.problem.params, **point, "t": t + ahead}), strict=True))
        for part, value in values.items():
            if np.isfinite(value):
                continue
            args = [values[arg] for arg in part.args]
            if part.op == "^" and args[0] == 0:
                return _UNDEFINED["/"]
            overflow = (part.op == "/" and args[1] != 0) or (part.op == "^" and np.isinf(value))
            return None if overflow else _UNDEFINED.get(part.op)
    return None


def _out_of_budget(run: Run, status: int) -> Stop:
    problem, t = run.problem, float(run.t[-1])
    spent = "its computing time" if status == OUT_OF_TIME else f"its budget of {len(run.t) - 1:,} steps"
    opening = f"The run stopped at t = {number(t, 5)} of {number(problem.t_end, 5)}: it spent {spent}."
    if is_stiff(run):
        advice = "The problem is stiff: a fast mode forces tiny steps. Use the stiff method."
        return Stop("stiff", t, f"{opening} {advice}")
    if has_fixed_step(problem.method):
        needed = number(step_count(problem.t_end, problem.step))
        return Stop("budget", t, f"{opening} It needs {needed} steps. Use a larger step or an earlier end time.")
    return Stop("budget", t, f"{opening} Use an earlier end time or a looser tolerance.")


def explain(outcome: Outcome) -> Stop:
    """The stop of a run whose own steps can be believed."""
    run, status, failed_at = outcome
    if status in (OUT_OF_STEPS, OUT_OF_TIME):
        return _out_of_budget(run, status)
    t = float(run.t[-1])
    when = f"t = {number(t, 5)}"
    if operation := _undefined_operation(run, failed_at):
        advice = "Change the values or the equation so that it stays defined."
        return Stop("domain", t, f"At {when} the equations leave their domain, with {operation}. {advice}")
    with np.errstate(all="ignore"):
        sizes = np.abs(run.y[:, : len(run.model.species)])
        # A slow blow-up, such as that of ln(1/(T - t)), shows only in the last instants.
        recent = sizes[np.searchsorted(run.t, t * (1 - 1e-3)) - 1 if t else 0]
        growth = np.nan_to_num(sizes[-1] / recent)
    fastest = int(growth.argmax())
    if growth[fastest] > 2 and sizes[-1].max() < 1e300:
        way = "grows" if run.y[-1, fastest] > 0 else "falls"
        cause = f"The equations themselves blow up at {when}: {_named(run, fastest)} {way} without bound."
        return Stop("blow-up", t, f"{cause} No solver can go further. End the run earlier, or change the values.")
    if sizes[-1].max() > 1e150 or status == NOT_FINITE:
        cause = f"At {when} the equations overflow: a value passes 1e308, the largest a computer holds."
        return Stop("overflow", t, f"{cause} End the run earlier, or use smaller values.")
    cause = f"At {when} the rates become infinite or change too abruptly for any step."
    return Stop("singular", t, f"{cause} Look for a denominator that reaches zero, or end the run earlier.")


def blame_method(outcome: Outcome) -> Stop:
    """The stop of a fixed-step run where the equations are sound."""
    run, _, failed_at = outcome
    problem = run.problem
    operation = _undefined_operation(run, failed_at)
    event = f"runs into {operation}" if operation and np.abs(run.y[-1]).max() < 1e100 else "overflows"
    negative = (run.y < 0) & np.array(run.model.populations) & (run.y[0] >= 0)
    if negative.any():
        row, column = np.argwhere(negative)[0]
        event = f"drives {_named(run, column)} negative at t = {number(run.t[row], 5)} and {event}"
    return Stop(
        "method",
        failed_at,
        f"{METHODS[problem.method]} with step {number(problem.step)} {event} at t = {number(failed_at, 5)}. "
        "The method is at fault, not the equations. Use a smaller step or RK45.",
    )
