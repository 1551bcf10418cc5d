"""Plain words on why a fit should not be taken at its word."""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.losses import PLAIN_LOSS, POISSON_LOSS
from popdash.analysis.fitting.rivals import Minima, outside
from popdash.analysis.fitting.runs import ROUGH, run_of
from popdash.analysis.fitting.shapes import runs_in_stretches
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.solvers.codegen.native import Floats
from popdash.wording import listing, number, percent

POOR = 0.5  # R²
_NEAR_BOUND = 1e-4  # in coordinates: for most values a share of their size
_SAME_COST = 1e-6  # as a share
_VAGUE_FACTOR = 5.0  # an interval that reaches this far to either side says little
_TIED = 0.99  # the correlation of two estimates
_MOST_PAIRS = 4
_RARE = 0.1  # of the largest series' mean: a like miss then adds a hundredth as much to plain squares
_ACROSS_ZERO = np.exp(np.arange(-3.0, 6.0))  # times the far end of an interval that begins at zero
# Counts are overdispersed if their variance is well above the Poisson one, and chance can hardly explain it.
_OVERDISPERSED = 1.5
_BY_CHANCE = 1e-3
_LEAST_FOR_PEARSON = 1.0  # where fewer are expected, one stray individual would decide the test


def _labels(uncertainty: Uncertainty, chosen: Mask) -> list[str]:
    objective = uncertainty.objective
    names = [name for name, wanted in zip(objective.free_names, chosen, strict=True) if wanted]
    return [f"{name}(0)" if name in objective.problem.start else name for name in names]


def _poor_fit(uncertainty: Uncertainty, explained: Floats, held_back: bool) -> list[str]:
    """The model is blamed only if the search is beyond doubt, and no bound, sign or loss is in the way."""
    objective, target = uncertainty.objective, uncertainty.objective.target
    shares = [
        f"{percent(max(share, 0))} for {objective.problem.model.label(name)}"
        for name, share in zip(objective.target.names, explained, strict=True)
        if share < POOR
    ]
    if not shares:
        return []
    finding = f"The fit is poor: of the variation in the counts it explains {listing(shares)}."
    if uncertainty.doubts or objective.bounds or held_back:
        return [finding]
    causes = "the counts are noisy, or a held value is off, or the model misses something"
    if target.loss == PLAIN_LOSS and (target.means[explained < POOR] < _RARE * target.unit).all():
        return [f"{finding} Plain squares hardly weigh such small counts, so try the scaled loss. Otherwise {causes}."]
    return [f"{finding} Either {causes}."]


def _bounds_met(uncertainty: Uncertainty) -> dict[str, float]:
    """The estimates that sit on a bound, each with that bound."""
    objective, point = uncertainty.objective, uncertainty.point
    met = {}
    for index, name in enumerate(objective.free_names):
        if name not in objective.bounds:
            continue
        value = objective.values(point)[objective.free][index]
        room = min(point[index] - objective.lowest[index], objective.highest[index] - point[index])
        if room < _NEAR_BOUND:
            met[name] = min(objective.bounds[name], key=lambda end: abs(end - value))
        elif objective.logged[index] and 0 in objective.bounds[name]:
            # A logarithm never gets to a bound of zero. It is as good as there if zero fits as well.
            at_zero = np.where(np.arange(len(point)) == index, -np.inf, point)
            if objective.cost(at_zero) <= objective.cost(point) * (1 + _SAME_COST):
                met[name] = 0.0
    return met


def _on_bounds(uncertainty: Uncertainty, met: dict[str, float]) -> list[str]:
    if not met:
        return []
    labels = _labels(uncertainty, np.isin(uncertainty.objective.free_names, list(met)))
    places = [f"{label} sits on its bound of {number(end, 6)}" for label, end in zip(labels, met.values(), strict=True)]
    return [f"The estimate of {listing(places)}. The counts may favour a value beyond, and the intervals are rough."]


def _at_limits(uncertainty: Uncertainty, inside: Mask) -> list[str]:
    places = []
    for side, limit in ((-1, "zero"), (1, "infinity")):
        if labels := _labels(uncertainty, inside & (uncertainty.limits == side)):
            places.append(f"{listing(labels)} at {limit}")
    if not places:
        return []
    return [f"The fit is just as good with {listing(places)}, so the counts limit such a value on one side at most."]


def _held_back_by_sign(uncertainty: Uncertainty) -> list[str]:
    """For parameters that have run to zero, and would fit clearly better on its other side."""
    objective, point = uncertainty.objective, uncertainty.point
    clearly_better = objective.cost(point) - uncertainty.reach_of_noise() ** 2
    intervals = uncertainty.intervals()
    names = []
    for index in np.flatnonzero(objective.rates & (uncertainty.limits < 0)).tolist():
        name = objective.free_names[index]
        far_end = max(intervals[name], key=abs)
        if name in objective.bounds or not np.isfinite(far_end):
            continue
        values = objective.values(point)
        for factor in _ACROSS_ZERO:
            values[objective.names.index(name)] = -factor * far_end
            run = run_of(objective.problem_with(values), ROUGH)
            if objective.target.cost(objective.target.misses(run)) < clearly_better:
                names.append(name)
                break
    if not names:
        return []
    return [
        f"The counts favour {listing(names)} on the other side of zero. In a model of populations a value keeps its "
        "sign: to let it cross, give it a bound on that side."
    ]


def _other_minima(minima: Minima) -> list[str]:
    """Names the values of the first, where they differ."""
    if not minima.rivals:
        return []
    objective, point = minima.best.objective, minima.rivals[0].point
    differing = np.isin(objective.free_names, outside(minima.best, point))
    values = objective.values(point)[objective.free][differing]
    named = [f"{label} = {number(value)}" for label, value in zip(_labels(minima.best, differing), values, strict=True)]
    return [
        f"Quite different values fit about as well, such as {listing(named)}. The intervals take them in, but the "
        "band does not. Hold or bound a value to choose between them."
    ]


def _loose_values(uncertainty: Uncertainty, inside: Mask) -> list[str]:
    objective = uncertainty.objective
    found = []
    if loose := _labels(uncertainty, uncertainty.undetermined & inside):
        found.append(f"These counts cannot determine {listing(loose)}: other values fit just as well. Hold some fixed.")
    vague = uncertainty.half_widths > np.where(objective.logged, np.log(_VAGUE_FACTOR), np.abs(uncertainty.point))
    if wide := _labels(uncertainty, vague & inside & ~uncertainty.undetermined):
        found.append(f"These counts barely determine {listing(wide)}: see the intervals.")
    unit = uncertainty.spread / uncertainty.half_widths[:, None]
    tied = np.argwhere(np.triu(np.abs(unit @ unit.T) > _TIED, 1) & np.outer(inside, inside))
    if len(tied):
        labels = _labels(uncertainty, np.full(len(inside), True))
        pairs = listing(f"{labels[a]} from {labels[b]}" for a, b in tied[:_MOST_PAIRS])
        found.append(f"The counts can hardly tell {pairs}: a change in one is made up by the other.")
    return found


def _overdispersion(uncertainty: Uncertainty) -> list[str]:
    """By Pearson's statistic, the sum of (y - m)² / m, which for Poisson counts is about chi-squared."""
    from scipy.special import chdtrc  # slow to import, and only fits need it

    objective, target = uncertainty.objective, uncertainty.objective.target
    if target.loss != POISSON_LOSS:
        return []
    expected = target.expected(objective.run(uncertainty.point), target.t)[target.used]
    counts = target.counts[target.used]
    pearson = ((counts - expected) ** 2 / np.maximum(expected, _LEAST_FOR_PEARSON)).sum()
    # A count where m < 1 is expected adds m to that sum on average, and any other adds 1.
    estimated = len(counts) - uncertainty.spare
    spare = expected.clip(0, _LEAST_FOR_PEARSON).sum() - estimated
    if spare < 1 or pearson < _OVERDISPERSED * spare or chdtrc(spare, pearson) > _BY_CHANCE:
        return []
    return [
        f"The counts are overdispersed: their variance about the fit is {number(pearson / spare, 2)} times the "
        "Poisson one. The intervals are too narrow, and AIC favours large models. Try the log or the scaled loss."
    ]


def cautions(minima: Minima, misses: Floats) -> list[str]:
    uncertainty = minima.best
    objective = uncertainty.objective
    explained = objective.target.explained(misses)
    met = _bounds_met(uncertainty)
    held_back = _held_back_by_sign(uncertainty)
    found = _poor_fit(uncertainty, explained, bool(held_back)) + held_back
    if uncertainty.doubts:
        found.append(
            f"The search may have missed a better fit: {listing(uncertainty.doubts)}. "
            "Start from values that follow the counts, set bounds, or free fewer values."
        )
    found += _other_minima(minima)
    found += _on_bounds(uncertainty, met)
    inside = ~np.isin(objective.free_names, list(met))
    found += _at_limits(uncertainty, inside)
    found += _loose_values(uncertainty, inside & (uncertainty.limits == 0))
    found += _overdispersion(uncertainty)
    if runs_in_stretches(objective.target, misses):
        found.append("Residuals stay on one side for long stretches, so the intervals and the band are too narrow.")
    return found
