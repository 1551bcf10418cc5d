"""How equilibria are named and marked in a figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.equilibria.kinds import EquilibriumKind
from popdash.analysis.equilibria.search import Equilibrium
from popdash.figures.space import Space
from popdash.figures.style import Look, Trace
from popdash.solvers.codegen.native import Floats

_SYMBOLS = {
    EquilibriumKind.NODE: "circle",
    EquilibriumKind.SPIRAL: "diamond",
    EquilibriumKind.SADDLE: "x",
    EquilibriumKind.CENTRE: "cross",
    EquilibriumKind.DEGENERATE: "triangle-up",
}
# In 3-D Plotly has no triangle, and its x needs a font that may be missing.
_SYMBOLS_IN_3D = {"x": "square-open", "triangle-up-open": "circle-open"}
_STABLE_OR_UNSTABLE = (EquilibriumKind.NODE, EquilibriumKind.SPIRAL)  # the kinds that can be either
_FAMILIES = {1: "Line", 2: "Plane"}
_LINE_TITLE = "Line of equilibria"

# Where a straight line is drawn, as shares of the way between its ends. It bends on a log axis, so it needs many
# points. They crowd at the first end, since the other may be far outside the view.
_ALONG_LINE = np.r_[0, np.geomspace(1e-5, 1, 150)]


class MarkedGroup(NamedTuple):
    """Equilibria that share a title, and so an entry in the legend."""

    title: str
    marker: dict[str, Any]
    states: Floats


class Marks(NamedTuple):
    """The equilibria of a phase space."""

    traces: Sequence[Trace]
    titles: Sequence[str]  # of the kinds that are marked, each once


NO_MARKS = Marks(traces=(), titles=())


def kind_title(equilibrium: Equilibrium) -> str:
    if equilibrium.dimension:
        family = _FAMILIES.get(equilibrium.dimension, "Family")
        return f"{family} of equilibria"
    if equilibrium.kind in _STABLE_OR_UNSTABLE:
        stability = "Stable" if equilibrium.stable else "Unstable"
        return f"{stability} {equilibrium.kind}"
    return equilibrium.kind.title()


def _marker(equilibrium: Equilibrium, look: Look) -> dict[str, Any]:
    """As in textbooks, a stable node or spiral is filled and an unstable one is open."""
    symbol = _SYMBOLS[equilibrium.kind]
    repels = equilibrium.kind in _STABLE_OR_UNSTABLE and not equilibrium.stable
    if repels or equilibrium.kind == EquilibriumKind.DEGENERATE:
        return look.marker(look.ink, size=10, symbol=f"{symbol}-open") | {"line": {"width": 2}}
    return look.marker(look.ink, size=10, symbol=symbol)


def marked_groups(equilibria: Sequence[Equilibrium], look: Look) -> list[MarkedGroup]:
    """The equilibria that are single points, grouped by their title."""
    by_title: dict[str, list[Equilibrium]] = {}
    for equilibrium in equilibria:
        if not equilibrium.dimension:
            by_title.setdefault(kind_title(equilibrium), []).append(equilibrium)
    return [
        MarkedGroup(title, _marker(members[0], look), np.array([member.state for member in members]))
        for title, members in by_title.items()
    ]


def _placed(space: Space, states: Floats) -> tuple[Floats, Mask]:
    """The points of the space that show these states, and which of them are within its axes."""
    points = space.scales[0].level_of(states[:, space.axes])
    low, high = np.array(space.ranges).T
    return points, ((low <= points) & (points <= high)).all(axis=1)


def equilibrium_marks(space: Space, equilibria: Sequence[Equilibrium], lines: Sequence[Floats]) -> Marks:
    """Each of `lines` is a line of equilibria: its two ends if it is straight, or else states along it."""
    look = space.look
    traces = []
    titles = []
    for title, marker, states in marked_groups(equilibria, look):
        points, in_view = _placed(space, states)
        if len(space.axes) == 3:
            marker["symbol"] = _SYMBOLS_IN_3D.get(marker["symbol"], marker["symbol"])
        if in_view.any():
            traces.append(space.trace(points[in_view], title, marker=marker))
            titles.append(title)
    for index, states in enumerate(lines):
        if len(states) == 2:
            first, last = states
            states = first + _ALONG_LINE[:, None] * (last - first)
        points, in_view = _placed(space, states)
        points[~in_view] = np.nan
        traces.append(space.trace(points, _LINE_TITLE, legend=index == 0, line=look.line(look.ink, width=3)))
    if lines:
        titles.append(_LINE_TITLE)
    return Marks(traces, titles)
