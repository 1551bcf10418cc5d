"""Starting guesses that come from the data, so that nobody needs a good one or particular units."""

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.target import Target
from popdash.models.dimensions import scaling_exponents
from popdash.solvers.codegen.native import Floats
from popdash.solvers.simulate import pose, solve

_MOST_MATCHED = 200


def first_counts(target: Target, positive: bool = False) -> Floats:
    """Each species' earliest count, averaged over repeats; NaN without any.

    With `positive`, a zero gives way to a fraction of the smallest count.
    """
    firsts = np.full(target.counts.shape[1], np.nan)
    for index, (counts, used) in enumerate(zip(target.counts.T, target.used.T, strict=True)):
        if used.any():
            firsts[index] = counts[used & (target.t == target.t[used][0])].mean()
            if positive and firsts[index] == 0:
                firsts[index] = 0.2 * np.abs(counts[used & (counts != 0)]).min(
                    initial=np.inf if target.sizes[index] else 1e-6
                )
    return firsts


def _turns(values: Floats) -> int:
    """How often a series crosses the middle half of its range."""
    low, high = np.percentile(values, [30, 70])
    sides = np.sign((values > high) * 1.0 - (values < low))
    return int(np.count_nonzero(np.diff(sides[sides != 0])))


class Guesses:
    """The model's own typical run, rescaled to the sizes and the pace of the counts."""

    def __init__(self, objective: Objective) -> None:
        self.objective, target, model = objective, objective.target, objective.problem.model
        self._params = np.array([*model.params.values()])
        # A value that was set to try something out may be a poor guide, but a zero is none at all.
        self._params = np.where(self._params == 0, objective.given[: len(self._params)], self._params)
        run = solve(pose(model, max_steps=20_000))
        typical = run.at(np.linspace(0, run.t[-1], 400)).clip(-1e100, 1e100)
        n = len(model.species)
        seen = ((target.sizes > 0) & ~target.increments)[:n]
        counted = [target.counts[target.used[:, index], index] for index in np.flatnonzero(seen)]
        pairs = list(zip(counted, typical.T[seen], strict=True))
        ratios = np.log([np.abs(counts).mean() / max(np.abs(own).mean(), 1e-100) for counts, own in pairs] or [1.0])
        # Logarithms of the factors by which each species, and time, differ from the typical run.
        self._sizes = np.full(len(seen), ratios.mean())
        self._sizes[seen] = ratios
        slower = np.median([(1 + _turns(own)) / (1 + _turns(counts)) for counts, own in pairs] or [1])
        self._pace = np.log(target.t[-1] / (run.t[-1] or model.t_end) * slower)
        firsts = np.where(seen, first_counts(target, positive=True)[:n], np.nan)
        scaled = np.array([*model.start.values()]) * np.exp(self._sizes)
        self.start = np.where(np.isfinite(firsts), firsts, np.where(scaled == 0, 1e-3 * np.exp(self._sizes), scaled))
        self._hidden = np.r_[np.ones(len(self._params)), ~seen][objective.free]

    def rescaled(self, slower: float = 0.0) -> Floats:
        factors = scaling_exponents(self.objective.problem.model.equations) @ np.r_[self._sizes, self._pace + slower]
        return self.objective.point(np.r_[self._params * np.exp(factors.clip(-200, 200)), self.start])

    def scattered(self, random: np.random.Generator, spread: float) -> Floats:
        point = self.rescaled(random.normal(0, 0.6))
        return np.asarray(
            point
            + spread
            * self._hidden
            * random.normal(size=len(point))
            * np.where(self.objective.logged, 1, np.maximum(np.abs(point), 1))
        )

    @property
    def can_match_slopes(self) -> bool:
        objective = self.objective
        if objective.target.increments.any() or len(objective.target.names) > len(self.start):
            return False
        return bool((objective.target.used.sum(axis=0) >= 4).all() and objective.free[: len(self._params)].any())


class SlopeMisses:
    """Gradient matching: the change between counts against the rates at the counts. It needs no solve."""

    def __init__(self, objective: Objective) -> None:
        from scipy.interpolate import PchipInterpolator  # slow to import, and only fits need it

        self._objective, target = objective, objective.target
        self._conditions = conditions_of(objective.problem.model)
        self._logs = self._conditions.factored & np.array(objective.problem.model.populations)
        edges = np.unique(target.t)
        edges = edges[:: 1 + len(edges) // _MOST_MATCHED]
        self._t = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
        levels = []
        for counts, used, log, size in zip(target.counts.T, target.used.T, self._logs, target.sizes, strict=True):
            times, groups = np.unique(target.t[used], return_inverse=True)
            means = np.bincount(groups, counts[used]) / np.bincount(groups)
            means = np.log(np.maximum(means, 1e-3 * size + 1e-100)) if log else means
            inside = self._t.clip(times[0], times[-1])
            levels.append(PchipInterpolator(times, means)(inside) if len(times) > 1 else np.full(len(inside), means[0]))
        self._levels = np.array(levels).T
        self._states = np.where(self._logs, np.exp(self._levels.clip(max=300)), self._levels)
        # Changes over a few intervals, in which noise weighs less than over one.
        self._reach = 1 + min(len(edges) // 15, 3)
        # Small counts are the least certain on a log scale, unless the loss itself says otherwise.
        shares = self._states[::2] / np.maximum(target.sizes, 1e-100)
        trust = np.minimum(shares[self._reach :], shares[: -self._reach]).clip(0) ** (
            0.5 if target.loss == "squares" else 0
        )
        self._weights = np.where(self._logs, trust, 1 / np.maximum(target.sizes, 1e-100))

    def __call__(self, point: Floats) -> Floats:
        n, params = len(self._logs), self._objective.values(point)
        rates = self._conditions.native(self._t, self._states, params)[:, :n]
        rates = np.where(self._conditions.factored & ~self._logs, rates * self._states, rates)
        simpson = (rates[:-2:2] + 4 * rates[1::2] + rates[2::2]) * (np.diff(self._t[::2]) / 6)[:, None]
        gaps = np.r_[np.zeros((1, n)), simpson.cumsum(axis=0)] - self._levels[::2]
        return np.asarray(
            np.nan_to_num((gaps[self._reach :] - gaps[: -self._reach]) * self._weights, nan=1e6).clip(-1e6, 1e6).ravel()
        )
