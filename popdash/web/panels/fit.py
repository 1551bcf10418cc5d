"""A fit's progress, and then its report."""

import math
from typing import Any

from dash import html

from popdash.analysis.fitting.report import Fit
from popdash.analysis.fitting.search import ATTEMPTS
from popdash.figures.counts import fit_figure, residual_figure
from popdash.models.model import Model
from popdash.page.fitting import Fitted, Searching, ranked_by_aic, record_of
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.web.components import Bound, figure_card, table
from popdash.web.reply import Reply
from popdash.wording import number


def _interval(fit: Fit, name: str) -> str:
    if name not in fit.intervals:
        return "held fixed"
    low, high = fit.intervals[name]
    if not math.isfinite(high - low):
        return "undetermined"
    return f"{number(low)} to {number(high)}"


def _estimates(model: Model, fit: Fit) -> html.Div:
    rows = []
    for name, value in (fit.params | fit.start).items():
        label = model.caption(name)
        if name in fit.start:
            label += " at the start"
        rows.append([label, number(value, 5), _interval(fit, name)])
    return table("Estimates", ["Value", "Estimate", "95 % interval"], rows)


def _ranking(ranked: list[tuple[str, float]]) -> Any:
    if len(ranked) < 2:
        hint = "Fit another model to the same columns, and its AIC is listed here beside this one."
        return html.P(hint, className="muted")
    _, best = ranked[0]
    rows = [[model, f"{aic:.1f}", f"{aic - best:.1f}"] for model, aic in ranked]
    caption = "Fits to these counts: a lower AIC is better, clearly so from 10 apart"
    return table(caption, ["Model", "AIC", "Above the best"], rows)


def _report(state: PageState, screen: Screen, fitted: Fitted) -> Reply:
    fit, species = fitted.fit, state.model.species
    column_names = [fitted.columns.get(name, "") for name in species]
    with limited() as drawing:  # the band takes a run for each free value
        figures = {
            "fit": fit_figure(fitted.calendar, column_names, fitted.uncertainty, state.log, screen.look),
            "fit-residuals": residual_figure(fitted.calendar, fitted.columns, species, fit, screen.look),
        }
    notes = list(fit.notes)
    if drawing.cut_short:
        notes.append("The time limit cut the best fit's curves or their band short.")
    record = record_of(fitted, state.model.title)
    content = [
        html.P([html.Strong(f"Sum of squares {number(fit.cost, 5)}"), f", AIC {fit.aic:.1f}."]),
        Bound("ApplyFit", values=fitted.values),
        *(html.P(warning, className="banner") for warning in fit.warnings),
        _estimates(state.model, fit),
        *(html.P(note, className="muted") for note in notes),
        _ranking(ranked_by_aic(record, screen.fits)),
    ]
    cards = [figure_card("fit", "Best fit, with its 95 % band"), figure_card("fit-residuals", "Residuals")]
    return Reply(
        figures=figures,
        regions={"fit": content, "fit-figures": cards},
        extra={"job": None, "progress": 1, "entry": record, "fitted": fitted.values},
    )


def _so_far(searching: Searching) -> Reply:
    attempts, cost = searching.progress.attempts, searching.progress.cost
    words = f"Best after {attempts} of at most {ATTEMPTS} starts: sum of squares {number(cost, 5)}."
    pieces = ATTEMPTS + 1  # the report is one more
    return Reply(
        regions={"fit": [html.P(words), Bound("ApplyFit", values=searching.values)], "fit-figures": None},
        extra={"job": searching.job, "progress": attempts / pieces},
    )


def fit_reply(state: PageState, screen: Screen, piece: Searching | Fitted) -> Reply:
    if isinstance(piece, Searching):
        return _so_far(piece)
    return _report(state, screen, piece)
