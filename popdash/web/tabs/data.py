"""The Data tab: counts on the curves, how well the sliders fit them, and the way to a fit."""

from typing import Any

from dash import html

from popdash.errors import PopdashError
from popdash.figures.calendar import Calendar
from popdash.figures.counts import counts_figure
from popdash.observations.built_in import examples
from popdash.observations.table import Observations
from popdash.page.counts import (
    awaits_columns,
    columns_of,
    counts_of,
    free_of,
    goodness,
    run_over,
    target_of,
    usual_free,
)
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.web.components import Bound, Json, dialog, figure_card, log_switch, region
from popdash.web.panels.badge import badge
from popdash.web.panels.constants import constants
from popdash.web.panels.fit_settings import column_settings, fit_controls, refused_counts
from popdash.web.panels.sources import WHAT_HAPPENS_TO_AN_UPLOAD, sources
from popdash.web.panels.uploads import preview
from popdash.web.reply import Reply


def panel() -> Bound:
    parts = [
        sources(),
        region("counts", "contents"),
        region("fitting", "card stack"),
        region("fit-figures", "cards"),
        html.Section([region("columns", "stack"), Bound("Upload")], className="card stack source"),
        dialog("paste", "Paste a table", Bound("Paste")),
    ]
    return Bound("DataTab", parts)


def _without_counts(state: PageState, screen: Screen) -> html.P | None:
    if state.data and screen.upload.get("missing"):
        return html.P("This link leaves out the table that was uploaded. Upload it again here.")
    return None  # there is no upload, or it could not be read yet and its own panel says why


def _source(state: PageState, counts: Observations, columns: dict[str, str]) -> list[Any]:
    parts = column_settings(state, counts, columns)
    if example := examples().get(state.data):
        parts.append(html.P(example.credit, className="muted"))
        parts.append(preview(counts, example.title, open_at_first=False))
    else:
        parts.append(html.P(WHAT_HAPPENS_TO_AN_UPLOAD, className="note"))
    return parts


def draw(state: PageState, screen: Screen) -> Reply:
    """It fills as much of the tab as it can: the columns, then the run over the counts."""
    reply = Reply(regions={"counts": None, "fitting": None, "verdict": None})
    counts = counts_of(state, screen)
    if not counts:
        reply.regions["columns"] = _without_counts(state, screen)
        return reply

    columns = columns_of(state, counts)
    reply.regions["columns"] = _source(state, counts, columns)
    # The browser adopts what was guessed into its state, so that a link spells it out.
    adopted: Json = {f"c.{name}": columns.get(name, "") for name in [*state.start, *columns]}
    reply.extra["adopt"] = adopted
    if not columns:
        return reply
    if awaits_columns(state, screen, columns):
        reply.waiting = ["counts"]
        return reply
    try:
        target = target_of(state, counts, columns)
    except PopdashError as error:
        reply.regions["fitting"] = refused_counts(str(error))
        return reply
    adopted["free"] = ",".join(usual_free(state, columns))

    run, verdict = run_over(target, state)
    frame = screen.frame("counts", "yaxis")
    reply.figures["counts"] = counts_figure(
        Calendar(counts, target), columns, run, verdict.trusted_until, state.log, frame, screen.look
    )
    lead = [
        html.P(goodness(target, run), className="headline"),
        html.Div(constants(state.model.equations, state.params), className="constants"),
    ]
    reply.regions["counts"] = [
        html.Div(lead, className="lead"),
        figure_card("counts", "The sliders' run", log_switch()),
    ]
    reply.regions["fitting"] = fit_controls(state, target, free_of(state, columns))
    reply.regions["verdict"] = badge(run, verdict)
    return reply
