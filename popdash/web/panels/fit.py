"""A fit's progress, and then its report."""

import math
from typing import Any

from dash import html

from popdash.analysis.fitting.report import Fit
from popdash.analysis.fitting.search import ATTEMPTS
from popdash.analysis.fitting.tables import curve_csv, estimates_csv
from popdash.figures.counts import fit_figure, residual_figure
from popdash.models.model import Model
from popdash.page.captions import fit_caption
from popdash.page.derived import Derived, derived_estimates
from popdash.page.fitting import Fitted, Ranked, Searching, ranked_by_aic, record_of
from popdash.page.losses import LOSS_WORDS
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.web.components import Bound, figure_card, table
from popdash.web.reply import Reply
from popdash.wording import number

_DOUBT_MARK = "*"
_INTERVAL_DIGITS = range(3, 8)


def _span(low: float, high: float) -> str:
    """With more digits where the ends would otherwise read the same."""
    digits = next((each for each in _INTERVAL_DIGITS if number(low, each) != number(high, each)), _INTERVAL_DIGITS[0])
    return f"{number(low, digits)} to {number(high, digits)}"


def _interval(fit: Fit, name: str) -> str:
    if name not in fit.intervals:
        return "held fixed"
    low, high = fit.intervals[name]
    if not math.isfinite(high - low):
        return "undetermined"
    return _span(low, high)


def _derived_interval(at_minima: list[Derived]) -> str:
    ends = [value + side * half_width for value, half_width in at_minima for side in (-1, 1)]
    if not all(map(math.isfinite, ends)):
        return "not known"
    return _span(min(ends), max(ends))


def _estimates(model: Model, fit: Fit) -> html.Div:
    """What was fitted comes first, then what follows from it, and last what was held."""
    fitted = []
    held = []
    for name, value in (fit.params | fit.start).items():
        label = model.caption(name)
        if name in fit.start:
            label += " at the start"
        if name in fit.intervals:
            fitted.append([label, number(value, 5), _interval(fit, name)])
        else:
            held.append([label, number(value, 12), _interval(fit, name)])
    at_minima = [derived_estimates(minimum) for minimum in (fit.uncertainty, *fit.rivals)]
    for name, (value, _) in at_minima[0].items():
        interval = _derived_interval([each[name] for each in at_minima if name in each])
        fitted.append([f"{name}, from these", number(value, 5), interval])
    return table("Estimates", ["Value", "Estimate", "95 % interval"], fitted + held)


def _ranking(ranked: list[Ranked]) -> list[Any]:
    if len(ranked) < 2:
        hint = "Fit another model to the same columns with the same residuals, and its AIC is listed beside this one."
        return [html.P(hint, className="muted")]
    best = ranked[0].aic
    rows = []
    for title, aic, doubtful in ranked:
        marked = f"{title} {_DOUBT_MARK}" if doubtful else title
        rows.append([marked, f"{aic:.1f}", f"{aic - best:.1f}"])
    caption = "Fits to these counts: a lower AIC is better, clearly so from 10 apart"
    parts: list[Any] = [table(caption, ["Model", "AIC", "Above the best"], rows)]
    if any(each.doubtful for each in ranked):
        caution = f"{_DOUBT_MARK} Its search may have missed a better fit, so this AIC may be too high."
        parts.append(html.P(caution, className="flag"))
    return parts


def _download(label: str, name: str, text: str) -> Bound:
    """The file comes with the report, so that it is of this very fit whatever has changed since."""
    return Bound("SaveText", label=label, name=name, text=text)


def _report(state: PageState, screen: Screen, fitted: Fitted) -> Reply:
    fit = fitted.fit
    with limited() as drawing:  # the band takes a run for each free value
        figures = {
            "fit": fit_figure(fitted.calendar, fitted.columns, fit, state.log, screen.look),
            "fit-residuals": residual_figure(fitted.calendar, fitted.columns, fit, screen.look),
        }
        curve = curve_csv(fit)
    for figure in figures.values():
        figure["layout"]["meta"]["caption"] = fit_caption(state, fit)
    # The notes on the counts are already beside the controls.
    notes = [note for note in fit.notes if note not in fitted.calendar.target.notes]
    downloads = [_download("Estimates (CSV)", "popdash_estimates.csv", estimates_csv(fit))]
    if drawing.cut_short:
        notes.append("The time limit cut the best fit's curves or their band short, so they cannot be downloaded.")
    else:
        downloads.append(_download("Fitted curve (CSV)", "popdash_fitted_curve.csv", curve))
    record = record_of(fitted, state.model.title)
    content = [
        html.P([html.Strong(f"{LOSS_WORDS[state.loss].cost} {number(fit.cost, 5)}"), f", AIC {fit.aic:.1f}."]),
        Bound("ApplyFit", values=fitted.values),
        *(html.P(warning, className="banner") for warning in fit.warnings),
        _estimates(state.model, fit),
        html.Div([html.Span("Download", className="muted"), *downloads], className="row downloads"),
        *(html.P(note, className="muted") for note in notes),
        *_ranking(ranked_by_aic(record, screen.fits)),
    ]
    cards = [figure_card("fit", "Best fit, with its 95 % band"), figure_card("fit-residuals", "Residuals")]
    return Reply(
        figures=figures,
        regions={"fit": content, "fit-figures": cards},
        extra={"job": None, "progress": 1, "entry": record, "fitted": fitted.values},
    )


def _so_far(searching: Searching, loss: str) -> Reply:
    attempts, cost = searching.progress.attempts, searching.progress.cost
    words = f"Best after {attempts} of at most {ATTEMPTS} starts. {LOSS_WORDS[loss].cost} {number(cost, 5)}."
    pieces = ATTEMPTS + 1  # the report is one more
    return Reply(
        regions={"fit": [html.P(words), Bound("ApplyFit", values=searching.values)], "fit-figures": None},
        extra={"job": searching.job, "progress": attempts / pieces},
    )


def fit_reply(state: PageState, screen: Screen, piece: Searching | Fitted) -> Reply:
    if isinstance(piece, Searching):
        return _so_far(piece, state.loss)
    return _report(state, screen, piece)
