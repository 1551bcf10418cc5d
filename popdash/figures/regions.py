"""Stability regions, with a run's h λ on them.

Near any state, a small disturbance is a sum of modes that each change as exp(λ t), where λ is an eigenvalue.
A method with step h keeps a decaying mode from growing only if z = h λ lies inside its stability region.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from popdash.figures.style import Figure, Look, Style, Trace, axis, figure, trace, translucent
from popdash.solvers.ode.modes import Modes
from popdash.solvers.ode.stability import Complex, is_unstable, region_outline
from popdash.solvers.problem import Method
from popdash.wording import number

# The view. Its "reach" is how far it goes from zero, up and down.
_USUAL_REACH = 4.1  # holds the region of every method on offer
_EXTRA_ON_THE_LEFT = 0.6  # the regions lie mostly left of zero, so the view does too
_LESS_ON_THE_RIGHT = 1.2  # in the usual view only
_USUAL_RIGHTMOST = _USUAL_REACH - 1.3  # a point further right would touch that view's edge
_REACH_STEP = 2  # a wider view grows in steps, so that it holds still through small changes
_ROOM_BEYOND_POINTS = 0.2  # in those steps
_WIDEST_REACH = 12.0  # any wider, and the region would be too small to read
_EDGE = 0.96 * _WIDEST_REACH  # points further out are drawn here, just inside the frame
_OUT_OF_SIGHT = 10 * _WIDEST_REACH  # where a region without bounds is cut off

_ROUND_OFF = 1e-9  # a real part below this share of |z| may be an error in a zero, as at a centre
_CELLS_IN_REACH = 60  # markers closer than one such cell, a few pixels, are drawn as one

_FILL_OPACITY = 0.12  # the grid and the markers must show on it
_OUTLINE_WIDTH = 1.5
_BESIDE_WIDTH = 1.2  # another method's outline is thinner, and dashed
_BESIDE_DASH = "4px,3px"
# The more a mode matters, the larger its marker.
_STABLE_SIZE = 5
_GROWING_SIZE = 6
_UNSTABLE_SIZE = 8

_MEANING = "A step outside the shaded area makes errors grow that should fade."


@cache
def _outline(method: Method) -> Complex:
    """The edge of the region. It may be several closed curves, each followed by a gap."""
    assert method.tableau
    gap = np.array([complex(np.nan, np.nan)])
    parts = []
    for curve in region_outline(method.tableau):
        parts += [curve, gap]
    return np.concatenate(parts)


def region_trace(method: Method, line: Style) -> Trace:
    """The outline of the region of a method that has a tableau."""
    points = _outline(method)
    return trace(points.real, points.imag, method.title, line=line, hoverinfo="skip")


def _left_half_plane(look: Look) -> Trace:
    """Where modes decay. It stands for the region of the stiff method, which has no bound."""
    far = _OUT_OF_SIGHT
    no_outline = look.line(look.accent, width=0)
    return trace([-far, 0, 0, -far], [-far, -far, far, far], "Decaying modes", line=no_outline, hoverinfo="skip")


@cache
def _backdrop(method: Method, beside: Method | None, look: Look) -> tuple[Trace, ...]:
    """The method's region, filled, and the outline of the one beside it."""
    outline = look.line(look.accent, _OUTLINE_WIDTH)
    region = region_trace(method, outline) if method.tableau else _left_half_plane(look)
    region["fill"] = "toself"
    region["fillcolor"] = translucent(look.accent, _FILL_OPACITY)
    if beside is None:
        return (region,)
    return region, region_trace(beside, look.line(look.muted, _BESIDE_WIDTH, _BESIDE_DASH))


def complex_plane(data: list[Trace], look: Look, summary: str, note: str = "", reach: float = _USUAL_REACH) -> Figure:
    """Axes for h λ with equal units both ways, so that a circle looks round."""
    left = -reach - _EXTRA_ON_THE_LEFT
    right = reach
    if reach == _USUAL_REACH:
        right -= _LESS_ON_THE_RIGHT
    across = axis("Re hλ", look, range=[left, right])
    up = axis("Im hλ", look, range=[-reach, reach], scaleanchor="x", scaleratio=1)
    return figure(data, look, summary, note, xaxis=across, yaxis=up, hovermode="closest")


def _distances(z: Complex) -> NDArray[np.float64]:
    """How far from zero each point lies, across or up, whichever is more."""
    return np.maximum(np.abs(z.real), np.abs(z.imag))


def _reach_for(z: Complex, furthest: float) -> float:
    """The usual view if it holds every point, or else a wider one."""
    if furthest < _USUAL_REACH and z.real.max(initial=0) < _USUAL_RIGHTMOST:
        return _USUAL_REACH
    steps = np.ceil(furthest / _REACH_STEP + _ROOM_BEYOND_POINTS)
    return min(_WIDEST_REACH, _REACH_STEP * steps)


def _pulled_into_view(z: Complex) -> Complex:
    """Points beyond the edge are moved straight towards zero until they reach it."""
    return z * (_EDGE / np.maximum(_distances(z), _EDGE))


def _distinct(z: Complex, reach: float) -> Complex:
    """One point for each few pixels, as markers are the slowest thing to draw."""
    cells = np.round(z * (_CELLS_IN_REACH / reach))
    _, first_in_each_cell = np.unique(cells, return_index=True)
    return z[first_in_each_cell]


def _mode_traces(z: Complex, unstable: NDArray[np.bool_], reach: float, look: Look, accurate: bool) -> list[Trace]:
    """A mode that truly grows is outside the region too, but is no fault of the method, and has its own marker."""
    growing = z.real > _ROUND_OFF * np.abs(z)
    outside = ("Unstable", unstable, look.marker(look.alarm, _UNSTABLE_SIZE, "x"))
    if accurate:
        outside = ("Outside, harmless", unstable, look.marker(look.muted, _GROWING_SIZE, "circle-open"))
    kinds = (
        ("hλ", ~unstable & ~growing, look.marker(look.ink, _STABLE_SIZE)),
        ("Growing mode", growing, look.marker(look.muted, _GROWING_SIZE, "triangle-up-open")),
        outside,
    )
    in_view = _pulled_into_view(z)
    traces = []
    for name, is_of_kind, marker in kinds:
        if is_of_kind.any():
            points = _distinct(in_view[is_of_kind], reach)
            traces.append(trace(points.real, points.imag, name, marker=marker))
    return traces


def _finding(method: Method, any_unstable: bool, accurate: bool) -> str:
    if not method.tableau:
        return "In the shaded area errors should fade, and the stiff method lets them at any step."
    if not any_unstable:
        return f"{_MEANING} This run takes no such step."
    if accurate:
        return f"{_MEANING} In this run they stay too small to matter."
    return f"{_MEANING} The crosses mark such steps."


def stability_figure(
    method: Method, modes: Modes, look: Look, beside: Method | None = None, accurate: bool = False
) -> Figure:
    """The method's region with the modes of its run. `beside` is a method whose region is outlined, to compare.

    An adaptive method finds the region's edge by stepping over it. If the run is `accurate`, that did no harm.
    """
    z = modes.z.ravel()
    z = z[np.isfinite(z)]
    unstable = np.zeros(len(z), dtype=bool)
    if method.tableau:
        unstable = is_unstable(method.tableau, z)
    furthest = float(_distances(z).max(initial=0))
    reach = _reach_for(z, furthest)
    data = [*_backdrop(method, beside, look), *_mode_traces(z, unstable, reach, look, accurate)]

    note = _finding(method, bool(unstable.any()), accurate)
    if furthest > _EDGE:
        note += f" Points as far as {number(furthest, 2)} sit at the edge."
    summary = f"The method's stability region, with step times eigenvalue along the run, at most {number(furthest)}."
    return complex_plane(data, look, summary, note, reach)
