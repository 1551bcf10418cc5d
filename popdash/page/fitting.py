"""A fit on the page: one bounded piece of the search at a time, and then its report."""

import hashlib
import time
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.fit import finished, objective_of
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.report import Fit, report
from popdash.analysis.fitting.search import ATTEMPTS, Progress, attempt, is_done
from popdash.analysis.fitting.target import Target
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.errors import PopdashError
from popdash.figures.calendar import Calendar
from popdash.page import budgets, fields
from popdash.page.counts import columns_of, counts_of, free_of
from popdash.page.fields import Json
from popdash.page.run_settings import value_keys
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.problem import Problem

_MOST_COMPARED = 20  # earlier fits
_LONGEST_TITLE = 120
_LOWEST_AIC = -1e99  # a perfect fit has minus infinity, which JSON cannot carry


class Searching(NamedTuple):
    """The search is not over."""

    progress: Progress
    values: dict[str, float]  # the best so far, for the sliders
    job: Json  # what the browser sends back for the next piece


class Fitted(NamedTuple):
    fit: Fit
    uncertainty: Uncertainty
    values: dict[str, float]  # for the sliders
    calendar: Calendar
    columns: dict[str, str]


def _read_progress(job: Json, free_count: int) -> Progress:
    if not job:
        return Progress()
    point = job.get("point")
    if not isinstance(point, list) or len(point) != free_count:
        raise PopdashError("The fit cannot be continued. Press Fit again.")

    def checked(value: object) -> float:
        return fields.number("The fit's progress", value)

    attempts = int(checked(job.get("attempts")))
    return Progress(
        attempts=min(max(attempts, 1), ATTEMPTS),
        confirmed=int(checked(job.get("confirmed"))),
        cost=checked(job.get("cost")),
        point=tuple(map(checked, point)),
    )


def _slider_values(best: Problem) -> dict[str, float]:
    """To five digits, which is what the table of estimates shows."""
    values = {key: float(f"{value:.5g}") for key, value in value_keys(best.params, best.start).items()}
    return values | {"t_end": best.t_end}


def _search_on(objective: Objective, progress: Progress, cut_short: bool) -> Searching:
    guesses = Guesses(objective)
    deadline = time.thread_time() + budgets.FIT_PIECE_SECONDS
    while not is_done(objective, progress) and time.thread_time() < deadline:
        with limited(seconds=budgets.FIT_ATTEMPT_SECONDS) as work:
            progress = attempt(objective, guesses, progress)
        cut_short = cut_short or work.cut_short
    if not progress.cost < fields.LARGEST:
        raise PopdashError("The counts are too large to fit. Give them in larger units.")
    job = {**progress._asdict(), "point": list(progress.point)}
    if cut_short:
        job["cut_short"] = True  # carried along, so that the report can say so
    best = objective.problem_at(np.array(progress.point))
    return Searching(progress, _slider_values(best), job)


def _refine(objective: Objective, progress: Progress, search_cut_short: bool) -> tuple[Fit, Uncertainty]:
    with limited(seconds=budgets.FIT_REFINEMENT_SECONDS) as work:
        uncertainty = finished(objective, progress)
    notes = []
    if search_cut_short:
        notes.append("The time limit cut some of the search short, so a better fit may exist.")
    if work.cut_short:
        notes.append("The last refinement ran out of time. popdash.fit in Python has no limit.")
    return report(uncertainty, tuple(notes)), uncertainty


def fit_piece(state: PageState, screen: Screen, job: Json) -> Searching | Fitted:
    """The next piece of work. An empty `job` begins the search."""
    counts = counts_of(state, screen)
    if not counts:
        raise PopdashError("There are no counts to fit. Upload a table, or choose a data set.")
    problem = state.problem()
    columns = columns_of(state, counts)
    free = free_of(state, columns)
    target = Target.of(problem, counts, columns, state.loss)
    objective = objective_of(problem, target, free)
    progress = _read_progress(job, len(free))
    cut_short = bool(job.get("cut_short"))
    if not is_done(objective, progress):
        return _search_on(objective, progress, cut_short)
    fit, uncertainty = _refine(objective, progress, cut_short)
    values = _slider_values(objective.problem_at(uncertainty.point))
    return Fitted(fit, uncertainty, values, Calendar(counts, target), columns)


def record_of(fitted: Fitted, model_title: str) -> Json:
    """What a browser remembers of a fit. Its "counts" are the same whichever species a column was given to."""
    target = fitted.calendar.target
    fingerprints = [
        hashlib.sha256(target.t.tobytes() + column.tobytes()).hexdigest()[:12]
        for column in target.counts.T
        if np.isfinite(column).any()
    ]
    return {
        "counts": " ".join([target.loss, *sorted(fingerprints)]),
        "model": f"{model_title}, {len(fitted.fit.intervals)} free",
        "aic": max(fitted.fit.aic, _LOWEST_AIC),
    }


def ranked_by_aic(record: Json, earlier: object) -> list[tuple[str, float]]:
    """Models and their AIC, best first. AIC compares only fits to the same counts with the same kind of residual."""
    recent = earlier[-_MOST_COMPARED:] if isinstance(earlier, list) else []
    scores = {}
    for each in map(fields.as_mapping, [*recent, record]):
        if each.get("counts") == record["counts"]:
            title = fields.text(each.get("model"))[:_LONGEST_TITLE]
            scores[title] = fields.number("AIC", each.get("aic"))
    return sorted(scores.items(), key=lambda pair: pair[1])
