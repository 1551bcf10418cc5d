"""The caption of an exported figure: model, values, method and verdict, so that it can stand alone."""

import textwrap
from collections.abc import Mapping

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.analysis.fitting.report import Fit
from popdash.errors import PopdashError
from popdash.figures.style import as_text
from popdash.models.language.printing import Notation
from popdash.page import budgets
from popdash.page.comparison import comparison_of
from popdash.page.counts import columns_of, counts_of, run_over, target_of
from popdash.page.explore import runs_of
from popdash.page.losses import LOSS_WORDS
from popdash.page.screen import Screen
from popdash.page.state import PageState, Tab
from popdash.solvers.budget import limited
from popdash.solvers.trajectory import Trajectory
from popdash.wording import exact, listing, number

_LINE_LENGTH = 115  # letters that fit across the narrowest picture
_LONGEST_EQUATIONS = 6 * _LINE_LENGTH  # more would dwarf the figure
_FITTED_DIGITS = 5
_SWEPT = (
    "Method: parameters on the axes are varied; equilibria come from their equations, and long-run motion from "
    "adaptive runs. Verdict: these runs are not checked against a reference."
)
_PLAIN = Notation()
_GLUE = "\u00a0"  # a space at which no line breaks


def _lines(*paragraphs: str) -> list[str]:
    """As Plotly's markup, which does not wrap by itself."""
    return [as_text(line) for paragraph in paragraphs for line in textwrap.wrap(paragraph, _LINE_LENGTH)]


def _values(params: Mapping[str, str], start: Mapping[str, str]) -> str:
    values = {**params, **{f"{name}(0)": value for name, value in start.items()}}
    listed = ", ".join(f"{name}{_GLUE}={_GLUE}{value}" for name, value in values.items())
    return f"Values: {listed}."


def _model(state: PageState) -> str:
    title = f"Model: {state.model.title.removesuffix('.')}."
    if state.source.from_menu:
        return title
    # The title of somebody's own model does not tell what its equations are.
    equations = state.model.equations
    lines = [f"{name}' = {_PLAIN.write(rate)}" for name, rate in zip(equations.species, equations.written, strict=True)]
    for helper in equations.helpers:
        arguments = f"({', '.join(helper.arguments)})" if helper.arguments else ""
        lines.append(f"{helper.name}{arguments} = {_PLAIN.write(helper.body)}")
    return f"{title} {textwrap.shorten('; '.join(lines), _LONGEST_EQUATIONS, placeholder=' …')}"


def _method(run: Trajectory) -> str:
    problem = run.problem
    if problem.method.fixed_step:
        return f"{problem.method.title} with step {exact(problem.step)}"
    return f"{problem.method.title} at tolerance {exact(problem.rtol)}"


def _judged(run: Trajectory, verdict: Verdict) -> str:
    words = f"Method: {_method(run)}, to t = {number(run.problem.t_end, 6)}. Verdict: {verdict.title}."
    if verdict.cut_short:
        words += " A limit on time or memory cut the run or its check short."
    if verdict.departures:
        words += f" Not biology after t = {number(verdict.departures[0].time)}."
    return words


def _explored(state: PageState) -> list[str]:
    return [_judged(run, verdict) for run, verdict in runs_of(state).verdicts.items()]


def _compared(state: PageState) -> list[str]:
    sentences = []
    for run in comparison_of(state).runs.values():
        with limited(seconds=budgets.VERDICT_SECONDS):
            sentences.append(_judged(run, verdict_of(measure(run))))
    return sentences


def _over_counts(state: PageState, screen: Screen) -> list[str]:
    counts = counts_of(state, screen)
    if not counts:
        raise PopdashError("There are no counts to draw. Choose a data set, or upload a table.")
    return [_judged(*run_over(target_of(state, counts, columns_of(state, counts)), state))]


def caption_of(state: PageState, screen: Screen) -> list[str]:
    """The lines under any figure of the open tab, but for those of a fit."""
    params = {name: exact(value) for name, value in state.params.items()}
    start = {name: exact(value) for name, value in state.start.items()}
    match state.tab:
        case Tab.EXPLORE:
            methods = _explored(state)
        case Tab.ACCURACY:
            methods = _compared(state)
        case Tab.DATA:
            methods = _over_counts(state, screen)
        case Tab.BIFURCATION:
            methods = [_SWEPT]
    return _lines(_model(state), _values(params, start), *methods)


def fit_caption(state: PageState, fit: Fit) -> list[str]:
    """A fit's figures show the fitted values, whatever the sliders have been set to since."""
    params = {name: f"{value:.{_FITTED_DIGITS}g}" for name, value in fit.params.items()}
    start = {name: f"{value:.{_FITTED_DIGITS}g}" for name, value in fit.start.items()}
    cost = f"{LOSS_WORDS[state.loss].cost} {number(fit.cost, _FITTED_DIGITS)}"
    method = f"Method: {listing(fit.intervals)} fitted to the counts. {cost}."
    verdict = " ".join(fit.warnings) or "The fit raised no warning."
    return _lines(_model(state), _values(params, start), method, f"Verdict: {verdict}")
