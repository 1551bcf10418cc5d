"""The simpler models that a model contains: those in which a parameter has gone to zero or to infinity.

They are found by trying: a limit is one in which the rates settle on something new. A search that also starts from
these does not leave a rich model with a worse fit than a simple one.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from popdash.analysis.fitting.objective import Objective
from popdash.solvers.codegen.native import Floats, compile_outputs

DEPTH = 20.0  # powers of e: a term that is this much smaller no longer shows in a cost
_NEARLY = 15.0  # on the way there
_NEGLIGIBLE = 1e-3  # beside the size that a rate had
_NEARLY_ALL = 0.9  # of the rates tried: one whose terms nearly cancel settles late
_STATES = 64
_STATE_SPREAD = 2.0  # powers of e around the counted sizes, so that each term of a rate is the largest somewhere
_MOST_PAIRED = 12  # parameters: the groups to try grow with their cube


class Limits(NamedTuple):
    """Each limit has an entry for each value: 1 if it goes to infinity, -1 if to zero, and 0 otherwise."""

    # These keep every link between species, and their gains and losses, as when a predator no longer gets full.
    # The first is all of them at once.
    refinements: list[Floats]
    others: list[Floats]  # these drop a whole process, such as the loss of immunity


class _Trial:
    """The rates and their Jacobian at states around the counted sizes."""

    def __init__(self, objective: Objective, values: Floats, sizes: Floats) -> None:
        problem = objective.problem
        equations = problem.model.equations
        self._values = values
        self._species = len(sizes)
        random = np.random.default_rng(0)
        self._states = sizes * np.exp(random.normal(0, _STATE_SPREAD, (_STATES, len(sizes))))
        self._times = random.uniform(0, problem.t_end, _STATES)
        self._rates = compile_outputs(equations, equations.rates)
        self._jacobian = compile_outputs(equations, equations.jacobian)
        self._whole = self._rates(self._times, self._states, self._values)
        self._whole_links = np.abs(self._jacobian(self._times, self._states, self._values))
        self._scale = _NEGLIGIBLE * np.abs(self._whole)

    def _rates_at(self, direction: Floats, depth: float) -> Floats:
        return self._rates(self._times, self._states, self._values * np.exp(depth * direction))

    def is_limit(self, direction: Floats) -> bool:
        rates = self._rates_at(direction, DEPTH)
        settled = np.abs(rates - self._rates_at(direction, _NEARLY)) <= self._scale + _NEGLIGIBLE * np.abs(rates)
        changed = np.abs(rates - self._whole) > self._scale
        moves = (np.abs(rates) >= self._scale).any(axis=0)
        return bool(settled.mean() > _NEARLY_ALL and changed.any() and moves.all())

    def is_refinement(self, direction: Floats) -> bool:
        if not self.is_limit(direction):
            return False
        rates = self._rates_at(direction, DEPTH)
        for sign in (1, -1):
            if ((sign * self._whole > 0).any(axis=0) & ~(sign * rates > self._scale).any(axis=0)).any():
                return False
        links = np.abs(self._jacobian(self._times, self._states, self._values * np.exp(DEPTH * direction)))
        kept = (links >= _NEGLIGIBLE * self._whole_links).any(axis=0)
        return bool((kept | np.eye(self._species, dtype=bool).ravel()).all())


def _joint_limits(axes: list[Floats]) -> list[Floats]:
    """Parameters may have to go together: a x / (b + x) becomes a straight line as a and b grow in step.

    If the predator's gain has a constant of its own, there are three.
    """
    pairs = list(combinations(axes, 2))
    directions = [a + b for a, b in pairs] + [a - b for a, b in pairs]
    directions += [a + b + c for a, b, c in combinations(axes, 3)]
    return [sign * direction for direction in directions for sign in (1, -1)]


def limits_of(objective: Objective, values: Floats, sizes: Floats) -> Limits:
    """The limits of the free parameters. At `values` the terms are alike in size, for species of these `sizes`."""
    trial = _Trial(objective, values, sizes)
    axes = np.eye(len(objective.names))[np.flatnonzero(objective.free[: len(objective.problem.params)])]
    singles = [sign * axis for axis in axes for sign in (-1, 1) if trial.is_limit(sign * axis)]
    refinements = [limit for limit in singles if trial.is_refinement(limit)]
    others = [limit for limit in singles if not trial.is_refinement(limit)]

    unused = [axis for axis in axes if not any(limit @ axis for limit in refinements)]
    if len(unused) <= _MOST_PAIRED:
        for limit in _joint_limits(unused):
            is_new = not any(np.abs(limit) @ np.abs(found) for found in refinements)
            if is_new and trial.is_refinement(limit):
                refinements.append(limit)

    simplest = np.zeros(len(objective.names))
    for limit in refinements:
        if not np.abs(limit) @ np.abs(simplest) and trial.is_refinement(simplest + limit):
            simplest += limit
    if refinements and not np.array_equal(simplest, refinements[0]):
        refinements.insert(0, simplest)
    return Limits(refinements, others)
