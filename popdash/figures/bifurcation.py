"""The bifurcation diagram: one species' equilibria, highs and lows against a parameter."""

from itertools import pairwise
from typing import Any

import numpy as np

from popdash.analysis.continuation.diagram import Diagram, PointKind
from popdash.analysis.continuation.sweep import Sweep
from popdash.figures.scales import Scale, bounds_of, log_axis
from popdash.figures.style import Figure, Look, Trace, axis, figure, species_title, trace
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.wording import listing, number

POINT_TITLES = {PointKind.FOLD: "Fold", PointKind.BRANCH: "Branch point", PointKind.HOPF: "Hopf point"}
# The size and symbol of each. A star needs more room to be recognised.
_MARKERS = {PointKind.FOLD: (8, "square"), PointKind.BRANCH: (8, "circle"), PointKind.HOPF: (12, "star")}
_MOST_POINTS_NAMED = 12  # in the summary, which a screen reader reads out

# A branch on its way to infinity, or a huge cycle, must not flatten the rest.
_USUAL_PERCENTILE = 88  # the heights above this one may be such outliers
_HEADROOM = 4  # the axis reaches at most this many times the usual height

_PIXEL_ROWS = 400  # about the plot's height; dots in the same row cannot be told apart
_MOST_DOTS = 3500  # more would make the figure slow to draw

_GAP = np.full((1, 2), np.nan)  # a row that breaks a drawn line


def sweep_axis(model: Model, sweep: Sweep, look: Look) -> dict[str, Any]:
    title = model.caption(sweep.name)
    if sweep.log:
        return log_axis(title, look, (float(np.log10(sweep.low)), float(np.log10(sweep.high))))
    return axis(title, look, range=[sweep.low, sweep.high])


def following(*sweeps: Sweep) -> dict[str, list[str]]:
    """A figure's `meta` that has the page draw a line at each parameter's current value, and set it on a click."""
    return {"follow": [f"p.{sweep.name}" for sweep in sweeps]}


def _branch_lines(diagram: Diagram, species: int) -> tuple[Floats, Floats]:
    """The stable stretches of all branches, and the others, as rows of (value, height) with gaps between."""
    stable_parts = [np.empty((0, 2))]
    other_parts = [np.empty((0, 2))]
    for branch in diagram.branches:
        if len(branch.values) < 2:
            continue
        points = np.c_[branch.values, branch.states[:, species]]
        # At a bifurcation a mode is neutral, so the piece between two points is stable if either end is.
        piece_is_stable = branch.stable[1:] | branch.stable[:-1]
        switches = np.flatnonzero(np.diff(piece_is_stable)) + 1
        for first, last in pairwise([0, *switches, len(piece_is_stable)]):
            parts = stable_parts if piece_is_stable[first] else other_parts
            parts += [points[first : last + 1], _GAP]
    return np.concatenate(stable_parts), np.concatenate(other_parts)


def _dots(values: Floats, highs_and_lows: Floats) -> Floats:
    """Rows of (value, height)."""
    dots = np.c_[np.repeat(values, highs_and_lows.shape[1]), highs_and_lows.ravel()]
    return np.asarray(dots[np.isfinite(dots[:, 1])])


def _thinned(dots: Floats, scale: Scale) -> Floats:
    pixel_rows = np.round(dots[:, 1] * _PIXEL_ROWS / np.ptp(scale.range))
    _, distinct = np.unique(np.c_[dots[:, 0], pixel_rows], axis=0, return_index=True)
    stride = 1 + len(distinct) // _MOST_DOTS
    return dots[distinct[::stride]]


def _usual_height(points: Floats) -> float:
    heights = np.abs(points[np.isfinite(points[:, 1]), 1])
    return float(np.percentile(heights, _USUAL_PERCENTILE)) if len(heights) else 0.0


def _reach(stable: Floats, unstable: Floats, dots: Floats, bifurcation_heights: list[float]) -> float:
    """How far from zero the axis may go. What a run can show decides it, unless all of that is at zero."""
    height = max(_usual_height(stable), _usual_height(dots), *np.abs(bifurcation_heights))
    if not height:
        height = _usual_height(unstable)
    if not height:
        heights = np.concatenate([stable, unstable, dots])[:, 1]
        height = np.abs(heights[np.isfinite(heights)]).max(initial=0)
    return _HEADROOM * height


def _point_traces(diagram: Diagram, species: int, look: Look) -> list[Trace]:
    traces = []
    for kind, title in POINT_TITLES.items():
        points = [point for point in diagram.points if point.kind == kind]
        if points:
            values = [point.value for point in points]
            heights = [point.state[species] for point in points]
            traces.append(trace(values, heights, title, marker=look.marker(look.ink, *_MARKERS[kind])))
    return traces


def _summary(sweep: Sweep, diagram: Diagram) -> str:
    points = diagram.points[:_MOST_POINTS_NAMED]
    named = listing(f"{POINT_TITLES[point.kind]} at {number(point.value)}" for point in points)
    return f"Equilibria as {sweep.name} runs from {number(sweep.low)} to {number(sweep.high)}. {named}"


def diagram_figure(
    model: Model, sweep: Sweep, diagram: Diagram, motion: tuple[Floats, Floats], species: int, look: Look
) -> Figure:
    """`motion` is parameter values and, for each, a row of the species' late highs and lows."""
    stable, unstable = _branch_lines(diagram, species)
    dots = _dots(*motion)
    reach = _reach(stable, unstable, dots, [point.state[species] for point in diagram.points])
    heights = np.concatenate([stable, unstable, dots])[:, 1]
    scale = Scale.fit(np.array(bounds_of(heights.clip(-reach, reach))), log=False)
    dots = _thinned(dots, scale)

    dot = look.marker(look.accent, size=2.5)
    dashed = look.line(look.muted, width=1.4, dash="5px,4px")
    solid = look.line(look.colour(species), width=2.6)
    data = [
        trace(dots[:, 0], dots[:, 1], "Highs and lows", legend=len(dots) > 0, marker=dot),
        trace(unstable[:, 0], unstable[:, 1], "Not stable", line=dashed),
        trace(stable[:, 0], stable[:, 1], "Stable", line=solid),
        *_point_traces(diagram, species, look),
    ]
    note = "Click to set the value."
    if (np.abs(heights) > reach).any():
        note += " Some values lie beyond the axis."
    return figure(
        data,
        look,
        _summary(sweep, diagram),
        note,
        meta=following(sweep),
        hovermode="closest",
        xaxis=sweep_axis(model, sweep, look),
        yaxis=scale.axis(species_title(model, species), look),
    )
