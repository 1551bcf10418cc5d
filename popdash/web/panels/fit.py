"""A fit on the page: one bounded piece of the search at a time, and then its report."""

import hashlib
import math
import time
from typing import Any

import numpy as np
from dash import html

from popdash.analysis.fitting.fit import finished, objective_of
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.objective import Objective, Target
from popdash.analysis.fitting.report import Fit, report
from popdash.analysis.fitting.search import ATTEMPTS, Progress, attempt, is_done
from popdash.errors import PopdashError
from popdash.figures.counts import Calendar, fit_figure, residual_figure
from popdash.observations.table import Observations
from popdash.page import fields
from popdash.page.state import PageState
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.problem import Problem
from popdash.web.components import Bound, Json, figure_card, table
from popdash.web.reply import Reply, Screen
from popdash.wording import number

_SECONDS_PER_PIECE = 0.3


def _progress(job: Json, size: int) -> Progress:
    if not job:
        return Progress()
    point = job.get("point")
    if not isinstance(point, list) or len(point) != size:
        raise PopdashError("The fit cannot be continued. Press Fit again.")
    attempts, confirmed, cost = (fields.number("The fit's progress", job.get(key)) for key in Progress._fields[:3])
    values = tuple(fields.number("The fit's progress", value) for value in point)
    return Progress(min(max(int(attempts), 1), ATTEMPTS), int(confirmed), cost, values)


def _slider_values(best: Problem) -> dict[str, float]:
    values = {f"p.{name}": value for name, value in best.params.items()} | {
        f"s.{name}": value for name, value in best.start.items()
    }
    return {key: float(f"{value:.5g}") for key, value in values.items()} | {"t_end": best.t_end}


def _estimates(state: PageState, fit: Fit) -> html.Div:
    rows = []
    for name, value in (fit.params | fit.start).items():
        label = state.model.caption(name)
        low, high = fit.intervals.get(name, (math.nan, math.nan))
        interval = f"{number(low)} to {number(high)}" if math.isfinite(high - low) else "undetermined"
        rows.append(
            [
                label + " at the start" * (name in fit.start),
                number(value, 5),
                interval if name in fit.intervals else "held fixed",
            ]
        )
    return table("Estimates", ["Value", "Estimate", "95 % interval"], rows)


def _comparison(entry: Json, earlier: object) -> Any:
    """AIC compares only fits to the same counts with the same kind of residual."""
    same = [
        each
        for each in map(fields.as_mapping, earlier[-20:] if isinstance(earlier, list) else [])
        if each.get("counts") == entry["counts"]
    ]
    scores = {fields.text(each.get("model"))[:120]: fields.number("AIC", each.get("aic")) for each in [*same, entry]}
    if len(scores) < 2:
        return html.P(
            "Fit another model to the same columns, and its AIC is listed here beside this one.", className="muted"
        )
    ranked = sorted(scores.items(), key=lambda pair: pair[1])
    rows = [[model, f"{aic:.1f}", f"{aic - ranked[0][1]:.1f}"] for model, aic in ranked]
    return table(
        "Fits to these counts: a lower AIC is better, clearly so from 10 apart",
        ["Model", "AIC", "Above the best"],
        rows,
    )


def _report(
    state: PageState,
    screen: Screen,
    calendar: Calendar,
    columns: dict[str, str],
    objective: Objective,
    progress: Progress,
) -> Reply:
    with limited(seconds=1.2):
        uncertainty = finished(objective, progress)
        hurried = ("The last refinement ran out of time. popdash.fit in Python has no limit.",) * out_of_time()
    fit, target, species = report(uncertainty, hurried), calendar.target, state.model.species
    counted = sorted(
        hashlib.sha256(target.t.tobytes() + own.tobytes()).hexdigest()[:12]
        for own in target.counts.T
        if np.isfinite(own).any()
    )
    title = f"{state.model.title}, {len(fit.intervals)} free"
    entry = {"counts": " ".join([target.loss, *counted]), "model": title, "aic": max(fit.aic, -1e99)}
    values = _slider_values(objective.problem_at(uncertainty.point))
    content = [
        html.P([html.Strong(f"Sum of squares {number(fit.cost, 5)}"), f", AIC {fit.aic:.1f}."]),
        Bound("ApplyFit", values=values),
        *(html.P(warning, className="banner") for warning in fit.warnings),
        _estimates(state, fit),
        *(html.P(note, className="muted") for note in fit.notes),
        _comparison(entry, screen.fits),
    ]
    named = [columns.get(name, "") for name in species]
    cards = [figure_card("fit", "Best fit, with its 95 % band"), figure_card("fit-residuals", "Residuals")]
    return Reply(
        figures={
            "fit": fit_figure(calendar, named, uncertainty, state.log, screen.look),
            "fit-residuals": residual_figure(calendar, columns, species, fit, screen.look),
        },
        regions={"fit": content, "fit-figures": cards},
        extra={"job": None, "progress": 1, "entry": entry, "fitted": values},
    )


def fit_piece(
    state: PageState, screen: Screen, counts: Observations, columns: dict[str, str], free: tuple[str, ...], job: Json
) -> Reply:
    problem = state.problem()
    target = Target.of(problem, counts, columns, state.loss)
    objective = objective_of(problem, target, free)
    progress = _progress(job, len(free))
    if is_done(objective, progress):
        return _report(state, screen, Calendar(counts, target), columns, objective, progress)
    guesses, began = Guesses(objective), time.thread_time()
    while not is_done(objective, progress) and time.thread_time() - began < _SECONDS_PER_PIECE:
        with limited(seconds=1.5):
            progress = attempt(objective, guesses, progress)
    if not progress.cost < fields.LARGEST:
        raise PopdashError("The counts are too large to fit. Give them in larger units.")
    so_far = html.P(
        f"Best after {progress.attempts} of at most {ATTEMPTS} starts: sum of squares {number(progress.cost, 5)}."
    )
    apply = Bound("ApplyFit", values=_slider_values(objective.problem_at(np.array(progress.point))))
    following = {**progress._asdict(), "point": list(progress.point)}
    return Reply(
        regions={"fit": [so_far, apply], "fit-figures": None},
        extra={"job": following, "progress": progress.attempts / (ATTEMPTS + 1)},
    )
