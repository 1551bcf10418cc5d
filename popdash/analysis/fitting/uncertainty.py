"""How closely the counts pin the values down, from the curvature of the cost at the fit."""

import numpy as np

from popdash.analysis.fitting.descent import slopes
from popdash.analysis.fitting.losses import LEAST_EXPECTED, POISSON_LOSS, sum_of_squares
from popdash.analysis.fitting.objective import Objective
from popdash.solvers.codegen.native import Floats

_UPPER_TAIL = 0.975  # of a 95 % interval
_NUDGE = 1e-4
_FLAT = 1e-6  # a singular value, beside the largest, that the error of the slopes could explain
_SHARE_OF_FLAT = 0.02  # a value with more of a part in a flat direction is undetermined
_AS_GOOD_AS_INFINITE = 1e100


class Uncertainty:
    """The model is taken as linear near `point`, and the errors as independent.

    A column of `spread` is one axis of the ellipsoid whose shadows are the 95 % intervals, in coordinates.
    `doubts` are reasons to think that the search missed a better fit.
    """

    def __init__(self, objective: Objective, point: Floats, doubts: tuple[str, ...] = ()) -> None:
        self.objective = objective
        self.point = point
        self.doubts = doubts
        sensitivities = np.nan_to_num(slopes(objective, self._evenly_noisy, point, _NUDGE), posinf=0, neginf=0)
        _, singular, directions = np.linalg.svd(sensitivities, full_matrices=False)
        firm = singular > _FLAT * singular[0]
        self.spare = len(sensitivities) - int(firm.sum())  # degrees of freedom
        self.spread = self._reach_of_noise() * directions[firm].T / singular[firm]
        self.undetermined = np.linalg.norm(directions[~firm], axis=0) > _SHARE_OF_FLAT
        self.half_widths = np.where(self.undetermined, np.inf, np.linalg.norm(self.spread, axis=1))

    def _evenly_noisy(self, point: Floats) -> Floats:
        """The model's values, up to a constant, on a scale on which every count has the same variance."""
        target = self.objective.target
        if target.loss != POISSON_LOSS:
            return self.objective.residuals(point)
        # The slope of 2 sqrt(m) is m' / sqrt(m), whose square is the Fisher information of a Poisson count.
        expected = target.expected(self.objective.run(point), target.t)[target.used]
        return np.asarray(2 * np.sqrt(np.maximum(expected, LEAST_EXPECTED)))

    def _reach_of_noise(self) -> float:
        """Half the width of a 95 % interval for one count, on that scale."""
        from scipy.special import ndtri, stdtrit  # slow to import, and only fits need it

        if self.objective.target.loss == POISSON_LOSS:
            return float(ndtri(_UPPER_TAIL))  # the variance is known, so the residuals have no say
        variance = sum_of_squares(self.objective.residuals(self.point)) / self.spare
        return float(stdtrit(self.spare, _UPPER_TAIL) * np.sqrt(variance))

    def intervals(self) -> dict[str, tuple[float, float]]:
        """For each free value. An interval ends at a bound that it would cross."""
        objective = self.objective
        sides = [objective.values(self.point + side * self.half_widths)[objective.free] for side in (-1, 1)]
        ends = np.sort(sides, axis=0)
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
            width = np.linalg.norm(slopes(objective, curve, self.point, _NUDGE) @ self.spread, axis=1)
            edges = [middle + side * width.reshape(middle.shape) for side in (0, -1, 1)]
            fitted, low, high = (np.where(logged, np.exp(edge), edge) for edge in edges)
        never_negative = all(best.model.populations) & ~(fitted < 0).any(axis=0) & ~(target.counts < 0).any(axis=0)
        return fitted, np.where(never_negative, low.clip(0), low), high
