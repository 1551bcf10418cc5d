"""What a lesson's goals may speak of. docs/extending.md lists the names."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.fitting.losses import PLAIN_LOSS
from popdash.analysis.fitting.target import Target
from popdash.analysis.outlook.fates import Fate
from popdash.analysis.outlook.outlook import Outlook, outlook_of
from popdash.observations.table import Observations
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.ode.stability import is_unstable
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory

# Evenly spaced times, enough for the three digits that a student sees.
_TIMES_IN_A_RUN = 4000


class Counts(NamedTuple):
    table: Observations
    columns: Mapping[str, str]  # each species' column


class Measures:
    """`known` has a function for each name, so that only what a goal asks for is computed.

    Each gives an amount, or a yes or no. An amount that does not apply is NaN, which meets no goal.
    `one_method` is False while a second method is laid over the problem's: neither is then "the" method.
    """

    def __init__(self, problem: Problem, counts: Counts | None = None, one_method: bool = True) -> None:
        self._problem = problem
        self._counts = counts
        self._tableau = problem.method.tableau if one_method else None
        self.known: dict[str, Callable[[], Any]] = {
            "t_end": lambda: problem.t_end,
            "step": lambda: problem.step if problem.method.fixed_step else math.nan,
            "order": lambda: self._tableau.order if self._tableau else math.nan,
            "period": lambda: self._outlook.period or math.nan,
            "steady": lambda: self._only(Fate.SETTLES),
            "cycling": lambda: (
                self._only(Fate.SETTLES, Fate.CYCLES, Fate.GROWS) and Fate.CYCLES in self._outlook.fates.values()
            ),
            "error": self._error,
            "unstable": self._unstable,
            "cost": self._cost,
        }
        for index, name in enumerate(problem.start):
            self.known |= self._of_species(index, name)
        for name, value in problem.params.items():
            self.known[name] = partial(float, value)

    def _of_species(self, index: int, name: str) -> dict[str, Callable[[], Any]]:
        return {
            f"{name}_start": lambda: self._problem.start[name],
            f"{name}_min": lambda: self._populations[:, index].min(),
            f"{name}_max": lambda: self._populations[:, index].max(),
            f"{name}_mean": lambda: self._outlook.averages.get(name, math.nan),
            f"{name}_persists": lambda: self._outlook.fates[name].persists,
            f"{name}_dies": lambda: self._outlook.fates[name] in (Fate.DIES, Fate.ABSENT),
            f"{name}_grows": lambda: self._outlook.fates[name] == Fate.GROWS,
        }

    @cached_property
    def _run(self) -> Trajectory:
        return solve(self._problem)

    @cached_property
    def _populations(self) -> Floats:
        return self._run.at(np.linspace(0, self._run.t[-1], _TIMES_IN_A_RUN))

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook_of(self._problem)

    def _only(self, *fates: Fate) -> bool:
        """Whether every species has one of these fates, apart from those that are gone."""
        return set(self._outlook.fates.values()) <= {*fates, Fate.DIES, Fate.ABSENT}

    def _error(self) -> float:
        """The verdict's error, which is the same on either axis. Without a check to the very end it has no bound."""
        measured = measure(self._run)
        return verdict_of(measured).error if measured.complete else math.inf

    def _unstable(self) -> bool:
        if not self._tableau:
            return False
        return bool(is_unstable(self._tableau, modes_along(self._run).z).any())

    def _cost(self) -> float:
        if not self._counts:
            return math.nan
        table, columns = self._counts
        if len(columns) < min(len(self._problem.start), len(table.columns)):
            return math.nan  # leaving a species out is no way to a lower cost
        target = Target.of(self._problem, table, columns, PLAIN_LOSS)
        run = solve(self._problem._replace(t_end=float(target.t[-1])))
        return target.cost(target.misses(run))
