"""What is fitted to what, and how. The rarer settings are folded away, under a line that says which are in use."""

from collections.abc import Collection, Iterable
from typing import Any

from dash import html

from popdash.analysis.fitting.losses import LOSSES
from popdash.analysis.fitting.target import Target, countable
from popdash.observations.table import Observations
from popdash.page.bounds import ENDS, bounds_on
from popdash.page.counts import increments_of
from popdash.page.losses import LOSS_WORDS
from popdash.page.state import PageState
from popdash.page.symbols import spoken_name
from popdash.web.components import Bound, button, choice, options_of, region, table
from popdash.wording import listing

_HOW_TO_ADD_A_HELPER = "If a column counts a sum or a share, add a line such as cases = I + R under Edit equations."
_ABOUT_INCREMENTS = (
    "For a column of events, such as new cases each day: choose it for their running total, and tick that. "
    "Each count is then compared with the total's rise."
)


def _folded(title: str, in_use: str, *parts: Any) -> html.Details:
    summary: list[Any] = [title]
    if in_use:
        summary.append(html.Strong(f": {in_use}"))
    return html.Details([html.Summary(summary), html.Div(list(parts), className="stack folded")])


def _menus(state: PageState, names: Iterable[str], counts: Observations, columns: dict[str, str]) -> list[Bound]:
    options = {"": "No counts", **{name: name for name in counts.columns}}
    return [choice(f"c.{name}", state.model.label(name), options, shown=columns.get(name, "")) for name in names]


def _helpers_and_increments(state: PageState, counts: Observations, columns: dict[str, str]) -> html.Details:
    model = state.model
    helpers = [name for name in countable(model) if name not in model.species]
    parts: list[Any] = [html.P(_HOW_TO_ADD_A_HELPER, className="muted")]
    if helpers:
        parts = [html.Div(_menus(state, helpers, counts, columns), className="row")]
    if columns:
        ticks = options_of({name: model.label(name) for name in columns})
        parts.append(Bound("Checks", name="increments", label="New since the row before", options=ticks))
        parts.append(html.P(_ABOUT_INCREMENTS, className="muted"))

    increments = increments_of(state, columns)
    in_use = []
    for name, column in columns.items():
        if name in increments:
            in_use.append(f"{column} is the rise of {model.label(name)}")
        elif name in helpers:
            in_use.append(f"{column} is {model.label(name)}")
    return _folded("Helpers and new cases", listing(in_use), *parts)


def column_settings(state: PageState, counts: Observations, columns: dict[str, str]) -> list[Any]:
    unmatched = None
    if not columns:
        unmatched = html.P("The names do not tell which column is which species. Choose here.", className="problem")
    species = html.Div([html.H2("Columns"), *_menus(state, state.start, counts, columns)], className="row")
    return [species, unmatched, _helpers_and_increments(state, counts, columns)]


def _loss_guide() -> html.Details:
    lines = [html.Li([html.Strong(title), " ", LOSS_WORDS[loss].use]) for loss, title in LOSSES.items()]
    return _folded("Which residuals to choose", "", html.Ul(lines))


def _bound_boxes(labels: dict[str, str], bounded: Collection[str]) -> html.Details:
    rows = []
    for name, label in labels.items():
        boxes = [Bound("NumberBox", name=f"{end}.{name}", label=f"{label}, {side} bound") for end, side in ENDS.items()]
        rows.append([label, *boxes])
    boxes_table = table("An empty box sets no bound", ["Free value", "At least", "At most"], rows)
    in_use = listing(labels[name] for name in bounded)
    return _folded("Bounds", in_use, html.Div(boxes_table, className="bounds"))


def fit_controls(state: PageState, target: Target, free: Collection[str]) -> list[Any]:
    labels = {name: spoken_name(name) for name in state.params}
    labels |= {name: f"{spoken_name(name)}(0)" for name in state.start}
    controls = [
        button("Fit", "startWork", {"action": "fit"}, "primary"),
        choice("loss", "Residuals", LOSSES),
        Bound("Checks", name="free", label="Free", options=options_of(labels)),
        Bound("Progress", action="fit"),
    ]
    bounds = bounds_on(state, free)
    folded = [
        _loss_guide(),
        _bound_boxes({name: labels[name] for name in free}, bounds.usable),
        *(html.P(problem, className="problem", role="alert") for problem in bounds.problems),
    ]
    notes = html.P(" ".join(target.notes), className="note") if target.notes else None
    return [html.Div(controls, className="row"), html.Div(folded, className="folds"), notes, region("fit", "stack")]


def refused_counts(problem: str) -> list[Any]:
    """Another loss may be the remedy. Its menu keeps its place among the parts, and so keeps the keyboard's focus."""
    controls = [None, choice("loss", "Residuals", LOSSES)]
    return [
        html.Div(controls, className="row"),
        html.Div([_loss_guide()], className="folds"),
        html.P(problem, className="problem", role="alert"),
    ]
