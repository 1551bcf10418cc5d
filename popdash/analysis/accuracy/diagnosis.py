"""Why a run is not accurate."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from popdash.analysis.accuracy.measurement import ACCURATE, APPROXIMATE, Measurement
from popdash.analysis.accuracy.reference import landings_along
from popdash.analysis.accuracy.repelling import lost_precision
from popdash.analysis.lyapunov import is_chaotic
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.ode.pulses import forcing_times, steps_over
from popdash.solvers.ode.stability import is_unstable, real_limit
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

_MODES_SAMPLED = 400
_STIFF_SPAN = 20_000  # a problem is called stiff if stability alone would demand about so many steps
_INSIDE_THE_EDGE = 0.9  # an advised step stays this far within the stability region
_TURNS_OF_A_CYCLE = 3  # more than one rise and fall


class Cause(StrEnum):
    NONE = "none"
    EQUATIONS = "equations"  # they cannot be followed further
    BUDGET = "budget"  # the run or its reference was too much work
    STIFF = "stiff"
    UNSTABLE = "unstable"  # the step is outside the stability region
    PULSE = "pulse"  # a step passed over it
    CHAOS = "chaos"
    SENSITIVE = "sensitive"  # to round-off, without being chaotic
    NEGATIVE = "negative"  # a population went below zero within the tolerance
    DRIFT = "drift"  # errors add up from cycle to cycle
    COARSE = "coarse"  # the step or the tolerance is simply too large


class Diagnosis(NamedTuple):
    cause: Cause
    words: str  # sentences on what went wrong
    advice: str = ""  # one thing to try, which gives way on the page to a fix that has been proven


def _instability(measured: Measurement) -> Diagnosis | None:
    problem = measured.run.problem
    tableau, step = problem.method.tableau, problem.step
    if not tableau:
        return None
    modes = modes_along(measured.run, _MODES_SAMPLED, until=measured.trusted_until)
    # A slowly decaying oscillation is outside a low-order region at any step; that shows as drift.
    unstable = is_unstable(tableau, modes.z) & (np.abs(modes.z) > 1)
    if not unstable.any():
        return None
    fastest = float(np.abs(modes.eigenvalues[unstable]).max())
    outside = f"The step {number(step)} is outside {tableau.title}'s stability region"
    outside += f" (|hλ| reaches {number(step * fastest)})"
    if fastest * problem.t_end > _STIFF_SPAN:
        return Diagnosis(Cause.STIFF, f"{outside}, because the problem is stiff.", "Use the stiff method.")
    stable_step = -_INSIDE_THE_EDGE * real_limit(tableau) / fastest
    return Diagnosis(Cause.UNSTABLE, f"{outside}.", f"Use a step below {number(stable_step, 2)}.")


def _skips_pulse(run: Trajectory) -> bool:
    problem = run.problem
    stops = forcing_times(problem.model.equations, problem.params, problem.t_end)
    return stops is not None and steps_over(run.t, stops)


def _stepped_over_at(measured: Measurement) -> float | None:
    """The time of a pulse within the one step that takes the run from accurate to wrong, if there is one."""
    step = int((measured.errors >= ACCURATE).argmax())
    if not step or measured.errors[step] < APPROXIMATE:
        return None
    stops = landings_along(measured.reference)
    if stops is None:
        return None
    ends = measured.t[step - 1 : step + 1]
    inside = stops[(stops > ends[0]) & (stops < ends[1])]
    return float(np.median(inside)) if steps_over(ends, inside) else None


def _oscillates(reference: Trajectory) -> bool:
    """Only swings that a figure would show count, as a solver chatters about an equilibrium within its tolerance."""
    for levels, logged in zip(reference.states.variables.T, reference.states.logged, strict=True):
        levels = levels[np.isfinite(levels)]
        if len(levels) <= _TURNS_OF_A_CYCLE:
            continue
        turns = 1 + np.flatnonzero(np.diff(np.sign(np.diff(levels))))
        swings = np.diff(levels[[0, *turns, -1]])
        size = 1.0 if logged else np.abs(levels).max()  # a change in ln x is already relative
        directions = np.sign(swings[np.abs(swings) > ACCURATE * size])
        if np.count_nonzero(np.diff(directions)) >= _TURNS_OF_A_CYCLE:
            return True
    return False


def diagnose(measured: Measurement) -> Diagnosis:
    """The first cause that fits, from the most particular to the most general."""
    run = measured.run
    fixed_step = run.problem.method.fixed_step
    if fixed_step and (instability := _instability(measured)):
        return instability
    if fixed_step and _skips_pulse(run):
        words = "The steps pass over a switch or a short pulse in time."
        return Diagnosis(Cause.PULSE, words, "Use RK45, which lands on it.")
    if words := lost_precision(measured):
        return Diagnosis(Cause.SENSITIVE, words)
    if not fixed_step and (when := _stepped_over_at(measured)):
        words = f"A step passes over a narrow feature of the rates near t = {number(when)}."
        return Diagnosis(Cause.PULSE, words, "Use RK4 with a step shorter than the feature.")
    if not measured.driven_negative and is_chaotic(run.problem):
        words = "The system is chaotic, so any method loses the path, and only the pattern holds."
        return Diagnosis(Cause.CHAOS, words, "End the run earlier.")
    if measured.sensitive and measured.error < APPROXIMATE:
        words = "The result hangs on differences as small as round-off."
        return Diagnosis(Cause.SENSITIVE, words, "End the run earlier.")
    if measured.driven_negative and not fixed_step:
        words = "The tolerance is too loose for so small a population."
        return Diagnosis(Cause.NEGATIVE, words, "Use a tighter tolerance.")
    if fixed_step:
        fault, remedy = "The step is too large", "Use a smaller step."
    else:
        fault, remedy = "The tolerance is too loose", "Use a tighter tolerance."
    if _oscillates(measured.reference):
        return Diagnosis(Cause.DRIFT, "The orbit drifts, as small errors add up from cycle to cycle.", remedy)
    return Diagnosis(Cause.COARSE, f"{fault} for these values.", remedy)
