"""The Accuracy tab: the chosen methods side by side on the current model and values."""

import math
from typing import Any

from dash import html

from popdash.analysis.accuracy.convergence import ReferenceSolution, Trial, ratios
from popdash.figures import accuracy
from popdash.page.comparison import Convergence, comparison_of, convergence_of, explicit_methods
from popdash.page.reading import HALVABLE
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Method
from popdash.web.components import Bound, choice, figure_card, options_of, region, species_menu, table
from popdash.web.panels.butcher import butcher_table
from popdash.web.reply import Reply
from popdash.wording import number

_ROUND_OFF_DOUBT = 1e-12  # with a reference this good, the floor of an error is round-off
_LONG_RATIO = 1e4  # from here on, four decimals would only widen the column


def panel() -> html.Div:
    methods = options_of({name: method.title for name, method in METHODS.items()})
    compared = Bound("Checks", name="compare", label="Compare", options=methods)
    halved = choice("halve", "Method to halve", {name: method.title for name, method in HALVABLE.items()})
    cards = [
        html.Div([compared, region("basis", "muted")], className="wide"),
        figure_card("overlay", "Methods overlaid", region("focus")),
        figure_card("error", "Error over time"),
        html.Section([halved, region("halving", "stack")], className="card stack wide"),
        figure_card("order", "Error against step"),
        figure_card("work", "Error against work"),
        figure_card("steps", "RK45's steps"),
        region("drift", "contents"),
        figure_card("regions", "Stability regions"),
        region("tableaux", "card tableaux"),
    ]
    return html.Div(cards, className="cards")


def _error_cells(error: float, ratio: float) -> list[Any]:
    """The error, its ratio to the row above, and the order p that this shows: halving divides the error by 2^p."""
    if not error < math.inf:
        return ["fails", "", ""]
    if not 0 < ratio < math.inf:
        return [f"{error:.3e}", "", ""]
    shown_ratio = f"{ratio:.4f}" if ratio < _LONG_RATIO else number(ratio)
    return [f"{error:.3e}", shown_ratio, f"{math.log2(ratio):.2f}"]


def _halving_rows(trials: list[Trial], reference: ReferenceSolution) -> list[list[Any]]:
    floor = "round-off" if reference.doubt < _ROUND_OFF_DOUBT else "reference's limit"
    quotients = ratios(trials)
    rows = []
    for row, trial in enumerate(trials):
        cells: list[Any] = [number(trial.setting, 5)]
        for species, error in enumerate(trial.errors):
            if trial.at_floor[species]:
                cells += [f"{error:.3e}", html.Span(floor, className="flag"), ""]
            else:
                cells += _error_cells(error, quotients[row - 1, species] if row else math.nan)
        rows.append(cells)
    return rows


def _halving_table(method: Method, convergence: Convergence, reference: ReferenceSolution) -> list[Any]:
    trials = convergence.halvings[method]
    if not trials:
        if convergence.table_cut_short:
            return [html.P("The time limit left no room for a table. Use a larger step or an earlier end time.")]
        return [html.P("These steps are too many for a table. Use a larger step or an earlier end time.")]
    head = ["Step h"]
    for name in reference.run.model.species:
        head += [f"Error in {name}", "Ratio", "Order"]
    assert method.tableau
    order = method.tableau.order
    caption = f"Halving the step: {method.title} has order {order}, so ratios should approach {2**order}"
    note = "Largest absolute error over the steps."
    if convergence.table_cut_short:
        note += " The time limit cut the table short."
    return [table(caption, head, _halving_rows(trials, reference)), html.P(note, className="note")]


def _basis(reference: ReferenceSolution, t_end: float, cut_short: bool) -> str:
    against = "the exact solution" if reference.exact else "a reference run at tolerance 1e-13"
    if reference.reach < t_end:
        against += f", up to t = {number(reference.reach)}, as far as it can be trusted"
    words = f"Errors are measured against {against}. Step and tolerance are those under Solver."
    if cut_short:
        words += " The time limit cut some of the runs short."
    return words


def draw(state: PageState, screen: Screen) -> Reply:
    model, look = state.model, screen.look
    comparison = comparison_of(state)
    reference, runs = comparison.reference, comparison.runs
    reply = Reply()
    reply.figures["overlay"] = accuracy.overlay_figure(runs, reference, model.species.index(state.focus), look)
    reply.figures["error"] = accuracy.error_figure(runs, reference, look)
    reply.regions["basis"] = _basis(reference, state.t_end, comparison.cut_short)
    reply.regions["focus"] = species_menu(model)
    reply.regions["drift"] = figure_card("drift", "Conserved quantity") if model.conserved else None
    if screen.dragging:
        reply.waiting = ["halving", "order", "work", "steps", "drift"]
        return reply

    convergence = convergence_of(state, reference)
    explicit = explicit_methods(state)
    reply.figures["order"] = accuracy.order_figure(convergence.halvings, reference, look)
    reply.figures["work"] = accuracy.work_figure(convergence.work, reference, look)
    reply.figures["steps"] = accuracy.steps_figure(comparison.adaptive_run, look)
    reply.figures["regions"] = accuracy.regions_figure(explicit, look)
    if model.conserved:
        reply.figures["drift"] = accuracy.drift_figure(runs, reference, look)
    if convergence.cut_short:
        reply.regions["basis"] = _basis(reference, state.t_end, cut_short=True)
    reply.regions["halving"] = _halving_table(state.halve, convergence, reference)
    reply.regions["tableaux"] = [butcher_table(method) for method in explicit]
    return reply
