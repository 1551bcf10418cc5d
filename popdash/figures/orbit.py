"""One orbit in a phase space, with arrowheads that show its direction."""

from typing import NamedTuple

import numpy as np

from popdash.figures.sampling import Indices, Samples
from popdash.figures.space import Space
from popdash.figures.style import Trace
from popdash.figures.thinning import thin_orbit
from popdash.figures.truth import NOT_TRUSTED, UNTRUSTED_DASH
from popdash.solvers.codegen.native import Floats
from popdash.wording import number

_TANGLED_POINTS = 1500  # an orbit of this many points is drawn half as thick, or its laps would merge
_UNTRUSTED_WIDTH = 1.5
_FAR_OUTSIDE = 100  # in widths of the axes; 3-D is drawn in 32 bits, which a run that overflows would exceed

# Arrowheads go on the first lap only. Lengths are in widths of the axes.
_FIRST_LAP = 2.2  # about the way round an orbit that fills most of the plot
_FIRST_LAP_POINTS = 600  # ample for that, and saves measuring the rest
_ARROWS_AT = (0.12, 0.45, 0.78)  # shares of the lap: a third apart, and clear of the start's marker
_SHORTEST_WITH_ARROWS = 0.05  # arrowheads would hide a shorter orbit
_ARROW_SIZE = 14  # pixels
_BARB_BACK = 0.06  # in 3-D, how far a barb reaches behind the tip
_BARB_ASIDE = 0.025  # and how far to the side


class DrawnOrbit(NamedTuple):
    line: Trace
    arrows: Trace
    note: str  # empty unless the orbit was too tangled to draw whole

    @property
    def traces(self) -> list[Trace]:
        return [self.line, self.arrows]


def _segments_with_arrows(lengths: Floats) -> Indices:
    """Which of the orbit's first segments, of these lengths, get an arrowhead."""
    travelled = lengths.cumsum()
    if not len(travelled) or travelled[-1] <= _SHORTEST_WITH_ARROWS:
        return np.empty(0, dtype=np.int64)
    lap = min(travelled[-1], _FIRST_LAP)
    return travelled.searchsorted([lap * share for share in _ARROWS_AT])


def _arrows_in_plane(space: Space, tails: Floats, heads: Floats, colour: str) -> Trace:
    """An arrowhead in the middle of each segment from a tail to a head.

    Plotly turns a marker to point away from the marker before it. So each follows one of size zero, at the tail.
    """
    pairs = np.empty((2 * len(tails), 2))
    pairs[0::2] = tails
    pairs[1::2] = (tails + heads) / 2
    sizes = [0, _ARROW_SIZE * space.look.scale] * len(tails)
    marker = {"color": colour, "symbol": "arrow", "angleref": "previous", "line": {"width": 0}, "size": sizes}
    return space.trace(pairs, marker=marker)


def _arrows_in_3d(space: Space, tips: Floats, headings: Floats, colour: str) -> Trace:
    """Markers cannot turn in 3-D. So an arrowhead is two crossed Vs, of which one can be seen from any side."""
    spans = np.diff(space.ranges).ravel()
    gap = np.full(3, np.nan)
    strokes = [gap]
    for tip, heading in zip(tips, headings, strict=True):
        # This decomposition gives three directions at right angles, and the first is along the heading.
        _, _, directions = np.linalg.svd(np.array([heading]))
        back = _BARB_BACK * heading
        for sideways in directions[1:]:
            aside = _BARB_ASIDE * sideways
            one_barb = tip - (back + aside) * spans
            other_barb = tip - (back - aside) * spans
            strokes += [one_barb, tip, other_barb, gap]
    return space.trace(np.array(strokes), line=space.look.line(colour))


def _arrows(space: Space, points: Floats, colour: str) -> Trace:
    spans = [high - low for low, high in space.ranges]
    with np.errstate(all="ignore"):
        segments = np.diff(points[:_FIRST_LAP_POINTS], axis=0) / spans
        lengths = np.sqrt((segments * segments).sum(axis=1))
    lengths[~np.isfinite(lengths)] = 0  # a gap or an overflow adds nothing to the way
    chosen = _segments_with_arrows(lengths)
    heads = points[chosen + 1]
    if space.is_3d:
        headings = segments[chosen] / lengths[chosen, None]
        return _arrows_in_3d(space, heads, headings, colour)
    return _arrows_in_plane(space, points[chosen], heads, colour)


def _until_far_outside(space: Space, points: Floats) -> Floats:
    """In 3-D, the points up to the first that is far outside the box. The step to it is shortened, but not turned."""
    if not space.is_3d:
        return points
    low, high = np.array(space.ranges).T
    with np.errstate(all="ignore"):
        distances = np.abs((points - low) / (high - low)).max(axis=1)
    far = np.flatnonzero(np.isfinite(distances) & (distances > _FAR_OUTSIDE))
    if not len(far) or far[0] == 0:
        return points
    last = far[0]
    end = points[last - 1] + (points[last] - points[last - 1]) * (_FAR_OUTSIDE / distances[last])
    return np.vstack([points[:last], end])


def untrusted_orbit(space: Space, samples: Samples, name: str = NOT_TRUSTED) -> DrawnOrbit:
    """The part of an orbit that is not to be believed."""
    look = space.look
    return drawn_orbit(space, samples, look.alarm, name, _UNTRUSTED_WIDTH, UNTRUSTED_DASH)


def drawn_orbit(
    space: Space, samples: Samples, colour: str, name: str = "", width: float = 2, dash: str = "solid"
) -> DrawnOrbit:
    """An orbit without a name stays out of the legend."""
    points, reached = thin_orbit(samples.levels, space.axes, space.ranges)
    points = _until_far_outside(space, points)
    if len(points) >= _TANGLED_POINTS:
        width /= 2
    line = space.trace(points, name, line=space.look.line(colour, width, dash))
    note = ""
    if reached < len(samples.t) - 1:
        note = f"The orbit is drawn up to t = {number(samples.t[reached])}."
    return DrawnOrbit(line, _arrows(space, points, colour), note)
