"""The verdict on the page: a badge that opens to the detail, and a fix where one is proven."""

from typing import Any

from dash import html

from popdash.analysis.accuracy.fixes import find_fix
from popdash.analysis.accuracy.measurement import Level, Measurement
from popdash.analysis.accuracy.verdict import Verdict
from popdash.solvers.budget import limited
from popdash.solvers.trajectory import Trajectory
from popdash.web.components import button
from popdash.wording import number

_MARKS = dict(zip(Level, "✓≈?✕", strict=True))
_HOW = (
    "Each run is compared with a much tighter one, at its own steps. Under 0.1\u00a0% of a species' peak is "
    "accurate, under 5\u00a0% approximate, and more is wrong."
)


def fix_button(measured: Measurement, verdict: Verdict, log_axis: bool, overlaid: bool) -> html.Button | None:
    with limited(seconds=0.6):
        fix = find_fix(measured, verdict.cause, log_axis)
    if not fix:
        return None
    stays = overlaid and fix.changes.get("method") == measured.run.problem.method.name
    changes = {key: value for key, value in fix.changes.items() if not (stays and key == "method")}
    return button(fix.label, "set", changes, "primary fix", title="Tried already: this makes the run accurate")


def _chip(level: str, title: str, paragraphs: list[Any]) -> html.Details:
    return html.Details(
        [html.Summary(title), html.Div(paragraphs, className="popover stack")], className=f"chip {level}"
    )


def badge(run: Trajectory, verdict: Verdict, fix: html.Button | None, overlaid: bool) -> list[html.Details]:
    method = run.problem.method.title
    form = ", in the positive form (on ln x)" if any(run.states.logged) else ""
    work = f"{method} took {len(run.t) - 1:,} steps and {run.steps.evaluations:,} evaluations{form}."
    detail = [html.P(verdict.finding), fix, html.P(f"{work} {_HOW}", className="muted")]
    title = f"{_MARKS[verdict.level]} {f'{method}: ' if overlaid else ''}{verdict.title}"
    chips = [_chip(verdict.level, title, detail)]
    if verdict.departures:
        messages = [html.P(departure.message) for departure in verdict.departures]
        chips.insert(0, _chip("biology", f"Not biology after t = {number(verdict.departures[0].time)}", messages))
    return chips
