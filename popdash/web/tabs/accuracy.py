"""The Accuracy tab: the chosen methods side by side on the current model and values."""

import math
from fractions import Fraction
from functools import cache
from typing import Any

from dash import html

from popdash.analysis.accuracy.convergence import ReferenceSolution, Trial, halving, ratios, tightening
from popdash.errors import PopdashError
from popdash.figures import accuracy
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.methods import METHODS
from popdash.solvers.ode.stability import real_limit, stability_polynomial
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve
from popdash.web.components import Bound, choice, figure_card, region, table
from popdash.web.reply import Reply, Screen
from popdash.wording import number

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def panel() -> html.Div:
    methods = [{"value": method, "label": each.title} for method, each in METHODS.items()]
    halved = choice("halve", "Method to halve", {name: each.title for name, each in TABLEAUX.items()})
    return html.Div(
        [
            html.Div(
                [Bound("Checks", name="compare", label="Compare", options=methods), region("basis", "muted")],
                className="wide",
            ),
            figure_card("overlay", "Methods overlaid", region("focus")),
            figure_card("error", "Error over time"),
            html.Section([halved, region("halving", "stack")], className="card stack wide"),
            figure_card("order", "Error against step"),
            figure_card("work", "Error against work"),
            figure_card("steps", "RK45's steps"),
            region("drift", "contents"),
            figure_card("regions", "Stability regions"),
            region("tableaux", "card tableaux"),
        ],
        className="cards",
    )


def _halving_table(method: str, trials: list[Trial], truth: ReferenceSolution) -> list[Any]:
    if not trials:
        return [html.P("These steps are too many for a table. Use a larger step or an earlier end time.")]
    species, quotients = truth.run.model.species, ratios(trials)
    floor = "round-off" if truth.doubt < 1e-12 else "reference's limit"
    rows = []
    for row, trial in enumerate(trials):
        cells: list[Any] = [number(trial.setting, 5)]
        for index, error in enumerate(trial.errors):
            ratio = quotients[row - 1, index] if row else math.nan
            if trial.at_floor[index]:
                cells += [f"{error:.3e}", html.Span(floor, className="flag"), ""]
            elif 0 < ratio < math.inf:
                cells += [f"{error:.3e}", f"{ratio:.4f}" if ratio < 1e4 else number(ratio), f"{math.log2(ratio):.2f}"]
            else:
                cells += [f"{error:.3e}" if error < math.inf else "fails", "", ""]
        rows.append(cells)
    head = ["Step h", *(title for name in species for title in (f"Error in {name}", "Ratio", "Order"))]
    tableau = TABLEAUX[method]
    caption = (
        f"Halving the step: {tableau.title} has order {tableau.order}, so ratios should approach {2**tableau.order}"
    )
    return [table(caption, head, rows), html.P("Largest absolute error over the steps.", className="note")]


def _polynomial(coefficients: tuple[Fraction, ...]) -> str:
    terms = ["1"]
    for power, value in enumerate(coefficients[1:], start=1):
        top = f"{'' if value.numerator == 1 else value.numerator}z{str(power).translate(_RAISED) if power > 1 else ''}"
        terms.append(top if value.denominator == 1 else f"{top}/{value.denominator}")
    return " + ".join(terms)


@cache
def _butcher(method: str) -> html.Div:
    tableau = TABLEAUX[method]
    rows: list[list[object]] = [[c, *row] for c, row in zip(tableau.c, tableau.a, strict=True)]
    rows += [[name, *weights] for name, weights in (("b", tableau.b), ("b*", tableau.embedded)) if weights]
    width = len(tableau.b) + 1
    cells = [[str(cell).replace("-", "−") for cell in row] + [""] * (width - len(row)) for row in rows]
    function = f"R(z) = {_polynomial(stability_polynomial(tableau))}, "
    function += f"stable on the real axis down to {real_limit(tableau):.4f}."
    head = ["c", *(f"k{stage}" for stage in range(1, width))]
    return html.Div(
        [table(f"{tableau.title}, order {tableau.order}", head, cells), html.P(function)], className="butcher"
    )


def _basis(truth: ReferenceSolution, problem: Problem) -> str:
    against = "the exact solution" if truth.exact else "a reference run at tolerance 1e-13"
    short = f", up to t = {number(truth.reach)}, as far as it can be trusted" if truth.reach < problem.t_end else ""
    return f"Errors are measured against {against}{short}. Step and tolerance are those under Solver."


def draw(state: PageState, screen: Screen) -> Reply:
    problem, look, model = state.problem(), screen.look, state.model
    with limited(seconds=0.7, steps=400_000):
        truth = ReferenceSolution.of(problem)
    if truth.reach <= 0:
        stop = truth.run.stop
        raise PopdashError(stop.message if stop else "No reference run can be trusted here. Change the values.")
    runs = {}
    for method in dict.fromkeys([*state.compare, "rk45"]):
        with limited(seconds=0.12, steps=200_000):
            runs[method] = solve(problem.with_method(METHODS[method], t_end=truth.reach))
    chosen = {method: runs[method] for method in state.compare}
    explicit = [method for method in state.compare if method in TABLEAUX] or ["rk4"]
    names = {name: model.label(name) for name in model.species}
    reply = Reply(
        figures={
            "overlay": accuracy.overlay_figure(chosen, truth, model.species.index(state.focus), look),
            "error": accuracy.error_figure(chosen, truth, look),
        },
        regions={
            "basis": _basis(truth, problem),
            "focus": choice("focus", "Species", names, hide_label=True),
            "drift": figure_card("drift", "Conserved quantity") if model.conserved else None,
        },
    )
    if screen.dragging:
        reply.waiting = ["halving", "order", "work", "steps", "drift"]
        return reply
    halvings = {method: halving(problem, METHODS[method], truth) for method in dict.fromkeys([state.halve, *explicit])}
    work = {m: halvings[m] if METHODS[m].fixed_step else tightening(problem, METHODS[m], truth) for m in state.compare}
    reply.figures |= {
        "order": accuracy.order_figure(halvings, truth, look),
        "work": accuracy.work_figure(work, truth, look),
        "steps": accuracy.steps_figure(runs["rk45"], look),
        "regions": accuracy.regions_figure(explicit, look),
    }
    if model.conserved:
        reply.figures["drift"] = accuracy.drift_figure(chosen, truth, look)
    reply.regions["halving"] = _halving_table(state.halve, halvings[state.halve], truth)
    reply.regions["tableaux"] = [_butcher(method) for method in explicit]
    return reply
