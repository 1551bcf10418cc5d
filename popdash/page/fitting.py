"""A fit on the page: one bounded piece of the search at a time, and then its report."""

import hashlib
import math
import time
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.fit import finished, objective_of
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.report import Fit, report
from popdash.analysis.fitting.search import ATTEMPTS, Ending, Progress, attempt, is_done
from popdash.analysis.fitting.target import Target
from popdash.errors import PopdashError
from popdash.figures.calendar import Calendar
from popdash.page import budgets, fields
from popdash.page.bounds import bounds_on
from popdash.page.counts import columns_of, counts_of, free_of, target_of
from popdash.page.fields import Json
from popdash.page.run_settings import value_keys
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.codegen.native import Floats

_MOST_COMPARED = 20  # earlier fits
_LONGEST_TITLE = 120
_CANNOT_CONTINUE = "The fit cannot be continued. Press Fit again."
_LOWEST_AIC = -1e99  # a perfect fit has minus infinity, which JSON cannot carry


class Searching(NamedTuple):
    """The search is not over."""

    progress: Progress
    values: dict[str, float]  # the best so far, for the sliders
    job: Json  # what the browser sends back for the next piece


class Fitted(NamedTuple):
    fit: Fit
    values: dict[str, float]  # for the sliders
    calendar: Calendar
    columns: dict[str, str]
    doubtful: bool  # the search may have missed a better fit


class Ranked(NamedTuple):
    title: str
    aic: float
    doubtful: bool


def _read_progress(job: Json, free_count: int) -> Progress:
    if not job:
        return Progress()

    def checked(value: object) -> float:
        return fields.number("The fit's progress", value)

    def checked_list(numbers: object, length: int) -> tuple[float, ...]:
        if not isinstance(numbers, list) or len(numbers) != length:
            raise PopdashError(_CANNOT_CONTINUE)
        return tuple(map(checked, numbers))

    point = checked_list(job.get("point"), free_count)
    listed = job.get("endings", [])
    if not isinstance(listed, list) or len(listed) > ATTEMPTS:
        raise PopdashError(_CANNOT_CONTINUE)
    rows = [checked_list(row, 1 + free_count) for row in listed]  # each is a cost, and then its point
    attempts = int(checked(job.get("attempts")))
    return Progress(
        attempts=min(max(attempts, 1), ATTEMPTS),
        confirmed=int(checked(job.get("confirmed"))),
        cost=checked(job.get("cost")),
        point=point,
        endings=tuple(Ending(row[0], row[1:]) for row in rows),
    )


def _slider_values(objective: Objective, point: Floats) -> dict[str, float]:
    """Only the free values, to the five digits that the table of estimates shows. Rounding crosses no bound."""
    best = objective.problem_at(point)
    params = {}
    start = {}
    for name in objective.free_names:
        low, high = objective.bounds.get(name, (-math.inf, math.inf))
        estimate = (best.params | best.start)[name]
        rounded = min(max(float(f"{estimate:.5g}"), low), high)
        if name in best.params:
            params[name] = rounded
        else:
            start[name] = rounded
    return value_keys(params, start) | {"t_end": best.t_end}


def _search_on(objective: Objective, progress: Progress, cut_short: bool) -> Searching:
    guesses = Guesses(objective)
    deadline = time.thread_time() + budgets.FIT_PIECE_SECONDS
    while not is_done(objective, progress) and time.thread_time() < deadline:
        with limited(seconds=budgets.FIT_ATTEMPT_SECONDS) as work:
            progress = attempt(objective, guesses, progress)
        cut_short = cut_short or work.cut_short
    if not progress.cost < fields.LARGEST:
        raise PopdashError("The counts are too large to fit. Give them in larger units.")
    endings = [[cost, *point] for cost, point in progress.endings if cost < fields.LARGEST]
    job = {**progress._asdict(), "point": list(progress.point), "endings": endings}
    if cut_short:
        job["cut_short"] = True  # carried along, so that the report can say so
    return Searching(progress, _slider_values(objective, np.array(progress.point)), job)


def _refine(objective: Objective, progress: Progress, search_cut_short: bool) -> tuple[Fit, bool]:
    """The fit, and whether a better one may have been missed."""
    with limited(seconds=budgets.FIT_REFINEMENT_SECONDS) as work:
        minima = finished(objective, progress, search_cut_short)
    notes = []
    if work.cut_short:
        notes.append("The last refinement ran out of time. popdash.fit in Python has no limit.")
    return report(minima, tuple(notes)), work.cut_short or bool(minima.best.doubts)


def fit_piece(state: PageState, screen: Screen, job: Json) -> Searching | Fitted:
    """The next piece of work. An empty `job` begins the search."""
    counts = counts_of(state, screen)
    if not counts:
        raise PopdashError("There are no counts to fit. Upload a table, or choose a data set.")
    columns = columns_of(state, counts)
    free = free_of(state, columns)
    bounds = bounds_on(state, free)
    if bounds.problems:
        raise PopdashError("Mend the bounds, and press Fit again.")  # the tab already says what is wrong
    target = target_of(state, counts, columns)
    objective = objective_of(state.problem(), target, free, bounds.usable)
    progress = _read_progress(job, len(free))
    cut_short = bool(job.get("cut_short"))
    if not is_done(objective, progress):
        return _search_on(objective, progress, cut_short)
    fit, doubtful = _refine(objective, progress, cut_short)
    values = _slider_values(objective, fit.uncertainty.point)
    return Fitted(fit, values, Calendar(counts, target), columns, doubtful)


def _fingerprint(target: Target) -> str:
    """Equal for fits whose AIC can be compared: to the same counts, read in the same way, with the same loss.

    It does not matter which species or helper a column was given to.
    """
    prints = []
    for counts, used, rises in zip(target.counts.T, target.used.T, target.increments, strict=True):
        if used.any():
            digest = hashlib.sha256(target.t[used].tobytes() + counts[used].tobytes()).hexdigest()[:12]
            prints.append(f"rise:{digest}" if rises else digest)
    return " ".join([target.loss, *sorted(prints)])


def record_of(fitted: Fitted, model_title: str) -> Json:
    """What a browser remembers of a fit."""
    title = f"{model_title}, {len(fitted.fit.intervals)} free"
    if fitted.fit.uncertainty.objective.bounds:
        title += ", with bounds"
    return {
        "counts": _fingerprint(fitted.calendar.target),
        "model": title,
        "aic": max(fitted.fit.aic, _LOWEST_AIC),
        "doubtful": fitted.doubtful,
    }


def ranked_by_aic(record: Json, earlier: object) -> list[Ranked]:
    """This fit and those that it can be compared with, best first. A fit that was repeated is listed once."""
    recent = earlier[-_MOST_COMPARED:] if isinstance(earlier, list) else []
    ranked = {}
    for each in map(fields.as_mapping, [*recent, record]):
        if each.get("counts") == record["counts"]:
            title = fields.text(each.get("model"))[:_LONGEST_TITLE]
            aic = fields.number("AIC", each.get("aic"))
            shown = f"{title} (this fit)" if each is record else title
            # All typed models share a title, so the title alone does not tell a repeat.
            ranked[title, round(aic, 1)] = Ranked(shown, aic, bool(each.get("doubtful")))
    return sorted(ranked.values(), key=lambda each: each.aic)
