"""Finds a change of settings that makes a run accurate, and proves it by running it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from popdash.analysis.accuracy.diagnosis import Cause
from popdash.analysis.accuracy.measurement import ACCURATE, Level, Measurement, measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.solvers.budget import out_of_time
from popdash.solvers.methods import RK4, STIFF, method_named, usual_method
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import DEFAULT_RTOL, solve
from popdash.wording import number

_AIM = ACCURATE / 2  # an error safely within "accurate"
_MOST_STEPS = 200_000  # more would make the sliders sluggish
_MOST_STEPS_FOR_A_PULSE = 500_000  # sluggish, but the only other remedy is to end before the pulse
_FURTHER_SHRINKING = (1, 0.2, 0.04)  # of a predicted step, since a large error is a poor guide to a small one
_TOLERANCES = (DEFAULT_RTOL, 1e-9, 1e-12)
_JUST_BEFORE = 0.98  # of the time at which something goes wrong
_SHARES_OF_THE_RUN = (1, 0.5, 0.1)  # of the part that holds; a shorter run has a lower peak to be measured against
_ROUND_STEPS = (5, 2, 1)
_TWO_DIGITS = tuple(tenths / 10 for tenths in range(99, 9, -1))
_NOT_CURED_BY_SMALLER_STEPS = (Cause.PULSE, Cause.CHAOS, Cause.NONE)


class Fix(NamedTuple):
    label: str
    changes: dict[str, Any]  # keywords of `simulate`


def _round_down(value: float, mantissas: tuple[float, ...]) -> float:
    """To one of `mantissas`, which are in falling order, times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    mantissa = next((each for each in mantissas if each * decade <= value), 1)
    return float(f"{mantissa * decade:.2g}")


def _smaller_steps(measured: Measurement) -> Iterator[Fix]:
    problem = measured.run.problem
    if not problem.method.fixed_step or not problem.method.tableau:
        return
    # The error goes as step ** order. The step is at least halved.
    error = min(max(measured.error, ACCURATE), 1)
    shrink = min((_AIM / error) ** (1 / problem.method.tableau.order), 0.5)
    for further in _FURTHER_SHRINKING:
        step = _round_down(problem.step * shrink * further, _ROUND_STEPS)
        if problem.t_end / step <= _MOST_STEPS:
            yield Fix(f"Use step {number(step)}", {"step": step})


def _tighter_tolerances(problem: Problem, cause: Cause) -> Iterator[Fix]:
    method = STIFF if cause == Cause.STIFF or problem.method is STIFF else usual_method(problem.model)
    for rtol in _TOLERANCES:
        changes = {"method": method.name, "rtol": rtol}
        if method is not problem.method:
            yield Fix(f"Use {method.title} at tolerance {number(rtol)}", changes)
        elif rtol < problem.rtol:
            yield Fix(f"Use tolerance {number(rtol)}", changes)


def _finest_fixed_step(problem: Problem) -> Fix:
    """For a feature so narrow that an adaptive method may never sample it, at any tolerance."""
    step = _round_down(problem.t_end / _MOST_STEPS_FOR_A_PULSE, _TWO_DIGITS)
    return Fix(f"Use {RK4.title} with step {number(step)}", {"method": RK4.name, "step": step})


def _end_before(time: float) -> Fix:
    t_end = _round_down(_JUST_BEFORE * time, _TWO_DIGITS)
    return Fix(f"End at t = {number(t_end)}", {"t_end": t_end})


def _ends_before_stop(measured: Measurement) -> Iterator[Fix]:
    stop = measured.run.stop or measured.reference.stop
    if stop and stop.time > 0:
        earlier, method = _end_before(stop.time), usual_method(measured.run.model)
        yield earlier
        yield Fix(
            f"{earlier.label}, with {method.title}", {**earlier.changes, "method": method.name, "rtol": DEFAULT_RTOL}
        )


def _ends_while_accurate(measured: Measurement) -> Iterator[Fix]:
    first_inexact = int((measured.errors >= _AIM).argmax())
    holds_until = measured.t[first_inexact - 1] if first_inexact else measured.t[-1]
    if holds_until > 0:
        for share in _SHARES_OF_THE_RUN:
            yield _end_before(share * holds_until)


def _candidates(measured: Measurement, cause: Cause) -> Iterator[Fix]:
    """The smallest changes first."""
    if cause == Cause.STIFF:
        yield Fix("Use the stiff method", {"method": STIFF.name, "rtol": DEFAULT_RTOL})
    if cause == Cause.EQUATIONS:
        yield from _ends_before_stop(measured)
    else:
        if cause not in _NOT_CURED_BY_SMALLER_STEPS:
            yield from _smaller_steps(measured)
        yield from _tighter_tolerances(measured.run.problem, cause)
        if cause == Cause.PULSE:
            yield _finest_fixed_step(measured.run.problem)
    yield from _ends_while_accurate(measured)


def _applied(fix: Fix, problem: Problem) -> Problem:
    changes = dict(fix.changes)
    method = method_named(changes.pop("method", problem.method.name))
    return problem.with_method(method, **changes)


def find_fix(measured: Measurement, cause: Cause, log_axis: bool = False) -> Fix | None:
    for fix in _candidates(measured, cause):
        if out_of_time():
            break
        run = solve(_applied(fix, measured.run.problem))
        if run.stop or (cause == Cause.STIFF and is_stiff(run)):
            continue
        proof = measure(run)
        # The first test is the cheaper, as a verdict on a failure also looks for its cause.
        if proof.level_at_steps == Level.ACCURATE and verdict_of(proof, log_axis).level == Level.ACCURATE:
            return fix
    return None
