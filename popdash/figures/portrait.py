"""Layers of the phase space that come from the equations, not from one run."""

from collections.abc import Sequence

import numpy as np

from popdash.analysis.equilibria.portrait import nullclines, separatrices
from popdash.analysis.equilibria.search import Equilibrium
from popdash.figures.phase import Space
from popdash.figures.sampling import Samples, keep_extremes, sample, thin_orbit
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Figure, Look, Range, Trace, figure, species_title, trace, translucent
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.problem import Problem

_SYMBOLS = {"node": "circle", "spiral": "diamond", "saddle": "x", "centre": "cross", "degenerate": "triangle-up"}
# In 3-D Plotly has no triangle, and its x needs a font that may be missing.
_IN_3D = {"x": "square-open", "triangle-up-open": "circle-open"}
_FIELD = (17, 11)
_GRID = 70
_ASPECT = 1.7  # a guess at width over height; it only shapes the arrowheads


def kind_title(equilibrium: Equilibrium) -> str:
    if equilibrium.dimension:
        return f"{({1: 'Line', 2: 'Plane'}).get(equilibrium.dimension, 'Family')} of equilibria"
    if equilibrium.kind in ("node", "spiral"):
        return f"{'Stable' if equilibrium.stable else 'Unstable'} {equilibrium.kind}"
    return equilibrium.kind.title()


def _marked(equilibria: Sequence[Equilibrium], look: Look) -> list[tuple[str, dict[str, object], Floats]]:
    """For each kind its title, marker and states. Stable is filled and unstable open."""
    kinds = {kind_title(each): each for each in equilibria if not each.dimension}
    found = []
    for title, example in kinds.items():
        hollow = title.startswith("Unstable") or example.kind == "degenerate"
        marker = look.marker(look.ink, 10, _SYMBOLS[example.kind] + "-open" * hollow)
        states = np.array([each.state for each in equilibria if kind_title(each) == title])
        found.append((title, marker | ({"line": {"width": 2}} if hollow else {}), states))
    return found


def equilibrium_traces(space: Space, equilibria: Sequence[Equilibrium], lines: Sequence[Floats]) -> list[Trace]:
    """`lines` are points along each line of equilibria."""
    look, (low, high) = space.look, np.array(space.ranges).T
    traces = []
    for title, marker, states in _marked(equilibria, look):
        points = space.scales[0].level_of(states[:, space.axes])
        points = points[((low <= points) & (points <= high)).all(axis=1)]
        if len(points) and len(space.axes) == 3:
            marker = {**marker, "symbol": _IN_3D.get(str(marker["symbol"]), marker["symbol"])}
        traces += [space.trace(points, title, marker=marker)] if len(points) else []
    for index, states in enumerate(lines):
        shares = np.r_[0, np.geomspace(1e-5, 1, 150)][:, None]
        along = states if len(states) > 2 else states[0] + shares * (states[1] - states[0])
        points = space.scales[0].level_of(along[:, space.axes])
        points[~((low <= points) & (points <= high)).all(axis=1)] = np.nan
        title = "Line of equilibria"
        traces.append(space.trace(points, title, legend=not index, line=look.line(look.ink, 3)))
    return traces


def _field(problem: Problem, space: Space, view: Sequence[Range]) -> Trace:
    low, span = np.array(view)[:, 0], np.diff(view).ravel()
    cells = np.stack(np.meshgrid(*((np.arange(count) + 0.5) / count for count in _FIELD)), axis=-1).reshape(-1, 2)
    states = space.states_at(low + cells * span)
    equations = problem.model.equations
    rates = compile_outputs(equations, equations.rates)(0.0, states, problem.param_array)
    heading = (rates / states if space.scales[0].log else rates)[:, space.axes] / span @ np.array([_ASPECT, 1j])
    heading *= 0.024 / np.abs(heading)
    heading[(states[:, np.array(problem.model.populations)] < 0).any(axis=1)] = np.nan
    barb = -0.75 * np.exp(0.5j)
    strokes = heading[:, None] * np.array([-1, 1, 1 + barb, 1, 1 + barb.conjugate(), np.nan])
    points = cells[:, None] + np.stack([strokes.real / _ASPECT, strokes.imag], axis=-1)
    line = {**space.look.line(translucent(space.look.muted, 0.45), 0.9), "simplify": False}
    return space.trace(low + points.reshape(-1, 2) * span, line=line)


def plane_traces(
    problem: Problem, space: Space, view: Sequence[Range], equilibria: Sequence[Equilibrium]
) -> list[Trace]:
    """Direction field, nullclines and separatrices of two species, over the ranges in view."""
    look, model = space.look, problem.model
    if len(model.species) != 2 or model.equations.depends_on_time or space.beyond_floats:
        return []
    with np.errstate(all="ignore"):
        traces = [_field(problem, space, view)]
        curves = nullclines(problem, np.linspace(*view[0], _GRID), np.linspace(*view[1], _GRID), space.states_at)
    for index, points in enumerate(curves):
        if model.equations.per_capita[index] and not space.scales[0].log:
            on_axis = np.array(view).T
            on_axis[:, space.axes.index(index)] = 0
            points = np.r_[points, on_axis]
        traces.append(space.trace(points, f"{model.species[index]}′ = 0", line=look.series_line(index, 1.4)))
    sizes = np.abs(space.states_at(np.array(view).T)).max(axis=0)
    saddles = [each for each in equilibria if each.kind == "saddle"][:6]
    parts = []
    for run in (run for saddle in saddles for run in separatrices(problem, saddle, sizes)):
        levels = sample(run, space.scales[0].log).levels
        near = (np.abs(levels[:, space.axes] - np.mean(view, axis=1)) < 20 * np.diff(view).T).all(axis=1)
        levels[~near] = np.nan
        parts += [thin_orbit(levels, space.axes, list(view))[0][:600], np.full((1, 2), np.nan)]
    if parts:
        traces.append(space.trace(np.concatenate(parts), "Separatrix", line=look.line(look.muted, 1.2, "2px,2px")))
    return traces


def phase_line_figure(
    problem: Problem, samples: Samples, scale: Scale, equilibria: Sequence[Equilibrium], look: Look
) -> Figure:
    """One species: its rate of change against its size, with the flow along the line of zero rate."""
    equations, params = problem.model.equations, problem.param_array
    rate = compile_outputs(equations, equations.rates)
    t, visited = keep_extremes(samples.t, samples.levels[:, 0])
    lowest = max(scale.range[0], 0) if problem.model.populations[0] and not scale.log else scale.range[0]
    grid = np.linspace(lowest, scale.range[1], 300)
    on_run, on_grid = (rate(when, scale.value_of(x)[:, None], params)[:, 0] for when, x in ((t, visited), (0.0, grid)))
    data = [trace(scale.place(visited), on_run, "Orbit", line=look.line(look.accent, 3))]
    if not equations.depends_on_time:
        data.insert(0, trace(scale.place(grid), on_grid, "Rate", line=look.line(look.muted, 1.2)))
        tips = np.arange(15, 300, 30)[np.nan_to_num(on_grid[15::30]) != 0]
        pairs = np.c_[grid[tips - np.sign(on_grid[tips]).astype(int)], grid[tips]].ravel()
        arrows = {
            "color": look.muted,
            "symbol": "arrow",
            "angleref": "previous",
            "size": [0, 11 * look.scale] * len(tips),
        }
        data.append(trace(scale.place(pairs), np.zeros(len(pairs)), marker=arrows))
    data.append(trace(scale.place(visited[:1]), on_run[:1], "Start", marker=look.marker(look.accent, 9, "square")))
    for title, marker, states in _marked(equilibria, look):
        data.append(trace(scale.place(scale.level_of(states[:, 0])), np.zeros(len(states)), title, marker=marker))
    shown = (
        on_run
        if equations.depends_on_time
        else np.r_[on_run, on_grid.clip(-1.5 * np.nanmax(np.abs(on_run), initial=0), None)]
    )
    rates = Scale.fit(np.array([0.0, *bounds_of(shown)]), log=False, from_zero=False)
    axes = {"xaxis": scale.axis(species_title(problem.model, 0), look), "yaxis": rates.axis("Rate of change", look)}
    return figure(
        data,
        look,
        "The phase line: the rate of change at each size, and the equilibria where it is zero.",
        "",
        meta={"axes": [0]},
        **axes,
    )
