"""The search for the best fit: numbered attempts, each the same whenever and wherever it is made."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.fitting.guesses import Guesses, SlopeMisses
from popdash.analysis.fitting.objective import FINE, Objective
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

ATTEMPTS = 30
_LEAST_ATTEMPTS, _CONFIRMATIONS = 6, 3
_ROUGH = 1e-6
_REACH = 12.0  # how far a logarithm may move from its guess
_SAME = 1e-3
_PULL = 0.03  # towards the guess, while a short horizon leaves some values unconstrained


class Progress(NamedTuple):
    """`confirmed` counts the attempts that reached the best cost."""

    attempts: int = 0
    confirmed: int = 0
    cost: float = math.inf
    point: tuple[float, ...] = ()


def slopes(function: Callable[[Floats], Floats], point: Floats, step: float, here: Floats | None = None) -> Floats:
    """Forward differences from `here`, or central ones without it."""
    nudges = step * np.eye(len(point))
    if here is None:
        return np.array([function(point + nudge) - function(point - nudge) for nudge in nudges]).T / (2 * step)
    return np.array([function(point + nudge) - here for nudge in nudges]).T / step


def minimised(function: Callable[[Floats], Floats], guess: Floats, logged: Any, tolerance: float, steps: int) -> Floats:
    from scipy.optimize import least_squares  # slow to import, and only fits need it

    latest: list[Floats] = []

    def moved(shift: Floats) -> Floats:
        latest[:] = [function(guess + shift)]
        return latest[0]

    def watch(_: Floats) -> None:
        if out_of_time():
            raise StopIteration

    def jacobian(shift: Floats) -> Floats:
        return slopes(function, guess + shift, 1e-6 if tolerance < 1e-6 else 1e-4, latest[0])

    reach = np.where(logged, _REACH, np.inf)
    limits = {"ftol": tolerance, "xtol": tolerance, "gtol": 1e-12, "max_nfev": steps, "bounds": (-reach, reach)}
    # The search starts from a shift of zero, so that its first steps do not depend on units.
    return np.asarray(guess + least_squares(moved, np.zeros(len(guess)), jacobian, callback=watch, **limits).x)


def refined(objective: Objective, guess: Floats, tolerance: float = 1e-9, steps: int = 150) -> Floats:
    """Down to the nearest minimum of the true cost."""
    size = 1.0 if objective.target.loss == "log" else objective.target.sizes.max() or 1.0
    used, rtol = objective.target.used, FINE if tolerance < 1e-6 else _ROUGH / 10
    return minimised(
        lambda point: objective.misses(point, rtol=rtol)[used] / size, guess, objective.logged, tolerance, steps
    )


def _balanced(objective: Objective, point: Floats, rows: int) -> Floats:
    """Misses over the first rows, with every species weighing the same."""
    target = objective.target
    sizes = 3.0 if target.loss == "log" else np.where(target.sizes > 0, target.sizes, 1)
    return np.asarray((objective.misses(point, rows, _ROUGH) / sizes).ravel())


def _horizons(objective: Objective, shares: tuple[float, ...]) -> list[int]:
    t = objective.target.t
    least = int(np.searchsorted(t, np.unique(t)[:4][-1], side="right"))
    return sorted({max(least, int(np.searchsorted(t, share * t[-1], side="right"))) for share in shares})


def _grown(objective: Objective, point: Floats) -> Floats:
    """Fit the beginning first. Over a short horizon a wrong period is not yet a whole cycle off."""
    for rows in _horizons(objective, (0.15, 0.3, 0.55, 1)):

        def pulled(moved: Floats, rows: int = rows, anchor: Floats = point) -> Floats:
            return np.concatenate([_balanced(objective, moved, rows), _PULL * (moved - anchor)])

        point = minimised(pulled, point, objective.logged, 1e-2, 10)
    return point


def _guess(objective: Objective, guesses: Guesses, attempt: int) -> Floats:
    random = np.random.default_rng(attempt)
    if attempt == 1:
        return objective.point(np.r_[objective.given[: -len(guesses.start)], guesses.start])
    if guesses.can_match_slopes and attempt % 3 == 0:
        first = guesses.scattered(random, 1.0) if attempt else guesses.rescaled()
        misses = SlopeMisses(objective)
        return minimised(lambda point: np.r_[misses(point), _PULL * (point - first)], first, objective.logged, 1e-4, 40)
    if attempt in (0, 2):
        return guesses.rescaled(attempt * 0.2 * (not guesses.can_match_slopes))
    [rows] = _horizons(objective, (0.4,))
    pool = [guesses.scattered(random, 0.5 + attempt / 25) for _ in range(40)]
    return min(pool, key=lambda point: float((_balanced(objective, point, rows) ** 2).sum()))


def attempt(objective: Objective, guesses: Guesses, progress: Progress) -> Progress:
    with np.errstate(all="ignore"):
        point = refined(objective, _grown(objective, _guess(objective, guesses, progress.attempts)), 1e-4, 40)
        if progress.attempts == 1:
            # The values as they were given, in case somebody has fitted them by hand.
            point = min(point, refined(objective, objective.point(objective.given), 1e-4, 20), key=objective.cost)
        cost = objective.cost(point)
    floor = 1e-12 * float(np.nansum(objective.target.observed**2))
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
