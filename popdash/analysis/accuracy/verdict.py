"""The verdict: how far a run can be believed, why, and what to do about it.

There is one, and `check`, the badge, the exports and the lessons all show it.
"""

import math
from dataclasses import dataclass, field, replace

from popdash.analysis.accuracy.diagnosis import Cause, Diagnosis, diagnose
from popdash.analysis.accuracy.measurement import ACCURATE, APPROXIMATE, Level, Measurement, measure
from popdash.analysis.accuracy.repelling import lost_precision
from popdash.analysis.accuracy.signs import falls_through_zero
from popdash.analysis.biology import Departure, departures, extinctions
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.stops import Stop, StopCause
from popdash.solvers.trajectory import Trajectory, require_run
from popdash.wording import number, percent, percent_at_most

_SMALLER_STEP = "Use a smaller step."
_HUGE_ERROR = 100  # in peaks; beyond this a percentage is only a long number
_WORSE_BETWEEN_STEPS = 2  # below this factor, the error at the steps already gives the size of that between them


@dataclass(frozen=True)
class Verdict:
    """`error` is the largest difference from a reference at the run's steps, relative to each species' peak.

    It is NaN if `level` is "unchecked". `message` is the whole finding in words. The other fields are internal.
    """

    level: Level
    error: float
    trusted_until: float
    message: str
    title: str = field(repr=False)  # a few words, for the badge
    cause: Cause = field(repr=False)
    finding: str = field(repr=False)  # sentences on the accuracy, on the axis in use
    advice: str = field(repr=False, default="")  # the one thing to try about the finding
    log_axis_remark: str = field(repr=False, default="")  # what a log axis would show, if it is not in use
    between_steps_remark: str = field(repr=False, default="")  # an error there that is too small to change the level
    departures: tuple[Departure, ...] = field(repr=False, default=())  # from biology, earliest first
    extinctions: str = field(repr=False, default="")  # when populations are gone, which is said first
    sign_remark: str = field(repr=False, default="")  # when variables that may be no populations pass zero for good
    cut_short: bool = field(repr=False, default=False)  # by a server's limit on time or memory

    @property
    def troubled(self) -> bool:
        """Whether something should be changed. An accurate run may still be far too much work."""
        return self.level != Level.ACCURATE or self.cause != Cause.NONE


def _cause_of(stop: Stop) -> Cause:
    if stop.cause.in_equations:
        return Cause.EQUATIONS
    if stop.cause == StopCause.PRECISION:
        return Cause.SENSITIVE
    return Cause.STIFF if stop.cause == StopCause.STIFF else Cause.BUDGET


def _why_unchecked(measured: Measurement) -> Diagnosis:
    stop, shortfall = measured.run.stop, measured.reference.stop
    if stop and stop.cause == StopCause.PRECISION and (words := lost_precision(measured)):
        return Diagnosis(Cause.SENSITIVE, f"{stop.finding} {words}")
    if stop:
        return Diagnosis(_cause_of(stop), stop.message)
    opening = f"Checked only up to t = {number(measured.trusted_until)}."
    if shortfall and shortfall.cause == StopCause.PRECISION and (words := lost_precision(measured)):
        return Diagnosis(Cause.SENSITIVE, f"{opening} {words}")
    if shortfall and shortfall.cause.in_equations:
        return Diagnosis(Cause.EQUATIONS, f"{opening} The reference run stops: {shortfall.message}")
    if shortfall and (not measured.sensitive or shortfall.cause == StopCause.STIFF):
        reason = "The reference run spent its budget." if shortfall.cause.spent_budget else shortfall.message
        if shortfall.cause.failed:
            reason = "There the reference run's precision runs out."
        return Diagnosis(Cause.BUDGET, f"{opening} {reason}", "End the run earlier.")
    cause, words, advice = diagnose(measured)
    return Diagnosis(cause, f"{opening} Beyond that, even the reference runs disagree. {words}", advice)


def _why_inexact(measured: Measurement) -> Diagnosis:
    run = measured.run
    cause, words, advice = diagnose(measured)
    if run.stop and run.stop.cause == StopCause.METHOD:
        if cause in (Cause.STIFF, Cause.UNSTABLE):
            return Diagnosis(cause, f"{run.stop.finding} {words}", advice)
        return Diagnosis(cause, f"{run.stop.finding} The method is at fault, not the equations.", _SMALLER_STEP)
    size = percent(measured.error) if measured.error < _HUGE_ERROR else f"over {_HUGE_ERROR} times"
    if driven := measured.driven_negative:
        label = run.model.label(run.model.species[driven.species])
        when = number(run.t[driven.step], 4)
        opening = f"{run.problem.method.title} drives {label} negative at t = {when}, which the equations do not."
    elif measured.level_at_steps == Level.APPROXIMATE:
        opening = f"The curve is off by up to {size} of its peak."
    else:
        opening = f"The curve is wrong after t = {number(measured.trusted_until)}, by up to {size} of its peak."
    return Diagnosis(cause, f"{opening} {words}", advice)


def _accurate(measured: Measurement) -> Diagnosis:
    finding = f"The run is within {percent_at_most(measured.error)} of a much tighter reference run."
    if is_stiff(measured.run):
        cost = f"It took {len(measured.run.t):,} steps because the problem is stiff."
        return Diagnosis(Cause.STIFF, f"{finding} {cost}", "Use the stiff method.")
    return Diagnosis(Cause.NONE, finding)


def _at_steps(measured: Measurement) -> Verdict:
    level, error, stop = measured.level_at_steps, measured.error, measured.run.stop
    until = number(measured.trusted_until)
    match level:
        case Level.ACCURATE:
            title, found = f"Accurate to {percent_at_most(error)}", _accurate(measured)
        case Level.APPROXIMATE:
            title, found = f"Approximate: off by {percent(error)}", _why_inexact(measured)
        case Level.WRONG:
            title, found = f"Wrong after t = {until}", _why_inexact(measured)
        case Level.UNCHECKED:
            title = f"Stopped at t = {number(stop.time, 5)}" if stop else f"Unchecked after t = {until}"
            error, found = math.nan, _why_unchecked(measured)
    believed = measured.reference
    if measured.sensitive:  # what happens to it later may be round-off's doing
        believed = replace(believed, events=tuple(each for each in believed.events if each.time <= measured.t[-1]))
    return Verdict(
        level,
        error,
        measured.trusted_until,
        "",  # the message is put together last
        title,
        found.cause,
        found.words,
        found.advice,
        log_axis_remark=_log_axis_remark(measured),
        departures=departures(believed),
        extinctions=extinctions(believed),
        sign_remark=falls_through_zero(believed, measured.trusted_until),
        cut_short=measured.cut_short,
    )


def _log_axis_remark(measured: Measurement) -> str:
    """For a curve that looks right on a linear axis while it is orders of magnitude off."""
    decades, index, holds_until = measured.log_error
    if holds_until >= measured.trusted_until:
        return ""
    model = measured.run.model
    label = model.label(model.species[index])
    size = f"up to {number(decades, 2)}" if math.isfinite(decades) else "many"
    return f"On a log axis, {label} is off by {size} orders of magnitude after t = {number(holds_until)}."


def _log_axis_advice(run: Trajectory) -> str:
    return "Use a tighter tolerance." if run.problem.positive else "Use RK45 in its positive form."


def _wrong_on_log_axis(verdict: Verdict, until: float, advice: str) -> Verdict:
    finding = verdict.log_axis_remark
    if verdict.level != Level.ACCURATE:
        finding += f" {verdict.finding}"
    title = f"Wrong on the log axis after t = {number(until)}"
    return replace(
        verdict, level=Level.WRONG, trusted_until=until, title=title, finding=finding, advice=advice, log_axis_remark=""
    )


def _off_between_steps(verdict: Verdict, error: float) -> Verdict:
    """A table has rows between the steps, so it needs the remark even where a figure would not show the error."""
    remark = f"Between its steps the curve is off by up to {percent(error)}."
    if error < APPROXIMATE:
        return replace(verdict, between_steps_remark=remark)
    cause = Cause.COARSE if verdict.cause == Cause.NONE else verdict.cause
    if verdict.level == Level.ACCURATE:
        return replace(
            verdict,
            level=Level.APPROXIMATE,
            title="Right only at its steps",
            cause=cause,
            finding=remark,
            advice=_SMALLER_STEP,
        )
    return replace(verdict, cause=cause, finding=f"{verdict.finding} {remark}")


def _with_message(verdict: Verdict, run: Trajectory) -> Verdict:
    """It gives one piece of advice, on the gravest of its points."""
    advice = verdict.advice
    if not advice and verdict.log_axis_remark:
        advice = _log_axis_advice(run)
    if not advice and verdict.between_steps_remark:
        advice = _SMALLER_STEP
    sentences = [verdict.extinctions, verdict.finding, verdict.between_steps_remark, verdict.log_axis_remark, advice]
    sentences += [each.message for each in verdict.departures if each.message not in verdict.extinctions]
    sentences.append(verdict.sign_remark)
    return replace(verdict, message=" ".join(filter(None, sentences)))


def verdict_of(measured: Measurement, log_axis: bool = False) -> Verdict:
    """A log axis shows errors in small populations that a linear one hides, so it is judged more strictly."""
    verdict = _at_steps(measured)
    if log_axis and verdict.log_axis_remark:
        verdict = _wrong_on_log_axis(verdict, measured.log_error.holds_until, _log_axis_advice(measured.run))
        return _with_message(verdict, measured.run)
    worth_saying = min(APPROXIMATE, max(ACCURATE, _WORSE_BETWEEN_STEPS * measured.error))
    if verdict.level != Level.WRONG and measured.error_between_steps >= worth_saying:
        verdict = _off_between_steps(verdict, measured.error_between_steps)
    return _with_message(verdict, measured.run)


def check(run: Trajectory) -> Verdict:
    """Measure a run against a much tighter one. A `SolverError`'s partial run can be checked too."""
    require_run(run)
    return verdict_of(measure(run))
