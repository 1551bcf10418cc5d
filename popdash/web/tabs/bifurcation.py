"""The Bifurcation tab: a diagram over one parameter, a map over two, and the Lyapunov exponent."""

import math
from typing import Any

import numpy as np
from dash import html

from popdash.analysis.continuation.diagram import Diagram
from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.continuation.words import coverage, point_meaning
from popdash.analysis.equilibria.search import unsearched_signs
from popdash.analysis.lyapunov import Lyapunov
from popdash.analysis.totals import totals_of
from popdash.figures.bifurcation import POINT_TITLES, diagram_figure
from popdash.figures.outcome_map import map_figure
from popdash.page.bifurcation import Dots, diagram_or_reason, dots_of, exponent_or_reason, sweep_of
from popdash.page.outcome_map import MapPiece, map_key
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.solvers.problem import Problem
from popdash.web.components import Bound, button, choice, figure_card, region, species_menu
from popdash.web.reply import Reply
from popdash.wording import number

_MOST_POINTS = 20  # listed under the diagram; it marks them all
_MOST_DECIMALS = 300  # about the range of a float


def panel() -> html.Div:
    cards = [
        region("sweeps", "row"),
        region("map", "contents"),  # right under the menu that asks for it, so that it appears in view
        figure_card("diagram", "Equilibria and long-run motion", region("focus")),
        region("points", "card stack"),
        region("lyapunov", "card stack"),
    ]
    return html.Div(cards, className="stack tall")


def _sweep_control(key: str, label: str, options: dict[str, str], name: str) -> html.Div:
    """A menu of parameters, and boxes for the range of the one that is chosen."""
    controls: list[Any] = [choice(key, label, options, shown=name)]
    if name:
        boxes: list[Any] = []
        problems = []
        for end in ("from", "to"):
            boxes += [end, Bound("NumberBox", name=f"{end}.{name}", label=f"{name} {end}")]
            problems.append(Bound("Problem", name=f"{end}.{name}"))
        controls += [html.Span(boxes, className="row span"), *problems]
    return html.Div(controls, className="row span")


def _sweep_controls(state: PageState) -> list[Any]:
    captions = {name: state.model.caption(name) for name in state.params}
    others = {name: caption for name, caption in captions.items() if name != state.sweep}
    return [
        _sweep_control("sweep", "Vary", captions, state.sweep),
        _sweep_control("map", "Map against", {"": "No map", **others}, state.map),
    ]


def _why_no_points(diagram: Diagram) -> str:
    if diagram.cut_short:
        return "No change of stability was found in the time allowed."
    if not diagram.branches:
        return "No isolated equilibrium was found to follow in this range."
    if not diagram.complete:
        return "No bifurcation was found on the branches that are drawn."
    return "No equilibrium changes its stability between the ends of this range."


def _limits(problem: Problem, sweep: Sweep, diagram: Diagram, dots: Dots) -> str:
    sentences = []
    if not problem.model.equations.depends_on_time:
        sentences += coverage(problem, sweep, diagram)
    if len(diagram.points) > _MOST_POINTS:
        sentences.append(f"The first {_MOST_POINTS} points are listed.")
    if dots.cut_short:
        sentences.append("The time limit left out some of the dots.")
    return " ".join([*sentences, unsearched_signs(problem)]).strip()


def _points(problem: Problem, sweep: Sweep, diagram: Diagram, reason: str) -> html.Ul | html.P:
    items = []
    for point in diagram.points[:_MOST_POINTS]:
        title = f"{POINT_TITLES[point.kind]} at {sweep.name} = {number(point.value, 6)}"
        go_there = button(title, "set", {f"p.{sweep.name}": float(f"{point.value:.8g}")}, "quiet")
        items.append(html.Li([go_there, " ", point_meaning(problem, sweep, point, diagram)]))
    if not items:
        return html.P(reason or _why_no_points(diagram), className="muted")
    return html.Ul(items)


def _exponent(found: Lyapunov | str, problem: Problem) -> html.P:
    if isinstance(found, str):
        return html.P(found, className="muted")
    if found.waits_at_saddles:
        words = "The run does not keep returning to where it has been, so it has no steady exponent. This is not chaos."
        return html.P(words, className="muted")
    if found.chaotic:
        doubling_time = number(math.log(2) / found.exponent, 2)
        words = f"Above zero: chaos. A small difference doubles about every {doubling_time} units of time."
    elif found.exponent < -found.uncertainty:
        words = "Below zero: small differences die away."
    elif totals_of(problem):
        words = "No chaos. It cannot be below zero here, since a difference in a conserved total never fades."
    else:
        words = "Not distinguishable from zero, as on a cycle: small differences neither grow fast nor die away."
    if found.cut_short:
        words += " The time limit cut the average short."
    # The exponent is given as far as the first digit of its uncertainty.
    decimals = int(np.clip(-np.floor(np.log10(found.uncertainty)), -_MOST_DECIMALS, _MOST_DECIMALS))
    value = f"{number(round(found.exponent, decimals), 6)} ± {number(found.uncertainty, 1)}"
    return html.P([html.Strong(value), f" at the current values. {words}"])


def draw(state: PageState, screen: Screen) -> Reply:
    if screen.dragging and state.params:
        return Reply(waiting=["diagram", "points", "lyapunov"])
    model, problem = state.model, state.problem()
    sweep = sweep_of(state, state.sweep)
    species = model.species.index(state.focus)
    diagram, reason = diagram_or_reason(problem, sweep)
    exponent = exponent_or_reason(problem)
    dots = dots_of(problem, sweep, species, diagram)
    limits = _limits(problem, sweep, diagram, dots)

    reply = Reply()
    reply.figures["diagram"] = diagram_figure(model, sweep, diagram, (dots.values, dots.levels), species, screen.look)
    reply.regions = {
        "sweeps": _sweep_controls(state),
        "focus": species_menu(model),
        "points": [
            html.H2("What changes"),
            _points(problem, sweep, diagram, reason),
            html.P(limits, className="note") if limits else None,
        ],
        "lyapunov": [html.H2("Largest Lyapunov exponent"), _exponent(exponent, problem)],
        "map": None,
    }
    # The browser adopts the ranges into its state, and starts on the map unless it has the one with this key.
    reply.extra = {"adopt": state.span_values(), "start": None}
    if state.map:
        reply.regions["map"] = figure_card("map", "Outcomes", Bound("Progress", action="map", again="Redo"))
        reply.extra["start"] = {"action": "map", "key": map_key(state, screen.look)}
    return reply


def map_reply(state: PageState, screen: Screen, piece: MapPiece) -> Reply:
    figure = map_figure(state.model, piece.sweeps, piece.grid, piece.titles, screen.look)
    return Reply(figures={"map": figure}, extra={"job": piece.job, "progress": piece.progress})
