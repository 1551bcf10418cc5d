"""Checks the limits that somebody sets on the values of a fit."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from popdash.errors import PopdashError
from popdash.models.model import finite_number
from popdash.solvers.problem import Problem
from popdash.wording import number, quoted, unknown

Bounds = Mapping[str, tuple[float | None, float | None]]  # None leaves an end open


def _end(name: str, value: object, open_end: float) -> float:
    if value is None or (isinstance(value, float) and value == open_end):
        return open_end
    return finite_number(f"A bound of {name}", value)


def _pair(name: str, ends: object) -> tuple[float, float]:
    if isinstance(ends, np.ndarray):
        ends = ends.tolist()
    if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
        raise PopdashError(f"The bounds of {name} are {quoted(ends)}. Give a pair such as (0, 1) or (0, None).")
    low = _end(name, ends[0], -math.inf)
    high = _end(name, ends[1], math.inf)
    if low >= high:
        raise PopdashError(
            f"The bounds of {name}, {number(low, 6)} and {number(high, 6)}, leave it no room. "
            "Give the lower one first, or hold the value fixed."
        )
    return low, high


def checked_bounds(problem: Problem, bounds: object, free: Collection[str]) -> dict[str, tuple[float, float]]:
    """The bounds of the free values, with an open end as infinity."""
    if bounds is None:
        return {}
    if not isinstance(bounds, Mapping):
        raise PopdashError('Give bounds as names with pairs, such as {"beta": (0, 1)}.')
    values = problem.params | problem.start
    populations = {name for name, counted in zip(problem.start, problem.model.populations, strict=True) if counted}
    checked = {}
    for name, ends in bounds.items():
        if name not in values:
            raise PopdashError(unknown("parameter or species", name, values))
        low, high = _pair(name, ends)
        if name in populations and high <= 0:
            raise PopdashError(f"{name} is a population, and cannot start below zero. Raise its upper bound.")
        if name in free:
            checked[name] = low, high
        elif not low <= values[name] <= high:
            raise PopdashError(
                f"{name} is held at {number(values[name], 6)}, outside its bounds. Free it, or change one of them."
            )
    return checked
