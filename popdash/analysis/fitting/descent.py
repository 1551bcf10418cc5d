"""The way downhill from one point, by SciPy's trust-region least squares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.runs import FINE, Care
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

Residuals = Callable[[Floats], Floats]

REACH = 12.0  # how far a logarithm may move in one descent: a factor of 160,000
_INSIDE = 1e-6  # SciPy must start inside the bounds. From right on one, its first steps would be tiny.
_FLAT = 1e-12  # a slope of the cost that is round-off


class Effort(NamedTuple):
    tolerance: float  # it stops once a step gains less than this share of the cost
    steps: int
    care: Care


THOROUGH = Effort(tolerance=1e-9, steps=150, care=FINE)


def slopes(objective: Objective, function: Residuals, point: Floats, nudge: float) -> Floats:
    """The derivative along each coordinate, shape (outputs, coordinates). No nudge leaves the bounds."""
    columns = []
    for index, step in enumerate(nudge * np.eye(len(point))):
        below = objective.within_bounds(point - step)
        above = objective.within_bounds(point + step)
        columns.append((function(above) - function(below)) / (above[index] - below[index]))
    return np.array(columns).T


def minimised(
    objective: Objective, function: Residuals, guess: Floats, effort: Effort, moving: Mask | None = None
) -> Floats:
    """Where the sum of squares of `function` is least, near `guess`. Only the `moving` coordinates change."""
    from scipy.optimize import least_squares  # slow to import, and only fits need it

    places = np.arange(len(guess)) if moving is None else np.flatnonzero(moving)
    margin = np.minimum(_INSIDE, (objective.highest - objective.lowest) / 4)
    origin = guess.clip(objective.lowest + margin, objective.highest - margin)
    reach = np.where(objective.logged, REACH, np.inf)
    lowest = np.maximum(objective.lowest - origin, -reach)[places]
    highest = np.minimum(objective.highest - origin, reach)[places]
    latest = np.empty(0)

    # SciPy moves a shift that starts at zero, so that its first steps do not depend on units.
    def shifted(shift: Floats) -> Floats:
        point = origin.copy()
        point[places] += shift
        return point

    def residuals(shift: Floats) -> Floats:
        nonlocal latest
        latest = function(shifted(shift))
        return latest

    def jacobian(shift: Floats) -> Floats:
        """By forward differences from the latest residuals, or backward ones at an upper bound."""
        nudges = np.where(shift + effort.care.nudge < highest, effort.care.nudge, -effort.care.nudge)
        changes = [function(shifted(shift + step)) - latest for step in np.diag(nudges)]
        return np.asarray(np.array(changes).T / nudges)

    def watch(_: Floats) -> None:
        if out_of_time():
            raise StopIteration

    found = least_squares(
        residuals,
        np.zeros(len(places)),
        jacobian,
        bounds=(lowest, highest),
        ftol=effort.tolerance,
        xtol=effort.tolerance,
        gtol=_FLAT,
        max_nfev=effort.steps,
        callback=watch,
    )
    return shifted(found.x)


def refined(objective: Objective, guess: Floats, effort: Effort = THOROUGH, moving: Mask | None = None) -> Floats:
    """Down to the nearest minimum of the true cost."""
    unit = objective.target.unit
    return minimised(objective, lambda point: objective.residuals(point, effort.care) / unit, guess, effort, moving)
