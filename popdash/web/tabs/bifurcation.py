"""The Bifurcation tab: a diagram over one parameter, a map over two, and the Lyapunov exponent."""

import hashlib
import time
from typing import Any

import numpy as np
from dash import html

from popdash.analysis.continuation.bifurcations import diagram_of
from popdash.analysis.continuation.diagram import Diagram
from popdash.analysis.continuation.sweep import Sweep, checked_sweep
from popdash.analysis.continuation.words import point_meaning
from popdash.analysis.equilibria.search import unsearched_signs
from popdash.analysis.lyapunov import exponent_of
from popdash.analysis.outlook.outcomes import CHAOTIC, CYCLING, MOTIONS, STEADY, outcomes, parameter_rows
from popdash.errors import PopdashError
from popdash.figures.bifurcation import POINT_TITLES, diagram_figure
from popdash.figures.outcome_map import map_figure
from popdash.models.model import Model
from popdash.page import fields
from popdash.page.state import PageState
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.lanes import LANES
from popdash.solvers.problem import Problem
from popdash.web.components import Bound, Json, button, choice, figure_card, region
from popdash.web.reply import Reply, Screen
from popdash.wording import listing, number

MAP_SIZE = 100
_MOTION_VALUES = 192
_SECONDS_PER_PIECE = 0.5
_TITLES = {"unbounded": "Grows without bound, or cannot go on", "collapse": "Collapses"}


def panel() -> html.Div:
    cards = [region("sweeps", "row"), figure_card("diagram", "Equilibria and long-run motion", region("focus"))]
    cards += [region("map", "contents"), region("points", "card stack"), region("lyapunov", "card stack")]
    return html.Div(cards, className="stack tall")


def _sweep(state: PageState, name: str) -> Sweep:
    return checked_sweep(state.model, name, state.spans[name])


def _sweep_controls(state: PageState) -> list[Any]:
    model = state.model
    names = {name: model.caption(name) for name in state.params}
    others = {"": "No map"} | {name: title for name, title in names.items() if name != state.sweep}
    groups = []
    for key, label, options, name in (("sweep", "Vary", names, state.sweep), ("map", "Map against", others, state.map)):
        ends = [[word, Bound("NumberBox", name=f"{word}.{name}", label=f"{name} {word}")] for word in ("from", "to")]
        problems = [Bound("Problem", name=f"{word}.{name}") for word in ("from", "to")]
        controls = [
            choice(key, label, options, shown=name),
            *([html.Span([*ends[0], *ends[1]], className="row span"), *problems] if name else []),
        ]
        groups.append(html.Div(controls, className="row span"))
    return groups


def _motion(problem: Problem, sweep: Sweep, index: int, steady_too: bool) -> tuple[Floats, Floats]:
    """Values are taken in interleaved sets, so that running out of time only thins the picture."""
    values, parts = sweep.values(_MOTION_VALUES), []
    order = np.concatenate([np.arange(first, len(values), 8) for first in (0, 4, 2, 6, 1, 5, 3, 7)])
    with limited(seconds=0.9):
        for chosen in np.split(values[order], 8):
            found = outcomes(problem, parameter_rows(problem, {sweep.name: chosen}))
            levels = np.where(steady_too & (found.motions == STEADY), found.final[:, index], np.nan)
            parts.append(np.c_[found.turns[:, index], levels])
            if out_of_time():
                break
    turns = np.concatenate(parts)
    return values[order][: len(turns)], turns


def _points(problem: Problem, sweep: Sweep, diagram: Diagram, reason: str) -> list[Any]:
    items = []
    for point in diagram.points[:20]:
        title = f"{POINT_TITLES[point.kind]} at {sweep.name} = {number(point.value, 6)}"
        go = button(title, "set", {f"p.{sweep.name}": float(f"{point.value:.8g}")}, "quiet")
        items.append(html.Li([go, " ", point_meaning(problem, sweep, point, diagram)]))
    if not diagram.branches:
        reason = reason or "There is no isolated equilibrium to follow in this range."
    nothing = reason or "No equilibrium changes its stability between the ends of this range."
    limits = "There are too many branches, so only some are drawn. " * (not diagram.complete) + unsearched_signs(
        problem
    )
    found = html.Ul(items) if items else html.P(nothing, className="muted")
    return [html.H2("What changes"), found, html.P(limits, className="note") if limits else None]


def _lyapunov(problem: Problem) -> list[Any]:
    try:
        with limited(seconds=0.3):
            found = exponent_of(problem, 150_000)
    except PopdashError as error:
        return [html.H2("Largest Lyapunov exponent"), html.P(str(error), className="muted")]
    if found.chaotic:
        doubling = number(np.log(2) / found.exponent, 2)
        words = f"Above zero: chaos. A small difference doubles about every {doubling} units of time."
    elif found.exponent < -found.uncertainty:
        words = "Below zero: small differences die away."
    else:
        words = "Not distinguishable from zero, as on a cycle: small differences neither grow fast nor die away."
    decimals = int(np.clip(-np.floor(np.log10(found.uncertainty)), -300, 300))
    value = f"{number(round(found.exponent, decimals), 6)} ± {number(found.uncertainty, 1)}"
    return [html.H2("Largest Lyapunov exponent"), html.P([html.Strong(value), f" at the current values. {words}"])]


def _map_key(state: PageState, screen: Screen) -> str:
    """Changes whenever the map would."""
    fixed = {name: value for name, value in state.params.items() if name not in (state.sweep, state.map)}
    inputs = state.model.text, fixed, state.start, state.t_end, state.sweep, state.map, state.spans, screen.look
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def draw(state: PageState, screen: Screen) -> Reply:
    if not state.params:
        raise PopdashError("This model has no parameter to vary. Give one a name and a value in its equations.")
    if screen.dragging:
        return Reply(waiting=["diagram", "points", "lyapunov"])
    model, problem, sweep = state.model, state.problem(), _sweep(state, state.sweep)
    try:
        with limited(seconds=1.2):
            diagram, reason = diagram_of(problem, sweep), ""
    except PopdashError as error:
        diagram, reason = Diagram([], []), str(error)
    index, lyapunov = model.species.index(state.focus), _lyapunov(problem)
    spans = {key: value for key, value in state.flat().items() if key.startswith(("from.", "to."))}
    return Reply(
        figures={
            "diagram": diagram_figure(
                model, sweep, diagram, _motion(problem, sweep, index, not diagram.branches), index, screen.look
            )
        },
        regions={
            "sweeps": _sweep_controls(state),
            "focus": choice("focus", "Species", {name: model.label(name) for name in model.species}, hide_label=True),
            "points": _points(problem, sweep, diagram, reason),
            "lyapunov": lyapunov,
            "map": figure_card("map", "Outcomes", Bound("Progress", action="map", again="Redo")) if state.map else None,
        },
        extra={"adopt": spans, "start": {"action": "map", "key": _map_key(state, screen)} if state.map else None},
    )


def _title(model: Model, code: int) -> str:
    motion, members = code % len(MOTIONS), code // len(MOTIONS)
    if motion not in (STEADY, CYCLING, CHAOTIC):
        return _TITLES.get(MOTIONS[motion], "Undecided")
    labels = [model.label(name) for bit, name in enumerate(model.species) if members >> bit & 1]
    if not labels:
        return "All die out"
    who = "All" if len(labels) == len(model.species) else f"{listing(labels)} only"
    return f"{who}, {MOTIONS[motion]}"


def map_piece(state: PageState, screen: Screen, job: Json) -> Reply:
    """Some more cells of the map. The browser holds those done so far, as four hex digits each."""
    done = fields.text(job.get("cells", ""))
    if not state.map or len(done) % 4 or len(done) >= 4 * MAP_SIZE**2 or done.strip("0123456789abcdef"):
        raise PopdashError("The map cannot be continued. Choose its parameters again.")
    problem, sweeps = state.problem(), (_sweep(state, state.sweep), _sweep(state, state.map))
    across, up = (grid.ravel() for grid in np.meshgrid(*(sweep.values(MAP_SIZE) for sweep in sweeps)))
    codes = np.frombuffer(bytes.fromhex(done), ">u2").astype(np.int64)
    began, count = time.thread_time(), 4 * LANES
    while len(codes) < MAP_SIZE**2 and (lap := time.thread_time()) - began < _SECONDS_PER_PIECE:
        cells = slice(len(codes), len(codes) + count)
        found = outcomes(problem, parameter_rows(problem, {state.sweep: across[cells], state.map: up[cells]}))
        members = (
            found.persists @ (1 << np.arange(len(state.start))) * np.isin(found.motions, (STEADY, CYCLING, CHAOTIC))
        )
        codes = np.r_[codes, members * len(MOTIONS) + found.motions]
        count = min(2 * count, 128) if time.thread_time() - lap < 0.15 else max(count // 2, 4 * LANES)
    grid = np.r_[codes, np.full(MAP_SIZE**2 - len(codes), -1)].reshape(MAP_SIZE, MAP_SIZE)
    titles = {int(code): _title(state.model, int(code)) for code in np.unique(codes)}
    following = {"cells": codes.astype(">u2").tobytes().hex()} if len(codes) < MAP_SIZE**2 else None
    made = map_figure(state.model, sweeps, grid, titles, screen.look)
    return Reply(figures={"map": made}, extra={"job": following, "progress": len(codes) / MAP_SIZE**2})
