"""The verdict on the page: a badge that opens to the detail, and a fix where one is proven."""

from dataclasses import dataclass
from typing import Any

from dash import html

from popdash.analysis.accuracy.fixes import find_fix
from popdash.analysis.accuracy.measurement import Measurement
from popdash.analysis.accuracy.verdict import between_steps_warning, explain, log_axis_warning
from popdash.analysis.biology import Departure, departures
from popdash.solvers.budget import limited
from popdash.solvers.ode.tableaux import METHODS
from popdash.web.components import button
from popdash.wording import number, percent, percent_at_most

LEVELS = ("accurate", "approximate", "unchecked", "wrong")
_MARKS = dict(zip(LEVELS, "✓≈?✕", strict=True))
_HOW = (
    "Each run is compared with a much tighter one, at its own steps. Under 0.1\u00a0% of a species' peak is "
    "accurate, under 5\u00a0% approximate, and more is wrong."
)


@dataclass(frozen=True)
class Finding:
    """A measurement as it bears on the axis in use."""

    measured: Measurement
    level: str
    title: str
    cause: str
    words: str
    trusted_until: float
    departures: tuple[Departure, ...]

    @classmethod
    def of(cls, measured: Measurement, log_axis: bool) -> "Finding":
        level, until, stop = measured.level, measured.trusted_on(log_axis), measured.run.stop
        cause, words = explain(measured)
        title = {
            "accurate": f"Accurate to {percent_at_most(min(measured.error, 1))}",
            "approximate": f"Approximate: off by {percent(measured.error)}",
            "wrong": f"Wrong after t = {number(until)}",
            "unchecked": f"Stopped at t = {number(stop.time, 5)}" if stop else f"Unchecked after t = {number(until)}",
        }[level]
        if log_axis and (warning := log_axis_warning(measured)):
            words = warning if level == "accurate" else f"{warning} {words}"
            level, title = "wrong", f"Wrong on the log axis after t = {number(until)}"
        elif warning := between_steps_warning(measured):
            words = warning if level == "accurate" else f"{words} {warning}"
            level, title = ("approximate", "Right only at its steps") if level == "accurate" else (level, title)
            cause = cause or "coarse"
        return cls(measured, level, title, cause, words, until, departures(measured.reference))

    @property
    def troubled(self) -> bool:
        return self.level != "accurate" or bool(self.cause)

    def fix_button(self, log_axis: bool, overlaid: bool) -> html.Button | None:
        with limited(seconds=0.6):
            fix = find_fix(self.measured, self.cause, log_axis)
        if not fix:
            return None
        stays = overlaid and fix.changes.get("method") == self.measured.run.problem.method
        changes = {key: value for key, value in fix.changes.items() if not (stays and key == "method")}
        return button(fix.label, "set", changes, "primary fix", title="Tried already: this makes the run accurate")


def _chip(level: str, title: str, paragraphs: list[Any]) -> html.Details:
    return html.Details(
        [html.Summary(title), html.Div(paragraphs, className="popover stack")], className=f"chip {level}"
    )


def badge(finding: Finding, fix: html.Button | None, overlaid: bool) -> list[html.Details]:
    run = finding.measured.run
    method = METHODS[run.problem.method]
    form = ", in the positive form (on ln x)" if any(run.logged) else ""
    work = f"{method} took {len(run.t) - 1:,} steps and {run.evaluations:,} evaluations{form}."
    detail = [html.P(finding.words), fix, html.P(f"{work} {_HOW}", className="muted")]
    title = f"{_MARKS[finding.level]} {f'{method}: ' if overlaid else ''}{finding.title}"
    chips = [_chip(finding.level, title, detail)]
    if finding.departures:
        messages = [html.P(departure.message) for departure in finding.departures]
        chips.insert(0, _chip("biology", f"Not biology after t = {number(finding.departures[0].time)}", messages))
    return chips
