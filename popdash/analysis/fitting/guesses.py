"""Starting guesses that come from the data, so that nobody needs a good one or particular units.

A term of an equation matters only if it is about as large as the others, at the sizes that were counted and over the
time in which the counts change. In logarithms each such balance is linear (see `models/dimensions.py`). Solving them
gives the free parameters, and the sizes of the species that nobody counted, around whatever is held.
"""

from functools import cached_property

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.limits import Limits, limits_of
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.runs import ROUGH, run_of
from popdash.analysis.fitting.shapes import noise_floor, pace, turns
from popdash.models.dimensions import dimensions_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.simulate import pose

_TINY = 1e-100
_LARGEST_LOG = 200.0
_TYPICAL_POINTS = 400
# The weights of what is known beside the balances, which weigh 1.
_COUNTED = 10.0  # the size of a helper with counts
_HUNCH = 0.1  # an uncounted species is about as numerous as the counted ones
_LAST_RESORT = 1e-3  # a parameter is as given, where no balance has a say
# How far a draw strays, in powers of e.
_PACE_SPREAD = 0.6
_SIZE_SPREAD = 1.0
# The chance that an uncounted species starts rare, and grows to its size. It is likelier if others give rise to it.
_RARE_IF_FED = 0.7
_RARE_OTHERWISE = 0.3
_CLEARLY_BETTER = 1.0  # powers of e
_RARE = 0.05  # as a share of its size, unless the counted species start rarer still


def _ln(values: Floats) -> Floats:
    return np.asarray(np.log(np.abs(values).clip(_TINY, 1 / _TINY)))


class Guesses:
    """Each guess is a full set of values, of which `Objective.point` takes the free ones."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        target, problem = objective.target, objective.problem
        equations = problem.model.equations
        self._count = count = len(problem.params)
        species = len(problem.start)

        # What piles up from increments is as large as their sum.
        sizes = np.where(target.increments, np.abs(np.nansum(target.counts, axis=0)), target.sizes)
        self._ln_sizes = _ln(sizes)
        self._seen = sizes > 0
        self._ln_usual_size = float(self._ln_sizes[self._seen].mean()) if self._seen.any() else 0.0
        self._held_start = ~objective.free[count:] & (problem.start_array != 0)
        self._firsts, self._rarity = self._beginnings()
        self._ln_time = -np.log(max(pace(target), self._climb()))

        self._fed = np.array([growth is None for growth in equations.per_capita])
        groups, helpers = dimensions_of(equations, target.names[species:])
        # A term that is switched off has no part in a balance.
        switched_off = ~objective.free[:count] & (problem.param_array == 0)
        self._groups = groups[~groups[:, :count][:, switched_off].any(axis=1)]
        self._helpers = helpers

    def _beginnings(self) -> tuple[Floats, float]:
        """Each species' first count or NaN, and the least share of its size from which any series starts."""
        target, problem = self.objective.target, self.objective.problem
        populations = dict(zip(problem.start, problem.model.populations, strict=True))
        firsts = target.first_counts()
        shares = [_RARE]
        for name, counts, used, size in zip(target.names, target.counts.T, target.used.T, target.sizes, strict=True):
            if not size:
                continue
            floor = noise_floor(counts[used])
            first = firsts.get(name, counts[used][0])
            if populations.get(name, True) and first < floor:
                first = floor / 5  # somewhere below what could be seen
            if name in firsts and problem.start.get(name) and name not in self.objective.free_names:
                first = problem.start[name]
            if name in firsts:
                firsts[name] = first
            shares.append(abs(first) / size)
        return np.array([firsts.get(name, np.nan) for name in problem.start]), max(min(shares), _TINY)

    def _climb(self) -> float:
        """The fastest growth from a start to a peak. A held start can show growth that noise hides in the counts."""
        target = self.objective.target
        rates = [0.0]
        for index in np.flatnonzero((self._firsts > 0) & self._seen[: len(self._firsts)]):
            peak_time = target.t[np.nanargmax(target.counts[:, index])]
            if peak_time > 0:
                rates.append(np.log(target.sizes[index] / self._firsts[index]) / peak_time)
        return max(rates)

    def _solved(self, groups: Floats, ln_time: float, hunches: Floats, pinned: Floats) -> tuple[Floats, Floats]:
        """The parameters and the species' sizes at which the pure numbers come nearest to exp(`groups`).

        `hunches` and `pinned` are logarithms of sizes. A species with NaN in `pinned` is solved for.
        """
        objective, count = self.objective, self._count
        given = objective.given[:count]
        logs = np.r_[np.where(given == 0, 0.0, _ln(given)), np.where(np.isnan(pinned), hunches, pinned), ln_time, 1.0]
        unknown = np.r_[objective.free[:count], np.isnan(pinned), False, False]
        counted = self._seen[len(pinned) :]
        helpers = self._helpers[counted]
        weights = np.r_[np.full(count, _LAST_RESORT), np.full(len(pinned) + 2, _HUNCH)]
        rows = np.vstack([self._groups, _COUNTED * helpers, np.diag(weights)])
        gaps = np.r_[
            groups - self._groups @ logs,
            _COUNTED * (self._ln_sizes[len(pinned) :][counted] - helpers @ logs),
            np.zeros(len(weights)),
        ]
        logs[unknown] += np.linalg.lstsq(rows[:, unknown], gaps)[0]
        values = np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG))
        return np.where(given < 0, -1, 1) * values[:count], values[count:-2]

    def _values(self, groups: Floats, ln_time: float, hunches: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """All values, and the species' sizes. An uncounted species starts at its share of its size."""
        objective = self.objective
        given = objective.problem.start_array
        seen = self._seen[: len(given)]
        pinned = np.where(seen, self._ln_sizes[: len(given)], np.nan)
        # A held start sets the scale of an uncounted species: it is that large, unless it grows from rarity.
        tied = self._held_start & ~seen
        pinned[tied & (shares == 1)] = _ln(given)[tied & (shares == 1)]
        params, sizes = self._solved(groups, ln_time, np.where(tied, _ln(given / shares), hunches), pinned)
        too_small = tied & np.isnan(pinned) & (sizes < np.abs(given))
        if too_small.any():
            params, sizes = self._solved(groups, ln_time, hunches, np.where(too_small, _ln(given), pinned))
        start = np.where(np.isnan(self._firsts), np.where(given < 0, -1, 1) * sizes * shares, self._firsts)
        return np.where(objective.free, np.r_[params, start], objective.given), sizes

    def _alike(self, rare: Mask) -> tuple[Floats, Floats]:
        hunches = np.full(len(rare), self._ln_usual_size)
        return self._values(np.zeros(len(self._groups)), self._ln_time, hunches, np.where(rare, self._rarity, 1.0))

    def _imbalance(self, rare: Mask) -> float:
        values, sizes = self._alike(rare)
        return float(np.linalg.norm(self._groups @ np.r_[_ln(values[: self._count]), _ln(sizes), self._ln_time, 1.0]))

    @cached_property
    def _must_grow(self) -> Mask:
        """The species whose held start is too small for any balance, like the few exposed among many susceptible."""
        rare = np.zeros(len(self._firsts), dtype=bool)
        tied = np.flatnonzero(self._held_start & ~self._seen[: len(rare)])
        for index in sorted(tied, key=lambda each: abs(self.objective.problem.start_array[each])):
            with_it = rare | (np.arange(len(rare)) == index)
            if self._imbalance(with_it) < self._imbalance(rare) - _CLEARLY_BETTER:
                rare = with_it
        return rare

    @cached_property
    def balanced(self) -> tuple[Floats, Floats]:
        """The values at which all terms are alike in size, and the species' sizes."""
        return self._alike(self._must_grow)

    @cached_property
    def limits(self) -> Limits:
        return limits_of(self.objective, *self.balanced)

    def drawn(self, random: np.random.Generator, spread: float) -> Floats:
        """Values at which terms differ by about `spread` powers of e, with any uncounted species common or rare."""
        species = len(self._firsts)
        rare = random.random(species) < np.where(self._fed, _RARE_IF_FED, _RARE_OTHERWISE)
        rare |= self._must_grow
        hunches = self._ln_usual_size + random.normal(0, _SIZE_SPREAD, species)
        groups = random.normal(0, spread, len(self._groups))
        ln_time = self._ln_time + random.normal(0, _PACE_SPREAD)
        values, _ = self._values(groups, ln_time, hunches, np.where(rare, self._rarity, 1.0))
        return self._strayed(values, random, spread)

    def _strayed(self, values: Floats, random: np.random.Generator, spread: float) -> Floats:
        """Balances fix neither the sign of a value that may have either, nor just where an uncounted species starts."""
        objective = self.objective
        unsure = np.r_[np.ones(self._count), np.isnan(self._firsts)] * objective.free
        either_sign = np.zeros(len(values), dtype=bool)
        either_sign[objective.free] = ~objective.logged
        noise = unsure * random.normal(0, spread / 2, len(values))
        return np.asarray(values * np.where(either_sign, 1 + 2 * noise, np.exp(noise)))

    @cached_property
    def _typical(self) -> tuple[Floats, float, Floats, Floats]:
        """The model's own run, as arguments for `_values`: its pure numbers, at the sizes and pace of the counts."""
        objective, target = self.objective, self.objective.target
        problem = pose(objective.problem.model)
        run = run_of(problem, ROUGH)
        span = run.t[-1] or problem.t_end
        own = np.nan_to_num(target.levels(run, np.linspace(0, run.t[-1], _TYPICAL_POINTS))).clip(-1 / _TINY, 1 / _TINY)
        ln_own = _ln(np.abs(own).max(axis=0))
        seen = np.flatnonzero(self._seen)
        larger = np.mean(self._ln_sizes[seen] - ln_own[seen]) if len(seen) else 0.0
        slower = [(1 + turns(own[:, i])) / (1 + turns(target.counts[target.used[:, i], i])) for i in seen]
        ln_time = np.log(target.t[-1] * np.median(slower or [1]))

        species = len(problem.start)
        # A value that was set to try something out may be a poor guide, but a zero is none at all.
        params = np.where(problem.param_array == 0, self.balanced[0][: self._count], problem.param_array)
        groups = self._groups @ np.r_[_ln(params), ln_own[:species], np.log(span), 1.0]
        shares = np.exp(_ln(problem.start_array) - ln_own[:species]).clip(min(self._rarity, _RARE), 1)
        return groups, ln_time, ln_own[:species] + larger, shares

    def rescaled(self) -> Floats:
        """The model's own values, in the units of the counts."""
        return self._values(*self._typical)[0]

    def near_rescaled(self, random: np.random.Generator, spread: float) -> Floats:
        groups, ln_time, hunches, shares = self._typical
        values, _ = self._values(groups, ln_time + random.normal(0, _PACE_SPREAD), hunches, shares)
        return self._strayed(values, random, spread)

    def given(self) -> Floats:
        """The values as they were given, but starting from the first counts."""
        start = self.objective.problem.start_array
        start = np.where(start == 0, self.balanced[1] * self._rarity, start)
        return np.r_[self.objective.problem.param_array, np.where(np.isnan(self._firsts), start, self._firsts)]
