"""`check`: how far a run can be believed, why, and what to do about it."""

import math
from dataclasses import dataclass

import numpy as np

from popdash.analysis.accuracy.measurement import APPROXIMATE, Measurement, measure
from popdash.analysis.accuracy.reference import differences
from popdash.analysis.biology import departures
from popdash.analysis.lyapunov import is_chaotic
from popdash.solvers.ode.modes import is_stiff, modes_along
from popdash.solvers.ode.pulses import forcing_times, steps_over
from popdash.solvers.ode.stability import is_unstable, real_limit
from popdash.solvers.ode.tableaux import METHODS, TABLEAUX, has_fixed_step
from popdash.solvers.trajectory import Run, require_run
from popdash.wording import number, percent, percent_at_most

_STIFF_SPAN = 20_000  # steps that stability alone would demand


@dataclass(frozen=True)
class Verdict:
    """`error` is the largest difference from a reference at the run's steps, relative to each species' peak.

    It is NaN if `level` is "unchecked". `message` is the whole finding in words.
    """

    level: str
    error: float
    trusted_until: float
    message: str


def _instability(measured: Measurement) -> tuple[str, str] | None:
    run = measured.run
    tableau, step = TABLEAUX[run.problem.method], run.problem.step
    modes = modes_along(run, 400, until=measured.trusted_until)
    # A slowly decaying oscillation is outside a low-order region at any step; that shows as drift.
    unstable = is_unstable(tableau, modes.z) & (np.abs(modes.z) > 1)
    if not unstable.any():
        return None
    fastest = float(np.abs(modes.eigenvalues[unstable]).max())
    opening = (
        f"The step {number(step)} is outside {tableau.title}'s stability region (|hλ| reaches {number(step * fastest)})"
    )
    if fastest * run.problem.t_end > _STIFF_SPAN:
        return "stiff", f"{opening}, because the problem is stiff. Use the stiff method."
    return "unstable", f"{opening}. Use a step below {number(-0.9 * real_limit(tableau) / fastest, 2)}, or RK45."


def _skips_pulse(run: Run) -> bool:
    problem = run.problem
    stops = forcing_times(problem.model.equations, problem.params, problem.t_end)
    return stops is not None and steps_over(run.t, stops)


def _oscillates(reference: Run) -> bool:
    slopes = np.sign(np.diff(reference.variables[:, 0]))
    return int(np.count_nonzero(np.diff(slopes))) >= 3


def diagnose(measured: Measurement) -> tuple[str, str]:
    """The cause of an error, as a key and as sentences with a remedy."""
    run = measured.run
    fixed = has_fixed_step(run.problem.method)
    remedy = "Use a smaller step, or RK45." if fixed else "Use a tighter tolerance."
    if fixed and (found := _instability(measured)):
        return found
    if fixed and _skips_pulse(run):
        return "pulse", "The steps pass over a switch or a short pulse in time. Use RK45, which lands on it."
    if not measured.driven_negative and is_chaotic(run.problem):
        return (
            "chaos",
            "The system is chaotic, so any method loses the path. Trust only the pattern, or end earlier.",
        )
    if measured.sensitive and measured.error < APPROXIMATE:
        return (
            "sensitive",
            "The result hangs on differences as small as round-off. End earlier, or change the values a little.",
        )
    if measured.driven_negative and not fixed:
        return "negative", "The tolerance is too loose for so small a population. Tighten it, or use the positive form."
    if _oscillates(measured.reference):
        return "drift", f"The orbit drifts, as small errors add up from cycle to cycle. {remedy}"
    return "coarse", f"The {'step is too large' if fixed else 'tolerance is too loose'} for these values. {remedy}"


def _unchecked(measured: Measurement) -> tuple[str, str]:
    run, shortfall = measured.run, measured.reference.stop
    if run.stop:
        return run.stop.cause, run.stop.message
    opening = f"Checked only up to t = {number(measured.trusted_until)}."
    if shortfall and not (measured.sensitive and shortfall.cause == "budget"):
        if shortfall.cause not in ("budget", "stiff"):
            return shortfall.cause, f"{opening} The reference run stops: {shortfall.message}"
        reason = shortfall.message if "spent" not in shortfall.message else "The reference run spent its budget."
        return "budget", f"{opening} {reason} End the run earlier."
    cause, words = diagnose(measured)
    return cause, f"{opening} Beyond that, even the reference runs disagree. {words}"


def explain(measured: Measurement) -> tuple[str, str]:
    """A key for the cause, and the finding about accuracy in words."""
    run, level = measured.run, measured.level
    if level == "unchecked":
        return _unchecked(measured)
    size = percent(measured.error) if measured.error < 100 else "over 100 times"
    if level == "accurate":
        finding = f"The run is within {percent_at_most(measured.error)} of a much tighter reference run."
        if is_stiff(run):
            return (
                "stiff",
                f"{finding} It took {len(run.t):,} steps because the problem is stiff: use the stiff method.",
            )
        return "", finding
    cause, words = diagnose(measured)
    if run.stop and run.stop.cause == "method":
        return cause, f"{run.stop.message} {words}" if cause in ("stiff", "unstable") else run.stop.message
    if measured.driven_negative:
        row, index = measured.driven_negative
        label, method = run.model.label(run.model.species[index]), METHODS[run.problem.method]
        return (
            cause,
            f"{method} drives {label} negative at t = {number(run.t[row], 4)}, which the equations do not. {words}",
        )
    if level == "approximate":
        return cause, f"The curve is off by up to {size} of its peak. {words}"
    return cause, f"The curve is wrong after t = {number(measured.trusted_until)}, by up to {size} of its peak. {words}"


def log_axis_warning(measured: Measurement) -> str:
    """For a curve that looks right on a linear axis while it is orders of magnitude off."""
    decades, index, holds = measured.decades_off
    if holds >= measured.trusted_until:
        return ""
    model = measured.run.model
    size = f"up to {number(decades, 2)} orders of magnitude" if math.isfinite(decades) else "many orders of magnitude"
    remedy = "Use RK45 in its positive form." if not measured.run.problem.positive else "Use a tighter tolerance."
    return f"On a log axis, {model.label(model.species[index])} is off by {size} after t = {number(holds)}. {remedy}"


def between_steps_warning(measured: Measurement) -> str:
    """For steps that are right, but too far apart to show what happens between them."""
    run, reference = measured.run, measured.reference
    if not has_fixed_step(run.problem.method) or measured.level == "wrong" or len(run.t) > 4 * len(reference.t):
        return ""
    times = reference.t[reference.t <= measured.t[-1]]
    gap = differences(run, reference, times).max()
    return (
        f"Between its steps the curve is off by up to {percent(gap)}. Use a smaller step." if gap >= APPROXIMATE else ""
    )


def check(run: Run) -> Verdict:
    """Measure a run against a much tighter one. A `SolverError`'s partial run can be checked too."""
    require_run(run)
    measured = measure(run)
    remarks = [log_axis_warning(measured), between_steps_warning(measured)]
    remarks += [departure.message for departure in departures(measured.reference)]
    message = " ".join(filter(None, [explain(measured)[1], *remarks]))
    error = math.nan if measured.level == "unchecked" else measured.error
    return Verdict(measured.level, error, measured.trusted_until, message)
