"""How closely the counts pin the values down, from the curvature of the cost at the fit."""

import numpy as np

from popdash.analysis.fitting.descent import Residuals, slopes
from popdash.analysis.fitting.losses import LEAST_EXPECTED, POISSON_LOSS, sum_of_squares
from popdash.analysis.fitting.objective import Objective
from popdash.solvers.codegen.native import Floats

_UPPER_TAIL = 0.975  # of a 95 % interval
_NUDGE = 1e-4
_FLAT = 1e-6  # a singular value, beside the largest, that the error of the slopes could explain
_SHARE_OF_FLAT = 0.02  # a value with more of a part in a flat direction is undetermined
_AS_GOOD_AS_INFINITE = 1e100
# A value may be at a limit if a factor of e moves the model by less than this share of the noise.
_UNFELT = 0.01
_FELT = 10  # times as much
_WAYS_BACK = np.arange(3.0, 48.0, 3.0)  # powers of e, to be tried in turn


class Uncertainty:
    """The model is taken as linear near `point`, and the errors as independent.

    A column of `spread` is one axis of the ellipsoid whose shadows are the 95 % intervals, in coordinates.
    `limits` is -1 for a value that has as good as gone to zero, 1 for one at infinity, and otherwise 0.
    `doubts` are reasons to think that the search missed a better fit.
    """

    def __init__(self, objective: Objective, point: Floats, doubts: tuple[str, ...] = ()) -> None:
        self.objective = objective
        self.point = point
        self.doubts = doubts
        self.spare = int(objective.target.used.sum()) - len(point)  # degrees of freedom
        sensitivities = np.nan_to_num(slopes(objective, self._evenly_noisy, point, _NUDGE), posinf=0, neginf=0)
        self._ways_back = self._ways_back_from_limits(np.linalg.norm(sensitivities, axis=0))
        self.limits = -np.sign(self._ways_back)
        sensitivities = self._with_limits(self._evenly_noisy, sensitivities)

        _, singular, directions = np.linalg.svd(sensitivities, full_matrices=False)
        firm = singular > _FLAT * singular[0]
        self.spare = len(sensitivities) - int(firm.sum())
        self.spread = self.reach_of_noise() * directions[firm].T / singular[firm]
        self.undetermined = np.linalg.norm(directions[~firm], axis=0) > _SHARE_OF_FLAT
        self.half_widths = np.where(self.undetermined, np.inf, np.linalg.norm(self.spread, axis=1))

    def _moved(self, index: int, shift: float) -> Floats:
        point = self.point.copy()
        point[index] += shift
        return self.objective.within_bounds(point)

    def _ways_back_from_limits(self, effects: Floats) -> Floats:
        """For each logarithm that has run out of all effect, the shift at which it is felt again. Otherwise 0.

        Near zero the model is linear in the value itself, and near infinity in its inverse, but in neither place
        in its logarithm. Such a value is measured on that linear scale, where 1 stands for this shift.
        """
        unfelt = max(_UNFELT * self.reach_of_noise(), _FELT * _FLAT * effects.max())
        here = self._evenly_noisy(self.point)
        ways = np.zeros(len(effects))
        for index in np.flatnonzero(self.objective.logged & (effects < unfelt)).tolist():
            felt = []
            for side in (1, -1):
                for shift in side * _WAYS_BACK:
                    if np.linalg.norm(self._evenly_noisy(self._moved(index, shift)) - here) > _FELT * unfelt:
                        felt.append(self._moved(index, shift)[index] - self.point[index])
                        break
            if len(felt) == 1:
                ways[index] = felt[0]
        return ways

    def _with_limits(self, function: Residuals, derivatives: Floats) -> Floats:
        for index in np.flatnonzero(self._ways_back).tolist():
            change = function(self._moved(index, self._ways_back[index])) - function(self.point)
            derivatives[:, index] = np.nan_to_num(change, posinf=0, neginf=0)
        return derivatives

    def _evenly_noisy(self, point: Floats) -> Floats:
        """The model's values, up to a constant, on a scale on which every count has the same variance."""
        target = self.objective.target
        if target.loss != POISSON_LOSS:
            return self.objective.residuals(point)
        # The slope of 2 sqrt(m) is m' / sqrt(m), whose square is the Fisher information of a Poisson count.
        expected = target.expected(self.objective.run(point), target.t)[target.used]
        return np.asarray(2 * np.sqrt(np.maximum(expected, LEAST_EXPECTED)))

    def reach_of_noise(self) -> float:
        """Half the width of a 95 % interval for one count, on that scale."""
        from scipy.special import ndtri, stdtrit  # slow to import, and only fits need it

        if self.objective.target.loss == POISSON_LOSS:
            return float(ndtri(_UPPER_TAIL))  # the variance is known, so the residuals have no say
        variance = sum_of_squares(self.objective.residuals(self.point)) / self.spare
        return float(stdtrit(self.spare, _UPPER_TAIL) * np.sqrt(variance))

    def intervals(self) -> dict[str, tuple[float, float]]:
        """For each free value. An interval ends at a bound that it would cross."""
        objective = self.objective
        # From a limit, the way back is a factor on the linear scale. The other end is the limit itself.
        back = self._ways_back - self.limits * np.log(self.half_widths + np.exp(-np.abs(self._ways_back)))
        down = np.select([self.limits < 0, self.limits > 0], [-np.inf, back], -self.half_widths)
        up = np.select([self.limits < 0, self.limits > 0], [back, np.inf], self.half_widths)
        ends = np.sort([objective.values(self.point + shift)[objective.free] for shift in (down, up)], axis=0)
        ends[np.abs(ends) > _AS_GOOD_AS_INFINITE] *= np.inf
        ends[np.abs(ends) < 1 / _AS_GOOD_AS_INFINITE] = 0
        return {name: (low, high) for name, (low, high) in zip(objective.free_names, ends.T.tolist(), strict=True)}

    def band(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The fitted curve, and the edges of its 95 % confidence band, each of shape (times, series).

        The band of a species that is solved as its logarithm is even on that scale, and so stays above zero.
        """
        objective, target = self.objective, self.objective.target
        best = objective.problem_at(self.point)
        helpers = [False] * (len(target.names) - len(best.start))
        logged = np.array([*best.logged, *helpers]) & ~target.increments

        def curve(point: Floats) -> Floats:
            run = objective.run(point, t_end=float(times[-1]))
            reached = times.clip(max=run.t[-1])
            return np.where(logged, target.ln_expected(run, reached), target.expected(run, reached)).ravel()

        with np.errstate(all="ignore"):
            middle = curve(self.point).reshape(len(times), -1)
            derivatives = self._with_limits(curve, slopes(objective, curve, self.point, _NUDGE))
            width = np.linalg.norm(derivatives @ self.spread, axis=1)
            edges = [middle + side * width.reshape(middle.shape) for side in (0, -1, 1)]
            fitted, low, high = (np.where(logged, np.exp(edge), edge) for edge in edges)
        never_negative = all(best.model.populations) & ~(fitted < 0).any(axis=0) & ~(target.counts < 0).any(axis=0)
        return fitted, np.where(never_negative, low.clip(0), low), high
