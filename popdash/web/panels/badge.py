"""The verdict on the page: a badge that opens to the detail, and a fix where one is proven."""

from typing import Any

from dash import html

from popdash.analysis.accuracy.fixes import Fix
from popdash.analysis.accuracy.measurement import ACCURATE, APPROXIMATE, Level
from popdash.analysis.accuracy.verdict import Verdict
from popdash.solvers.trajectory import Trajectory
from popdash.web.components import button
from popdash.wording import number, percent

_MARKS = {Level.ACCURATE: "✓", Level.APPROXIMATE: "≈", Level.UNCHECKED: "?", Level.WRONG: "✕"}
_HOW = (
    f"Each run is compared with a much tighter one, at its own steps. Under {percent(ACCURATE)} of a species' peak is "
    f"accurate, under {percent(APPROXIMATE)} approximate, and more is wrong."
)


def fix_button(fix: Fix | None) -> html.Button | None:
    if not fix:
        return None
    return button(fix.label, "set", fix.changes, "primary fix", title="Tried already: this makes the run accurate")


def _chip(style: str, title: str, paragraphs: list[Any]) -> html.Details:
    detail = html.Div(paragraphs, className="popover stack")
    return html.Details([html.Summary(title), detail], className=f"chip {style}")


def _work(run: Trajectory) -> str:
    work = f"{run.problem.method.title} took {len(run.t) - 1:,} steps and {run.steps.evaluations:,} evaluations"
    if any(run.states.logged):
        return f"{work}, in the positive form (on ln x)."
    return f"{work}."


def badge(run: Trajectory, verdict: Verdict, fix: Fix | None = None, overlaid: bool = False) -> list[html.Details]:
    """With two curves `overlaid`, it names the one that it is about."""
    title, finding = verdict.title, verdict.finding
    if verdict.advice and not fix:
        finding += f" {verdict.advice}"
    if overlaid:
        title = f"{run.problem.method.title}: {title}"
    if verdict.cut_short:
        finding += " A limit on time or memory cut this run or its check short."
        if verdict.level != Level.UNCHECKED:  # that title already says how far it got
            title += " (cut short)"
    detail = [html.P(finding), fix_button(fix), html.P(f"{_work(run)} {_HOW}", className="muted")]
    chips = []
    if verdict.departures:
        messages = [html.P(departure.message) for departure in verdict.departures]
        chips.append(_chip("biology", f"Not biology after t = {number(verdict.departures[0].time)}", messages))
    chips.append(_chip(verdict.level, f"{_MARKS[verdict.level]} {title}", detail))
    return chips
