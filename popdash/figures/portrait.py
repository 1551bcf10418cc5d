"""The layers of a phase plane that come from the equations, not from one run."""

from collections.abc import Sequence

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.kinds import EquilibriumKind
from popdash.analysis.equilibria.portrait import nullclines, separatrices
from popdash.analysis.equilibria.search import Equilibrium
from popdash.figures.chart import Chart
from popdash.figures.sampling import sample
from popdash.figures.space import Space
from popdash.figures.style import Range, Trace, translucent
from popdash.figures.thinning import thin_orbit
from popdash.solvers.codegen.native import Floats

# Arrows are worked out as complex numbers, across + i up, in heights of the plot. Multiplying then turns them.
_ARROW_COUNTS = (17, 11)  # across and up, which makes their cells about square
_ASPECT = 1.7  # a guess at the plot's width over its height; it only shapes the arrowheads
_HALF_ARROW = 0.024  # about a quarter of a cell, so that arrows never touch
_BARB = -0.75 * np.exp(0.5j)  # from the tip: backwards, and half a radian to the side
# One stroke of the pen for an arrow that points along 1: tail, tip, barb, tip, other barb, and lift.
_ARROW = np.array([-1, 1, 1 + _BARB, 1, 1 + _BARB.conjugate(), np.nan])

_NULLCLINE_GRID = 70  # points along each axis, which makes a cell a few pixels wide
_MOST_SADDLES = 6  # each costs up to four runs
_MOST_SEPARATRIX_POINTS = 600  # for each run, which keeps the reply small
_FAR_OUTSIDE = 20  # in widths of the view; a separatrix that has gone this far is not drawn
_OFF_TOTAL = 1e-3  # as a share of its terms; nor is one that round-off has driven this far from a total that repels


def _direction_field(chart: Chart, space: Space, view: Sequence[Range]) -> Trace:
    """Arrows of one length that show which way the state moves."""
    problem = chart.problem
    low, high = np.array(view).T
    span = high - low
    # The middles of the cells, as shares of the view.
    across, up = ((np.arange(count) + 0.5) / count for count in _ARROW_COUNTS)
    middles = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)

    states = chart.states_at(space.scales[0].value_of(low + middles * span))
    changes = conditions_of(problem.model).changes(states, problem.param_array)
    if space.scales[0].log:
        changes = changes / states  # (ln x)' = x'/x
    headings = changes[:, space.axes] / span @ np.array([_ASPECT, 1j])
    headings *= _HALF_ARROW / np.abs(headings)
    has_negative_population = (states[:, np.array(problem.model.populations)] < 0).any(axis=1)
    headings[has_negative_population] = np.nan

    strokes = headings[:, None] * _ARROW
    shares = middles[:, None] + np.stack([strokes.real / _ASPECT, strokes.imag], axis=-1)
    line = space.look.line(translucent(space.look.muted, 0.45), width=0.9)
    line["simplify"] = False  # or Plotly would drop the barbs as too small to matter
    return space.trace(low + shares.reshape(-1, 2) * span, line=line)


def _nullcline_traces(chart: Chart, space: Space, view: Sequence[Range]) -> list[Trace]:
    model, scale = chart.problem.model, space.scales[0]
    across, up = (np.linspace(low, high, _NULLCLINE_GRID) for low, high in view)
    factored = conditions_of(model).factored
    shown = sorted(space.axes)
    curves = nullclines(chart.problem, shown, across, up, lambda points: chart.states_at(scale.value_of(points)))
    traces = []
    for species, points in zip(shown, curves, strict=True):
        if factored[species] and not scale.log:
            # The species also rests wherever it is absent, which is along the other species' axis.
            # Its ends are enough, unless a total cuts it off somewhere between them.
            on_axis = np.c_[across, up] if chart.held else np.array(view).T
            on_axis[:, space.axes.index(species)] = 0
            points = np.r_[points, on_axis]
        points[chart.is_beyond_total(scale.value_of(points))] = np.nan
        title = f"{model.species[species]}′ = 0"
        traces.append(space.trace(points, title, line=space.look.series_line(species, width=1.4)))
    return traces


def _separatrix_traces(
    chart: Chart, space: Space, view: Sequence[Range], equilibria: Sequence[Equilibrium]
) -> list[Trace]:
    """One trace for all of them, or none if there are none."""
    corners = np.array(view).T
    middle = corners.mean(axis=0)
    span = corners[1] - corners[0]
    sizes = np.abs(chart.states_at(space.scales[0].value_of(corners))).max(axis=0)
    saddles = [each for each in equilibria if each.kind == EquilibriumKind.SADDLE]
    parts: list[Floats] = []
    for saddle in saddles[:_MOST_SADDLES]:
        for run in separatrices(chart.problem, saddle, sizes, chart.held):
            levels = sample(run, space.scales[0].log).levels
            is_near = (np.abs(levels[:, space.axes] - middle) < _FAR_OUTSIDE * span).all(axis=1)
            for total in chart.held.totals:
                terms = space.scales[0].value_of(levels) * total.weights
                is_near &= np.abs(terms.sum(axis=1) - total.value) <= _OFF_TOTAL * np.abs(terms).sum(axis=1)
            levels[~is_near] = np.nan
            points, _ = thin_orbit(levels, space.axes, list(view))
            parts += [points[:_MOST_SEPARATRIX_POINTS], np.full((1, 2), np.nan)]
    if not parts:
        return []
    dotted = space.look.line(space.look.muted, width=1.2, dash="2px,2px")
    return [space.trace(np.concatenate(parts), "Separatrix", line=dotted)]


def plane_traces(chart: Chart, space: Space, view: Sequence[Range], equilibria: Sequence[Equilibrium]) -> list[Trace]:
    """Direction field, nullclines and separatrices on two axes, over the ranges in view."""
    if chart.problem.model.equations.depends_on_time or space.beyond_floats:
        return []
    with np.errstate(all="ignore"):
        traces = [_direction_field(chart, space, view), *_nullcline_traces(chart, space, view)]
    return traces + _separatrix_traces(chart, space, view, equilibria)
