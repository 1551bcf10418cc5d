"""What a lesson's goals may speak of. docs/extending.md lists the names."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.fitting.objective import PLAIN_LOSS, Target
from popdash.analysis.outlook.long_run import LongRun, long_run
from popdash.observations.table import Observations
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.ode.stability import is_unstable
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory

# Evenly spaced times, enough for the three digits that a student sees.
_TIMES_IN_A_RUN = 4000
_TIMES_IN_A_CYCLE = 2000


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
            "period": self._period,
            "steady": lambda: self._long_run.motion == "steady",
            "cycling": lambda: self._long_run.motion == "cycle",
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
            f"{name}_mean": lambda: self._long_mean(index),
            f"{name}_persists": lambda: self._long_run.fates[index] == "persists",
            f"{name}_dies": lambda: self._long_run.fates[index] in ("dies", "absent"),
            f"{name}_grows": lambda: self._long_run.fates[index] == "grows",
        }

    @cached_property
    def _run(self) -> Trajectory:
        return solve(self._problem)

    @cached_property
    def _populations(self) -> Floats:
        return self._run.at(np.linspace(0, self._run.t[-1], _TIMES_IN_A_RUN))

    @cached_property
    def _long_run(self) -> LongRun:
        return long_run(self._problem)

    def _period(self) -> float:
        cycle = self._long_run.cycle
        return cycle.period if cycle else math.nan

    def _long_mean(self, index: int) -> float:
        """The mean over the last whole cycle, or the level at which the species settles."""
        found = self._long_run
        if found.cycle:
            before_end = found.cycle.period * np.arange(_TIMES_IN_A_CYCLE) / _TIMES_IN_A_CYCLE
            return float(found.run.at(found.run.t[-1] - before_end)[:, index].mean())
        if found.motion == "steady":
            return float(found.final[index])
        return math.nan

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
