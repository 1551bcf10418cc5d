"""The search for the best fit: numbered attempts, each the same whenever and wherever it is made."""

import math
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.attempts import Attempt, is_revival
from popdash.analysis.fitting.descent import refined
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.shapes import is_good, runs_in_stretches
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

ATTEMPTS = 30
_CONFIRMATIONS = 3
# The fewest attempts. There are more where a second minimum is likely: two rates of an uncounted species can often
# trade places. A fit is suspect if its residuals show a pattern, or if one of its rates has run far out.
# With both signs the search goes on to the end.
_FEWEST = 6
_FEWEST_IF_UNCOUNTED = 9
_FEWEST_IF_SUSPECT = 14
_FAR_OUT = 8.0  # powers of e from the value at which its term would balance the others

# Two costs are the same if AIC would hardly tell them apart, or if both are as good as zero.
_SAME_AIC = 0.2
_SAME_SHARE = 1e-3
_AS_GOOD_AS_ZERO = 1e-8  # of the variation in the counts
_SOLVER_ERROR = 1e-7  # in each residual, which is all that is left of counts that do not vary
_HARDLY_BETTER = 0.9  # of another cost


class Ending(NamedTuple):
    """Where one attempt ended."""

    cost: float
    point: tuple[float, ...]


class Progress(NamedTuple):
    """`confirmed` counts the attempts that reached the best cost, each on its own."""

    attempts: int = 0
    confirmed: int = 0
    cost: float = math.inf
    point: tuple[float, ...] = ()
    endings: tuple[Ending, ...] = ()


def cost_floor(objective: Objective) -> float:
    """A difference in cost that the solver's error could explain."""
    target = objective.target
    return float(target.used.sum() * (_SOLVER_ERROR * target.unit) ** 2)


def same_cost(objective: Objective, cost: float, other: float) -> bool:
    target = objective.target
    share = max(_SAME_SHARE, _SAME_AIC / int(target.used.sum()))
    floor = _AS_GOOD_AS_ZERO * target.variation.sum() + cost_floor(objective)
    return bool(abs(cost - other) <= share * min(cost, other) + floor)


def attempt(objective: Objective, guesses: Guesses, progress: Progress) -> Progress:
    number = progress.attempts
    with np.errstate(all="ignore"):
        point = Attempt(guesses, number).made(np.array(progress.point))
        cost = objective.cost(point)

    is_better = cost < progress.cost or not progress.point
    confirmed = progress.confirmed
    if same_cost(objective, cost, progress.cost):
        if not is_revival(number):
            confirmed += 1
    elif is_better:
        confirmed = 1
    ending = Ending(cost, tuple(point.tolist()))
    endings = (*progress.endings, ending)
    if is_better:
        return Progress(number + 1, confirmed, ending.cost, ending.point, endings)
    return progress._replace(attempts=number + 1, confirmed=confirmed, endings=endings)


def _has_run_far_out(objective: Objective, point: Floats) -> bool:
    balanced = objective.point(Guesses(objective).balanced[0])
    return bool((np.abs(point - balanced)[objective.rates] > _FAR_OUT).any())


def is_done(objective: Objective, progress: Progress) -> bool:
    """Early only if several attempts agree on a fit that is good."""
    if progress.attempts >= ATTEMPTS:
        return True
    target = objective.target
    all_counted = np.all(target.sizes[: len(objective.problem.start)] > 0)
    if progress.confirmed < _CONFIRMATIONS or progress.attempts < (_FEWEST if all_counted else _FEWEST_IF_UNCOUNTED):
        return False
    with np.errstate(all="ignore"):
        point = np.array(progress.point)
        misses = objective.misses(point)
        signs = [runs_in_stretches(target, misses), _has_run_far_out(objective, point)]
        if all(signs) or (any(signs) and progress.attempts < _FEWEST_IF_SUSPECT):
            return False
        return is_good(target, misses)


def concluded(objective: Objective, progress: Progress, cut_short: bool) -> tuple[Floats, tuple[str, ...]]:
    """The best point, refined, and any reasons to think that a better one was missed."""
    point = refined(objective, np.array(progress.point))
    cost = objective.cost(point)
    doubts = []
    if progress.confirmed < 2:
        doubts.append("only one of its starts led to this one")
    # A descent also ends at the edge of its reach, or when its steps run out. Another shows whether this one did.
    if not same_cost(objective, cost, progress.cost):
        point = refined(objective, point)
        before, cost = cost, objective.cost(point)
        if not same_cost(objective, cost, before):
            doubts.append("it was still gaining when it ran into its reach")
    if cut_short or out_of_time():
        doubts.append("the time limit cut it short")
    if not is_good(objective.target, objective.misses(point)):
        guessed = objective.cost(objective.point(Guesses(objective).balanced[0]))
        if cost > _HARDLY_BETTER * guessed:
            doubts.append("it hardly improved on a rough guess")
        elif cost > _HARDLY_BETTER * objective.target.variation.sum():
            doubts.append("it found nothing much better than a flat line")
    return point, tuple(doubts)
