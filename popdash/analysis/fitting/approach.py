"""From a guess to the neighbourhood of a fit, by a measure that is kinder to a search than the loss itself.

Plain squares are flat wherever a run is far below the counts, and blind to a rare species and to the early growth
of an epidemic. In logarithms exponential growth is a straight line, and a run that is a million times off still shows
which way to go. The counts are also taken a stretch at a time, from the beginning: over a short one, a wrong period
is not yet a whole cycle off.
"""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.descent import Effort, Residuals, minimised
from popdash.analysis.fitting.losses import LOG_LOSS, sum_of_squares
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.runs import ROUGH
from popdash.analysis.fitting.shapes import noise_floor
from popdash.solvers.codegen.native import Floats

_PULL = 0.03  # towards the guess, while a short stretch leaves some values unconstrained
_BRIEF = Effort(tolerance=1e-2, steps=10, care=ROUGH)
_FEWEST_TIMES = 4
_CLEAR = 0.6  # of the trust in the largest count
_LEAST_SHARE = 1e-200  # of a series' size: a run that is lower has no logarithm to speak of
_FAR_OFF = 20.0  # beyond any miss of a run that gets to its end
_SIGNED_UNIT = 1 / 3  # of a series' size: a miss of this much weighs like one of a factor e


def pulled(misses: Residuals, anchor: Floats) -> Residuals:
    return lambda point: np.concatenate([misses(point), _PULL * (point - anchor)])


class Approach:
    """Counts well above `quiet`, a share of their series' size, and above the noise are compared by their ratio."""

    def __init__(self, objective: Objective, quiet: float) -> None:
        self._objective = objective
        target, populations = objective.target, objective.problem.model.populations
        sizes = np.maximum(target.sizes, target.means)
        floors = np.array([noise_floor(counts[np.isfinite(counts)]) for counts in target.counts.T])
        floors = np.maximum(np.where(floors > 0, floors, sizes), quiet * sizes)
        if target.loss == LOG_LOSS:
            floors = quiet * floors

        # A helper or an increment goes below zero by more than noise only if it is no number of individuals.
        is_level = (np.arange(len(sizes)) < len(populations)) & ~target.increments
        looks_positive = np.nan_to_num(target.counts).min(axis=0) > -_SIGNED_UNIT * sizes
        positive = looks_positive & np.where(is_level, np.resize(populations, len(sizes)), all(populations))

        # One entry for each count in use, in the order of time.
        rows, series = np.nonzero(target.used)
        counts = target.counts[target.used]
        self._positive = positive[series] | (target.loss == LOG_LOSS)
        self._counts = counts
        self._floors = floors[series]
        self._units = _SIGNED_UNIT * sizes[series]
        self._least = _LEAST_SHARE * sizes[series]
        # A count below the floor is as good as one at any smaller size, so it has little to say against a lower run.
        self._clear = np.maximum(counts, self._floors / 2)
        self._trust = np.maximum(counts, 0) / (np.maximum(counts, 0) + self._floors)
        self._all_positive = bool(self._positive.all())

        # A stretch that holds only noise would teach the model not to grow. The shortest has a few clear counts.
        is_clear = ~self._positive | (self._trust >= _CLEAR * self._trust.max())
        self._shortest = np.unique(target.t[rows[is_clear]])[:_FEWEST_TIMES][-1]

    def rows_within(self, share: float) -> int:
        """How many rows lie in this share of the time, but enough to show a trend."""
        t = self._objective.target.t
        end = max(share * t[-1], self._shortest, t[t > 0][0])
        return int(t.searchsorted(end, side="right"))

    def misses(self, point: Floats, rows: int) -> Floats:
        target = self._objective.target
        run = self._objective.run(point, ROUGH, t_end=target.t.item(rows - 1))
        expected = target.expected(run, target.t[:rows])[target.used[:rows]]
        some = slice(len(expected))
        above_zero = np.maximum(expected, self._least[some])
        floors, trust = self._floors[some], self._trust[some]
        # The first ratio ignores what happens below the floor. The second keeps a slope however low the run is.
        floored = np.log((above_zero + floors) / (np.maximum(self._counts[some], 0) + floors))
        misses = (1 - trust) * floored + trust**2 * np.log(above_zero / self._clear[some])
        if not self._all_positive:
            misses = np.where(self._positive[some], misses, (expected - self._counts[some]) / self._units[some])
        # asinh leaves small misses as they are, and keeps a few huge ones from drowning the rest.
        return np.asarray(np.fmax(np.fmin(np.arcsinh(misses), _FAR_OFF), -_FAR_OFF))

    def nearest(self, points: list[Floats], share: float) -> Floats:
        rows = self.rows_within(share)
        return min(points, key=lambda point: sum_of_squares(self.misses(point, rows)))

    def followed(self, point: Floats, shares: tuple[float, ...], moving: Mask | None) -> Floats:
        """Fitted to each of these growing shares of the time in turn."""
        for rows in sorted({self.rows_within(share) for share in shares}):

            def misses(moved: Floats, rows: int = rows) -> Floats:
                return self.misses(moved, rows)

            point = minimised(self._objective, pulled(misses, point), point, _BRIEF, moving)
        return point
