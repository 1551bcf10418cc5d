"""Other minima that fit about as well as the best, as when two rates can trade places.

A 95 % likelihood region holds all values whose cost is above the least by no more than the square of the noise's
reach. Around one minimum that is the ellipsoid of the intervals. A second minimum that is so low adds another piece.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.descent import refined
from popdash.analysis.fitting.search import Ending, cost_floor, same_cost
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

_MOST_TRIED = 4  # each takes a whole descent
_ROUGHLY = 2.0  # times the allowed rise: an attempt stops short of its minimum
_TIED = 1e-6  # a share of the cost that the solver's error could explain
_SAME_VALUE = 1e-3  # in coordinates. The intervals of counts without noise are narrower than a descent is exact.


class Minima(NamedTuple):
    best: Uncertainty
    rivals: tuple[Uncertainty, ...] = ()

    def intervals(self) -> dict[str, tuple[float, float]]:
        """Wide enough to hold those of every minimum."""
        all_intervals = [minimum.intervals() for minimum in (self.best, *self.rivals)]
        return {
            name: (min(each[name][0] for each in all_intervals), max(each[name][1] for each in all_intervals))
            for name in self.best.objective.free_names
        }


def outside(minimum: Uncertainty, point: Floats) -> list[str]:
    """The free values that at `point` lie outside this minimum's own intervals."""
    objective = minimum.objective
    values = objective.values(point)[objective.free]
    shifts = np.abs(point - minimum.point)
    return [
        name
        for (name, (low, high)), value, shift in zip(minimum.intervals().items(), values, shifts, strict=True)
        if shift > _SAME_VALUE and not low <= value <= high
    ]


def _nearest_first(found: list[Uncertainty]) -> list[Uncertainty]:
    """Where the counts cannot choose at all, the estimate is the minimum nearest to the values that were given."""
    objective = found[0].objective
    costs = [objective.cost(each.point) for each in found]
    tied = min(costs) * (1 + _TIED) + cost_floor(objective)
    given = objective.point(objective.given)
    best = min(
        (each for each, cost in zip(found, costs, strict=True) if cost <= tied),
        key=lambda each: float(np.linalg.norm(each.point - given)),
    )
    return [best, *(each for each in found if each is not best)]


def minima_among(best: Uncertainty, endings: Sequence[Ending]) -> Minima:
    """`endings` are where the attempts of the search ended."""
    objective = best.objective
    least = objective.cost(best.point)
    rise = best.reach_of_noise() ** 2 + cost_floor(objective)
    found = [best]
    tried = 0
    for ending in sorted(endings):
        is_low = ending.cost <= least + _ROUGHLY * rise or same_cost(objective, ending.cost, least)
        if not is_low or tried == _MOST_TRIED or out_of_time():
            break
        point = np.array(ending.point)
        if not all(outside(known, point) for known in found):
            continue
        tried += 1
        point = refined(objective, point)
        if objective.cost(point) <= least + rise and all(outside(known, point) for known in found):
            found.append(Uncertainty(objective, point, best.doubts))
    first, *rivals = _nearest_first(found)
    return Minima(first, tuple(each for each in rivals if outside(first, each.point)))
