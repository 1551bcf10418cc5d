"""The fate of one variable, from the sign of its rate.

A variable on its own moves one way until it meets a zero of its rate, and if there is none it never stops. Interval
arithmetic proves the sign over whole stretches of the way, so no zero is stepped over, however far off or narrow.
The same holds for a variable that others act on, if the sign is the same whatever they do within their ranges.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from popdash.analysis.equilibria.conditions import Mask, term_sizes
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Future
from popdash.analysis.outlook.rates import ROUND_OFF
from popdash.analysis.outlook.switches import jumps_in, may_jump
from popdash.models.language.calculus import derivatives
from popdash.models.language.expression import Node, evaluate
from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.codegen.native import CACHE_SIZE, Floats

_SIZES = 10.0 ** np.arange(-300, 301)  # the way is first cut at every power of ten
_LINE = np.concatenate([-_SIZES[::-1], [0.0], _SIZES])
_PARTS = 64  # into which a stretch of uncertain sign is cut
_STRETCHES_AT_ONCE = 32
_MOST_ROUNDS = 60
_NARROWEST = 1e-13  # relative: a stretch that is still uncertain at this width holds a zero or a jump
_UNDERFLOW, _OVERFLOW = 1e-290, 1e290
_BEYOND_ANY_MODEL = 1e100  # terms that overflow further out than this hide nothing that anyone typed
# Round-off blurs a double zero over 1e-7 of its size, and a triple one over 1e-5. This is clear of both.
_BESIDE = 1e-3
_CLEAR = 100  # times the round-off: a rate that is so large just before a zero did not merely fade into it


@lru_cache(maxsize=CACHE_SIZE)
def _trees(growth: Node, name: str) -> tuple[Node, Node]:
    """The size of its terms, and its slope."""
    return term_sizes([growth])[0], derivatives([growth], name)[0]


class _Line:
    """`growth` is the per-capita rate if the variable has one, since that keeps its sign down to zero."""

    def __init__(self, community: Community, name: str, value: float, others: Mapping[str, Interval]) -> None:
        index = community.species.index(name)
        self.name, self.value = name, value
        self.factored = bool(community.equations.per_capita[index])
        self.population = name in community.populations
        self._growth = community.equations.conditions[index]
        self._terms, self._slope = _trees(self._growth, name)
        self._ranges = {key: (each, each) for key, each in community.problem.params.items()} | dict(others)
        self._alone = not others
        self._params = community.problem.params
        low, high = self._bounds_at(np.array([value]))
        # The sign that `growth` has here, and must keep. Zero if it is uncertain.
        self.sign = float(np.sign(low[0])) if low[0] * high[0] > 0 or low[0] == high[0] else 0.0
        self.direction = self.sign * np.sign(value) if self.factored else self.sign

    def _with(self, low: Floats, high: Floats) -> dict[str, Interval]:
        return {**self._ranges, self.name: (low, high)}

    def _bounds_at(self, points: Floats) -> tuple[Floats, Floats]:
        if self._alone:
            values = np.broadcast_to(evaluate([self._growth], {**self._params, self.name: points})[0], points.shape)
            return values, values
        [bounds] = enclose([self._growth], self._with(points, points))
        return np.broadcast_to(bounds[0], points.shape), np.broadcast_to(bounds[1], points.shape)

    def push(self, points: Floats) -> Floats:
        """The least rate in the direction of travel."""
        low, high = self._bounds_at(points)
        return low if self.sign > 0 else -high

    def noise(self, points: Floats) -> Any:
        """Beside other variables their ranges are wider than any round-off."""
        if not self._alone:
            return 0.0
        return ROUND_OFF * evaluate([self._terms], {**self._params, self.name: points})[0] + _UNDERFLOW

    def moves_through(self, near: Floats, far: Floats, push_near: Floats, push_far: Floats) -> Mask:
        """Whether the sign is sure over each stretch, given that it is at both ends."""
        ranges = self._with(np.minimum(near, far), np.maximum(near, far))
        (low, high), (least_slope, most_slope) = enclose([self._growth, self._slope], ranges)
        directly = (low if self.sign > 0 else -high) > 0
        # Bounds are loose where terms cancel. The slope then does better: a rate that only rises or only falls
        # lies between its ends, and any other can dip below them by no more than the slope allows.
        one_way = (least_slope >= 0) | (most_slope <= 0)
        dip = np.maximum(np.abs(least_slope), np.abs(most_slope)) * np.abs(far - near) / 2
        by_slope = one_way | (np.minimum(push_near, push_far) > dip)
        return np.asarray(directly | (by_slope & ~may_jump(jumps_in((self._growth,), (self.name,)), ranges)))

    def way(self) -> Floats:
        """Points from the value on. A population, or a variable with a per-capita rate, ends at zero."""
        ahead = _LINE[self.value < _LINE] if self.direction > 0 else _LINE[self.value > _LINE][::-1]
        if (self.population or self.factored) and self.direction * self.value < 0:
            ahead = ahead[ahead * np.sign(self.value) >= 0]
        return np.concatenate([[self.value], ahead])

    def first_obstacle(self) -> tuple[float, float] | None:
        """A very narrow stretch up to which the variable surely moves. None if it moves all the way."""
        points = self.way()
        near, far = points[:-1], points[1:]
        for _ in range(_MOST_ROUNDS):
            ends = np.concatenate([near, far])
            push = self.push(ends)
            moves_on = (push > self.noise(ends)) | (push == np.inf)
            passes, push = moves_on[: len(near)] & moves_on[len(near) :], push.reshape(2, -1)
            last = len(near) if passes.all() else int(passes.argmin()) + 1  # nothing beyond this matters
            near, far = near[:last], far[:last]
            uncertain = ~(passes[:last] & self.moves_through(near, far, *push[:, :last]))
            near, far = near[uncertain], far[uncertain]
            if not len(near):
                return None
            if abs(far[0] - near[0]) <= _NARROWEST * abs(near[0]) or 0 in (near[0], far[0]):
                return float(near[0]), float(far[0])
            cuts = np.linspace(near[:_STRETCHES_AT_ONCE], far[:_STRETCHES_AT_ONCE], _PARTS + 1, axis=1)
            near = np.concatenate([cuts[:, :-1].ravel(), near[_STRETCHES_AT_ONCE:]])
            far = np.concatenate([cuts[:, 1:].ravel(), far[_STRETCHES_AT_ONCE:]])
        return float(near[0]), float(near[0])


def _at_the_end(line: _Line) -> Future:
    if line.way()[-1] == 0:
        return Future.at_level(0.0, line.population, Evidence.PHASE_LINE)
    return Future.unbounded(line.direction, Evidence.PHASE_LINE)


def _fades_to_zero(line: _Line, reached: float) -> bool:
    """Whether zero is ahead and nearly reached, and all that is left of the way is lost in round-off."""
    if line.direction * line.value >= 0 or abs(reached) > _BESIDE * abs(line.value):
        return False
    rest = np.append(reached * np.logspace(-1, -30, 30), 0.0)
    push = line.push(rest)
    undefined_only_at_zero = np.isfinite(push[:-1]).all()
    return bool(undefined_only_at_zero and not (np.abs(push) > line.noise(rest)).any())


def _leaves_the_floats(line: _Line, reached: float) -> bool:
    """Whether it is only the range of a float that ends the way: from here on the rate overflows or underflows."""
    further = np.array([2 * reached])
    push = line.push(further)[0]
    is_lost = np.isnan(push) or abs(push) <= _UNDERFLOW or not np.isfinite(line.noise(further))
    is_far_out = abs(reached) > _BEYOND_ANY_MODEL or line.push(np.array([reached]))[0] > _OVERFLOW
    return bool(line.direction * reached > 0 and is_lost and is_far_out)


def _level_at(line: _Line, reached: float, beyond: float) -> Future | None:
    """The obstacle as a zero of the rate, or as a switch that turns the variable back. Otherwise None."""
    step = line.direction * _BESIDE * abs(reached)
    before = reached - step if abs(step) < abs(reached - line.value) else line.value
    points = np.array([before, reached, beyond, reached + step])
    push, noise = line.push(points), line.noise(points) * np.ones(len(points))
    if np.isnan(push[:3]).any() or reached == beyond:
        return None
    arrives_at_speed = push[1] > _CLEAR * noise[1] and push[2] < -_CLEAR * noise[2]
    if arrives_at_speed and push[1] > 1 / _BESIDE * push[0] and before != line.value:
        return None  # a pole
    if push[2] > _CLEAR * noise[2] and push[2] > _BESIDE * push[0]:
        return None  # no zero: the bounds were only too loose, as beside a pole
    if push[0] <= _CLEAR * noise[0] and not abs(push[3]) > noise[3]:
        return None  # the rate faded into round-off, and may never be zero
    # Twelve digits drop the blur, so that 100 is not 99.99999999999.
    future = Future.at_level(float(f"{(reached + beyond) / 2:.12g}"), line.population, Evidence.PHASE_LINE)
    touches_only = push[3] > noise[3] and not arrives_at_speed and push[2] > -noise[2] and push[3] < 4 * push[0]
    return future._replace(on_edge=bool(touches_only))


def future_alone(community: Community) -> Future | None:
    """For a community of one species, whose rate does not depend on time."""
    [(name, value)] = community.problem.start.items()
    line = _Line(community, name, value, {})
    if not line.direction or np.isnan(line.direction):
        return None
    obstacle = line.first_obstacle()
    if obstacle is None:
        return _at_the_end(line)
    reached, beyond = obstacle
    at_zero = Future.at_level(0.0, line.population, Evidence.PHASE_LINE)
    if _fades_to_zero(line, reached):
        return at_zero._replace(on_edge=line.factored)
    if 0 in (reached, beyond):
        meets_pole = line.push(np.array([reached]))[0] > _BEYOND_ANY_MODEL
        return None if meets_pole else at_zero
    if _leaves_the_floats(line, reached):
        return Future.unbounded(line.direction, Evidence.PHASE_LINE)
    return _level_at(line, reached, beyond)


def future_among(community: Community, name: str, value: float, others: Mapping[str, Interval]) -> Future | None:
    """For a variable that dies or grows whatever the `others` do within their ranges. Time may be one of them."""
    line = _Line(community, name, value, others)
    if not line.direction or np.isnan(line.direction):
        return None
    obstacle = line.first_obstacle()
    if obstacle is None:
        return _at_the_end(line)
    if _leaves_the_floats(line, obstacle[0]):
        return Future.unbounded(line.direction, Evidence.PHASE_LINE)
    return None
