"""Finds where on a curve of equilibria a mode's margin of stability crosses zero, and names the bifurcation.

The number of growing modes is compared at neighbouring points, and a change in it is located by bisection.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from popdash.analysis.continuation.curve import Curve
from popdash.analysis.continuation.diagram import PointKind
from popdash.solvers.codegen.native import Floats

# A centre's margins are zero but for round-off, and must count neither as growing nor as dying away.
_OWN_ROUND_OFF = 1e-10  # beside the mode's own eigenvalue
_SHARED_ROUND_OFF = 1e-14  # beside the largest eigenvalue

_NO_ROOM = 1e-10  # points this close leave nothing to bisect

# At a switch or through a pole a margin jumps over zero. One that truly crosses is small once it is located.
_SMALL_MARGIN = 0.01  # beside the margins at the two neighbouring points
_LEAST_USUAL_MARGIN = 1e-6  # beside the largest eigenvalue, in case the neighbours' margins are themselves near zero

# A crossing mode swings if its frequency is clear of two kinds of error.
_FREQUENCY_OVER_MARGIN = 1e3  # of what is left of its margin, which is the error of the location
_LEAST_FREQUENCY = 1e-5  # of round-off, beside the largest eigenvalue


class Stability(NamedTuple):
    """The modes of the equilibrium at one point of a curve."""

    margins: Floats
    frequencies: Floats
    largest: float  # the size of the largest eigenvalue
    growing: int  # how many modes grow
    decaying: int  # how many die away

    @classmethod
    def at(cls, curve: Curve, point: Floats) -> "Stability":
        eigenvalues = curve.eigenvalues(point)
        sizes = np.abs(eigenvalues)
        largest = sizes.max()
        margins = curve.dynamics.margins(eigenvalues)
        round_off = _OWN_ROUND_OFF * sizes + _SHARED_ROUND_OFF * largest
        growing = int(np.count_nonzero(margins > round_off))
        decaying = int(np.count_nonzero(margins < -round_off))
        return cls(margins, curve.dynamics.frequencies(eigenvalues), largest, growing, decaying)

    @property
    def stable(self) -> bool:
        return self.decaying == len(self.margins)

    @property
    def known(self) -> bool:
        """False where the equations have no slope."""
        return bool(np.isfinite(self.largest))


def has_crossing(first: Stability, last: Stability) -> bool:
    """Whether a mode grows at one point and dies away at the other. To become merely neutral is not to cross."""
    return first.growing != last.growing and first.decaying != last.decaying and first.known and last.known


def _parameter_turns_back(curve: Curve, first: Floats, last: Floats) -> bool:
    before = curve.tangent(first)
    after = curve.tangent(last)
    # A tangent may point either way. Their dot product is negative if these two disagree, and so corrects the sign.
    return bool(before[-1] * after[-1] * (before @ after) <= 0)


def _usual_margin(end: Stability) -> float:
    """How large margins are at a point next to the change."""
    sizes = np.abs(end.margins)
    return float(max(sizes.max(), sizes.min() + _LEAST_USUAL_MARGIN * end.largest))


def _kind_of_crossing(unstable_side: Stability, usual_margin: float, turns_back: bool) -> PointKind | None:
    """The bifurcation, as seen from just on the side where more modes grow. None if no margin went through zero."""
    if not unstable_side.growing:
        return None
    # The mode that has only just begun to grow is the slowest of those that do.
    fastest_first = np.argsort(-unstable_side.margins)
    mode = fastest_first[unstable_side.growing - 1]
    margin = unstable_side.margins[mode]
    if margin >= _SMALL_MARGIN * usual_margin:
        return None
    frequency = abs(unstable_side.frequencies[mode])
    if frequency > _FREQUENCY_OVER_MARGIN * margin and frequency > _LEAST_FREQUENCY * unstable_side.largest:
        return PointKind.HOPF
    if turns_back:
        return PointKind.FOLD
    return PointKind.BRANCH


def _has_growing_modes(curve: Curve, count: int, point: Floats) -> bool:
    return Stability.at(curve, point).growing == count


def crossings(curve: Curve, first: Floats, last: Floats) -> Iterator[tuple[Floats, PointKind]]:
    """The bifurcations, in order, between two neighbouring points of which `has_crossing` is true."""
    at_first = Stability.at(curve, first)
    at_last = Stability.at(curve, last)
    usual_margin = max(_usual_margin(at_first), _usual_margin(at_last))
    turns_back = _parameter_turns_back(curve, first, last)

    growing = at_first.growing
    for _ in at_first.margins:  # one step may hold several crossings, up to one for each mode
        if growing == at_last.growing or np.abs(last - first).max() < _NO_ROOM:
            return
        before, after = curve.bisect(first, last, partial(_has_growing_modes, curve, growing))
        at_before = Stability.at(curve, before)
        at_after = Stability.at(curve, after)
        unstable_side = at_before if at_before.growing > at_after.growing else at_after
        kind = _kind_of_crossing(unstable_side, usual_margin, turns_back)
        if kind:
            yield before, kind
        first, growing = after, at_after.growing
