"""Follows a curve of equilibria by pseudo-arclength continuation (Keller, 1977).

Each step goes a little way along the tangent, and is then corrected back on to the curve at right angles to it.
The parameter is one coordinate among the others, so the path can go round a fold, where the parameter turns back.
Lengths are distances between points of a `Curve`, so 1 is the parameter's whole range.
"""

from enum import Enum, auto

import numpy as np

from popdash.analysis.continuation.curve import Curve
from popdash.analysis.equilibria.conditions import TINY
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

_LONGEST_STEP = 0.03  # short enough for the drawn line to look smooth
_LONGEST_PARAMETER_STEP = 0.012  # two changes of stability that undo each other within one step are missed
_FIRST_STEP = _LONGEST_STEP / 16  # cautious, as nothing is known yet of how the curve bends
_SHORTEST_STEP = 1e-8  # a curve that cannot be followed even so has ended, as at a pole
_STEP_GROWTH = 1.6  # after a good step; below 2, so that it does not just undo the halving after a bad one

# A point far from its guess, or a sudden turn, may be on another branch.
_LONGEST_CORRECTION = 0.08  # as a share of the step
_LEAST_ALIGNMENT = 0.95  # the cosine between one tangent and the next: a turn of 18 degrees
_CORNER_STEP = 1e-5  # a turn that is still sudden at so short a step is a true corner, as min() and max() make

_BACK_AT_START = 0.1  # a step that passes within this share of its length of the first point closes a loop
_FEWEST_IN_LOOP = 8  # the first few points are near the start without having come round
_MOST_POINTS = 3000  # dozens of times across the range
_TOWARDS_INFINITY = 3.0  # a coordinate this large is 1e10 times the species' scale
_STALLED = 1e-4  # the parameter's share of a step, below which such a curve is taken to have an asymptote
_NEGLIGIBLE = 1e-9  # a length that is no more than the error of a bisection


class _End(Enum):
    REACHED = auto()  # an end of the range, an axis, or infinity
    LOOP = auto()  # it came round to its first point
    STOPPED = auto()  # there may be more of it


def distance_to_path(point: Floats, path: Floats) -> float:
    """The distance to the nearest of the straight pieces that join the rows of `path`."""
    if len(path) == 1:
        return float(np.linalg.norm(point - path[0]))
    starts = path[:-1]
    chords = np.diff(path, axis=0)
    # The point is projected on each chord, as a share of the way along it.
    shares = ((point - starts) * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), TINY)
    nearest = starts + np.clip(shares, 0, 1)[:, None] * chords
    return float(np.linalg.norm(nearest - point, axis=1).min())


def _try_step(curve: Curve, last: Floats, direction: Floats, step: float) -> tuple[Floats, Floats] | None:
    """The next point and the direction onwards from it, or None if the step is too long to trust."""
    guess = last + step * direction
    point = curve.corrected(guess, direction)
    if point is None or np.linalg.norm(point - guess) > _LONGEST_CORRECTION * step:
        return None
    tangent = curve.tangent(point)
    if abs(tangent @ direction) < _LEAST_ALIGNMENT and step > _CORNER_STEP:
        return None
    return point, tangent * np.sign(tangent @ (point - last))


def _next_step(step: float, direction: Floats) -> float:
    parameter_share = max(abs(direction[-1]), _NEGLIGIBLE)
    return float(min(_STEP_GROWTH * step, _LONGEST_STEP, _LONGEST_PARAMETER_STEP / parameter_share))


def _last_allowed(curve: Curve, inside: Floats, outside: Floats) -> Floats:
    """Where the curve leaves the parameter's range, or a population reaches zero."""
    end, _ = curve.bisect(inside, outside, curve.is_allowed)
    coordinates = end[:-1]
    coordinates[np.abs(coordinates) < _NEGLIGIBLE] = 0
    return end


def _follow(curve: Curve, first: Floats, direction: Floats) -> tuple[list[Floats], _End]:
    """The points after `first` in one direction, and how they ended."""
    points = [first]
    step = _FIRST_STEP
    while len(points) < _MOST_POINTS and step > _SHORTEST_STEP and not out_of_time():
        last = points[-1]
        taken = _try_step(curve, last, direction, step)
        if taken is None:
            if curve.is_leaving_range(last, direction):
                return points[1:], _End.REACHED
            step /= 2
            continue
        point, direction = taken
        if not curve.is_allowed(point):
            end = _last_allowed(curve, last, point)
            if np.abs(end - last).max() > _NEGLIGIBLE:
                points.append(end)
            return points[1:], _End.REACHED
        if len(points) > _FEWEST_IN_LOOP and distance_to_path(first, np.array([last, point])) < _BACK_AT_START * step:
            return [*points[1:], first], _End.LOOP
        points.append(point)
        if np.abs(point[:-1]).max(initial=0) > _TOWARDS_INFINITY and abs(direction[-1]) < _STALLED:
            return points[1:], _End.REACHED
        step = _next_step(step, direction)
    # Steps also fail just short of an axis if the equations are undefined beyond it, as sqrt(x) is.
    if step <= _SHORTEST_STEP and curve.is_reaching_axis(points[-1], direction):
        return points[1:], _End.REACHED
    return points[1:], _End.STOPPED


def path_through(curve: Curve, first: Floats) -> tuple[Floats, bool]:
    """The points of the branch through `first`, in order, one to a row, and whether that is the whole of it."""
    direction = curve.tangent(first)
    if direction[-1] < 0:
        direction = -direction  # so that the path runs the way the parameter rises
    ahead, end_ahead = _follow(curve, first, direction)
    if end_ahead == _End.LOOP:
        return np.array([first, *ahead]), True
    behind, end_behind = _follow(curve, first, -direction)
    return np.array([*reversed(behind), first, *ahead]), _End.STOPPED not in (end_ahead, end_behind)
