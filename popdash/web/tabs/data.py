"""The Data tab: counts on the curves, how well the sliders fit them, and the way to a fit."""

from typing import Any

import numpy as np
from dash import html

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.fit import usually_free
from popdash.analysis.fitting.objective import LOSSES, Target
from popdash.errors import PopdashError
from popdash.figures.counts import Calendar, counts_figure
from popdash.observations.built_in import examples
from popdash.observations.table import Observations
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory
from popdash.web.components import Bound, Json, button, choice, dialog, figure_card, region
from popdash.web.panels.badge import badge
from popdash.web.panels.fit import fit_piece
from popdash.web.panels.formulas import spoken_name
from popdash.web.panels.uploads import attached_counts, preview
from popdash.web.reply import Reply, Screen
from popdash.wording import listing, number, percent

_KINDS = ".csv,.tsv,.txt,.dat,.xlsx,.xls"


def panel() -> html.Div:
    offers = [
        button(
            each.title,
            "example",
            {"model": each.model, "scenario": each.scenario, "data": name},
            title="Open it with a model, and fit",
        )
        for name, each in examples().items()
    ]
    own = [
        Bound("FileButton", label="Upload a table", action="upload", accept=_KINDS),
        button("Paste", "dialog", "paste"),
    ]
    return html.Div(
        [
            html.Div([*own, html.Span("or fit", className="muted"), *offers], className="row"),
            region("counts", "contents"),
            region("fitting", "card stack"),
            region("fit-figures", "cards"),
            html.Section([region("columns", "stack"), Bound("Upload")], className="card stack source"),
            dialog("paste", "Paste a table", Bound("Paste")),
        ],
        className="stack data",
    )


def counts_of(state: PageState, screen: Screen) -> Observations | None:
    if state.data in examples():
        return examples()[state.data].counts
    return attached_counts(screen.upload) if state.data and screen.upload.get("t") else None


def columns_of(state: PageState, counts: Observations) -> dict[str, str]:
    """Each species' column. What the person has not chosen is guessed."""
    example = examples().get(state.data)
    suits = example and state.source.keys.get("model") == example.model
    guessed = example.columns if example and suits else guess_columns(state.model, counts.columns)
    chosen = {**guessed, **state.columns}
    return {name: chosen[name] for name in state.start if chosen.get(name) in counts.columns}


def free_of(state: PageState, columns: dict[str, str]) -> tuple[str, ...]:
    return tuple(usually_free(state.problem(), columns)) if state.free is None else state.free


def goodness(target: Target, run: Trajectory) -> str:
    misses = target.predicted(run, target.t) - target.observed
    if not np.isfinite(misses[target.used]).all():
        return "The model gives no usable value at some of the counts, so there is no measure of fit."
    with np.errstate(over="ignore"):
        cost = float((misses[target.used] ** 2).sum())
    shares = zip(run.model.species, target.explained(misses), strict=True)
    explained = [
        f"{percent(max(share, 0))} for {run.model.label(name)}" for name, share in shares if not np.isnan(share)
    ]
    words = f" Of the variation in the counts, the curves explain {listing(explained)}." if explained else ""
    return f"Sum of squares {number(cost, 4)}.{words}"


def _column_menus(state: PageState, counts: Observations, columns: dict[str, str]) -> list[Any]:
    options = {"": "No counts", **{name: name for name in counts.columns}}
    menus = [choice(f"c.{name}", state.model.label(name), options, shown=columns.get(name, "")) for name in state.start]
    ask = (
        []
        if columns
        else [html.P("The names do not tell which column is which species. Choose here.", className="problem")]
    )
    example = examples().get(state.data)
    about = (
        [html.P(example.credit, className="muted"), preview(counts, example.title, open_at_first=False)]
        if example
        else []
    )
    return [html.Div([html.H2("Columns"), *menus], className="row"), *ask, *about]


def _fit_controls(state: PageState, target: Target) -> list[Any]:
    options = [
        {"value": name, "label": spoken_name(name) + "(0)" * (name in state.start)}
        for name in state.params | state.start
    ]
    go = [button("Fit", "startWork", {"action": "fit"}, "primary"), choice("loss", "Residuals", LOSSES)]
    return [
        html.Div(
            [*go, Bound("Checks", name="free", label="Free", options=options), Bound("Progress", action="fit")],
            className="row",
        ),
        html.P(" ".join(target.notes), className="note") if target.notes else None,
        region("fit", "stack"),
    ]


def _without_counts(state: PageState, screen: Screen) -> Reply:
    words = "Lay counts over the model: a column of times, and one for each species. An upload stays in this browser."
    if state.data:
        words = (
            "This link leaves out the table that was uploaded. Upload it again here."
            if screen.upload.get("missing")
            else ""
        )
    return Reply(
        regions={"columns": html.P(words) if words else None, "counts": None, "fitting": None, "verdict": None}
    )


def draw(state: PageState, screen: Screen) -> Reply:
    counts = counts_of(state, screen)
    if not counts:
        return _without_counts(state, screen)
    columns = columns_of(state, counts)
    reply = Reply(
        regions={"columns": _column_menus(state, counts, columns), "counts": None, "fitting": None, "verdict": None}
    )
    adopt: Json = {f"c.{name}": columns.get(name, "") for name in state.start}
    reply.extra["adopt"] = adopt
    if (
        screen.upload.get("t")
        and not set(columns.values()) <= set(screen.upload.get("columns", ()))
        and state.data not in examples()
    ):
        reply.waiting = ["counts"]  # the next request brings the columns that were just guessed
    if reply.waiting or not columns:
        return reply
    try:
        target = Target.of(state.problem(), counts, columns, state.loss)
    except PopdashError as error:
        reply.regions["fitting"] = [html.P(str(error), className="problem"), choice("loss", "Residuals", LOSSES)]
        return reply
    adopt["free"] = ",".join(free_of(state, columns))
    with limited(seconds=0.7):
        run = solve(state.problem()._replace(t_end=float(target.t[-1])))
    verdict, named = verdict_of(measure(run), state.log), [columns.get(name, "") for name in state.start]
    frame = screen.frame("counts", "yaxis")
    reply.figures["counts"] = counts_figure(
        Calendar(counts, target), named, run, verdict.trusted_until, state.log, frame, screen.look
    )
    reply.regions |= {
        "counts": [
            html.P(goodness(target, run), className="headline"),
            figure_card("counts", "The sliders' run", Bound("Switch", name="log", label="Log axis")),
        ],
        "fitting": _fit_controls(state, target),
        "verdict": badge(run, verdict, None, overlaid=False),
    }
    return reply


def fit(state: PageState, screen: Screen, job: Json) -> Reply:
    counts = counts_of(state, screen)
    if not counts:
        raise PopdashError("There are no counts to fit. Upload a table, or choose a data set.")
    columns = columns_of(state, counts)
    return fit_piece(state, screen, counts, columns, free_of(state, columns), job)
