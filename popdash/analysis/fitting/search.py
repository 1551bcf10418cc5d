"""The search for the best fit: numbered attempts, each the same whenever and wherever it is made."""

import math
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.descent import Effort, minimised, refined
from popdash.analysis.fitting.guesses import Guesses, SlopeMisses
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.runs import ROUGH
from popdash.solvers.codegen.native import Floats

ATTEMPTS = 30
_LEAST_ATTEMPTS, _CONFIRMATIONS = 6, 3
_SAME = 1e-3
_PULL = 0.03  # towards the guess, while a short horizon leaves some values unconstrained


class Progress(NamedTuple):
    """`confirmed` counts the attempts that reached the best cost."""

    attempts: int = 0
    confirmed: int = 0
    cost: float = math.inf
    point: tuple[float, ...] = ()


def _balanced(objective: Objective, point: Floats, rows: int) -> Floats:
    """Misses over the first rows, with every species weighing the same."""
    target = objective.target
    run = objective.run(point, ROUGH, float(target.t[rows - 1]))
    if target.loss == "log":
        misses = (target.ln_expected(run, target.t[:rows]) - target.observed[:rows]) / 3
    else:
        misses = (target.expected(run, target.t[:rows]) - target.counts[:rows]) / np.maximum(target.sizes, target.means)
    return np.asarray(np.fmax(np.fmin(misses, 1e3), -1e3)[target.used[:rows]])


def _horizons(objective: Objective, shares: tuple[float, ...]) -> list[int]:
    t = objective.target.t
    least = int(np.searchsorted(t, np.unique(t)[:4][-1], side="right"))
    return sorted({max(least, int(np.searchsorted(t, share * t[-1], side="right"))) for share in shares})


def _grown(objective: Objective, point: Floats) -> Floats:
    """Fit the beginning first. Over a short horizon a wrong period is not yet a whole cycle off."""
    for rows in _horizons(objective, (0.15, 0.3, 0.55, 1)):

        def pulled(moved: Floats, rows: int = rows, anchor: Floats = point) -> Floats:
            return np.concatenate([_balanced(objective, moved, rows), _PULL * (moved - anchor)])

        point = minimised(objective, pulled, point, Effort(1e-2, 10, ROUGH))
    return point


def _guess(objective: Objective, guesses: Guesses, attempt: int) -> Floats:
    random = np.random.default_rng(attempt)
    if attempt == 1:
        return objective.point(np.r_[objective.given[: -len(guesses.start)], guesses.start])
    if guesses.can_match_slopes and attempt % 3 == 0:
        first = guesses.scattered(random, 1.0) if attempt else guesses.rescaled()
        misses = SlopeMisses(objective)
        return minimised(
            objective, lambda point: np.r_[misses(point), _PULL * (point - first)], first, Effort(1e-4, 40, ROUGH)
        )
    if attempt in (0, 2):
        return guesses.rescaled(attempt * 0.2 * (not guesses.can_match_slopes))
    [rows] = _horizons(objective, (0.4,))
    pool = [guesses.scattered(random, 0.5 + attempt / 25) for _ in range(40)]
    return min(pool, key=lambda point: float((_balanced(objective, point, rows) ** 2).sum()))


def attempt(objective: Objective, guesses: Guesses, progress: Progress) -> Progress:
    with np.errstate(all="ignore"):
        point = refined(
            objective, _grown(objective, _guess(objective, guesses, progress.attempts)), Effort(1e-4, 40, ROUGH)
        )
        if progress.attempts == 1:
            # The values as they were given, in case somebody has fitted them by hand.
            point = min(
                point, refined(objective, objective.point(objective.given), Effort(1e-4, 20, ROUGH)), key=objective.cost
            )
        cost = objective.cost(point)
    floor = 1e-10 * float(objective.target.variation.sum())
    same = abs(cost - progress.cost) <= _SAME * cost + floor
    confirmed = progress.confirmed + 1 if same else 1 if cost < progress.cost else progress.confirmed
    best = (cost, tuple(point.tolist())) if cost < progress.cost else (progress.cost, progress.point)
    return Progress(progress.attempts + 1, confirmed, *best)


def is_done(objective: Objective, progress: Progress) -> bool:
    """Early only if several attempts agree on a fit that is good."""
    if progress.attempts < _LEAST_ATTEMPTS or progress.confirmed < _CONFIRMATIONS:
        return progress.attempts >= ATTEMPTS
    explained = objective.target.explained(objective.misses(np.array(progress.point)))
    return progress.attempts >= ATTEMPTS or not (explained < 0.7).any()


def concluded(objective: Objective, progress: Progress, cut_short: bool) -> tuple[Floats, tuple[str, ...]]:
    """The best point, refined, and any reasons to think that a better one was missed."""
    doubts = []
    if cut_short:
        doubts.append("the time limit cut it short")
    if progress.confirmed < 2:
        doubts.append("only one of its starts led to this one")
    return refined(objective, np.array(progress.point)), tuple(doubts)
