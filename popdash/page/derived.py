"""Estimates of the shown numbers that follow from a fit's parameters, such as R0 = beta/gamma."""

import math
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.descent import slopes
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.models.language.expression import Node, evaluate, names_in
from popdash.page.constants import MOST_CONSTANTS
from popdash.solvers.codegen.native import Floats

_NUDGE = 1e-6  # a formula has no solver's error to drown it


class Derived(NamedTuple):
    value: float
    half_width: float  # of its 95 % interval; NaN if that is not known


def _derived(tree: Node, uncertainty: Uncertainty) -> Derived:
    """By the delta method: near the fit the formula is taken as linear, as the model is for the other intervals."""
    objective = uncertainty.objective

    def value_at(point: Floats) -> Floats:
        return np.array(evaluate([tree], objective.problem_at(point).params), dtype=float)

    with np.errstate(all="ignore"):
        [value] = value_at(uncertainty.point)
        [gradient] = slopes(objective, value_at, uncertainty.point, _NUDGE)
        half_width = np.linalg.norm(gradient @ uncertainty.spread)
    if gradient[uncertainty.undetermined].any():
        return Derived(float(value), math.nan)
    return Derived(float(value), float(half_width))


def derived_estimates(uncertainty: Uncertainty) -> dict[str, Derived]:
    """Of those that depend on a free value, and are finite at the fit."""
    objective = uncertainty.objective
    equations = objective.problem.model.equations
    constants = [name for name in equations.shown if name not in equations.moving][:MOST_CONSTANTS]
    found = {}
    for name in constants:
        tree = equations.shown[name]
        if not set(objective.free_names).isdisjoint(names_in([tree])):
            found[name] = _derived(tree, uncertainty)
    return {name: derived for name, derived in found.items() if math.isfinite(derived.value)}
