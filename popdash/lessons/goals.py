"""Checks a task's goals against the student's own values, by running them."""

import math
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.accuracy.measurement import Measurement, measure
from popdash.analysis.fitting.objective import Target
from popdash.analysis.outlook.long_run import LongRun, long_run
from popdash.errors import PopdashError
from popdash.lessons.lesson import COMPARISON
from popdash.models.language.expression import evaluate, names_in
from popdash.models.language.grammar import Scope, parse_expression
from popdash.models.language.tokens import statements
from popdash.observations.built_in import examples
from popdash.page.state import PageState
from popdash.solvers.methods import METHODS
from popdash.solvers.ode.modes import modes_along
from popdash.solvers.ode.stability import is_unstable
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory
from popdash.web.tabs.data import columns_of
from popdash.wording import number, unknown

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    "=": lambda left, right: math.isclose(left, right, rel_tol=1e-9),
}


class Result(NamedTuple):
    met: bool
    now: str  # the left side's value, where that tells the student something


class Measures:
    """What a goal may speak of. Each is computed only if a goal asks for it; one that does not apply is NaN."""

    def __init__(self, state: PageState) -> None:
        self.state = state
        self.known: dict[str, Callable[[], Any]] = {
            "t_end": lambda: state.t_end,
            "step": lambda: state.step if state.method in METHODS and METHODS[state.method].fixed_step else math.nan,
            "order": lambda: TABLEAUX[state.method].order if state.method in TABLEAUX else math.nan,
            "period": lambda: self._fate.cycle.period if self._fate.cycle else math.nan,
            "steady": lambda: self._fate.motion == "steady",
            "cycling": lambda: self._fate.motion == "cycle",
            "error": self._error,
            "unstable": lambda: (
                state.method in TABLEAUX and is_unstable(TABLEAUX[state.method], modes_along(self._run).z).any()
            ),
            "cost": self._cost,
        }
        for index, name in enumerate(state.start):
            self.known |= {f"{name}_{kind}": value for kind, value in self._of_species(index).items()}
        self.known |= {name: value.__float__ for name, value in state.params.items()}

    def _of_species(self, index: int) -> dict[str, Callable[[], float]]:
        return {
            "start": lambda: list(self.state.start.values())[index],
            "min": lambda: self._values[:, index].min(),
            "max": lambda: self._values[:, index].max(),
            "mean": lambda: self._long_mean(index),
            "persists": lambda: self._fate.fates[index] == "persists",
            "dies": lambda: self._fate.fates[index] in ("dies", "absent"),
            "grows": lambda: self._fate.fates[index] == "grows",
        }

    @cached_property
    def _run(self) -> Trajectory:
        return solve(self.state.problem())

    @cached_property
    def _values(self) -> Any:
        return self._run.at(np.linspace(0, self._run.t[-1], 4000))

    @cached_property
    def _fate(self) -> LongRun:
        return long_run(self.state.problem())

    def _long_mean(self, index: int) -> float:
        found = self._fate
        if not found.cycle:
            return float(found.final[index]) if found.motion == "steady" else math.nan
        return float(found.run.at(found.run.t[-1] - found.cycle.period * np.arange(2000) / 2000)[:, index].mean())

    def _error(self) -> float:
        measured: Measurement = measure(self._run)
        return measured.error if measured.complete else math.inf

    def _cost(self) -> float:
        if self.state.data not in examples():
            return math.nan
        counts, problem = examples()[self.state.data].counts, self.state.problem()
        columns = columns_of(self.state, counts)
        if len(columns) < min(len(problem.start), len(counts.columns)):
            return math.nan  # leaving a species out is no way to a lower cost
        target = Target.of(problem, counts, columns, "squares")
        misses = target.predicted(solve(problem._replace(t_end=float(target.t[-1]))), target.t) - target.observed
        with np.errstate(over="ignore"):
            return float((misses[target.used] ** 2).sum())

    def _side(self, text: str) -> tuple[float, bool]:
        """A formula's value, and whether it is an amount rather than a yes or no."""
        scope = Scope((), self.known, {})
        tree = parse_expression(
            [token for statement in statements(text) for token in statement] or statements("0")[0], scope
        )
        for name in scope.undefined:
            raise PopdashError(unknown("measure", name, self.known))
        values = {
            name: math.pi if name == "pi" else self.known.get(name, lambda: math.nan)() for name in names_in([tree])
        }
        amount = not any(isinstance(value, bool | np.bool_) for value in values.values())
        return float(evaluate([tree], {name: float(value) for name, value in values.items()})[0]), amount

    def check(self, goal: str) -> Result:
        left, comparison, right = COMPARISON.findall(goal)[0]
        (value, amount), (bound, _) = self._side(left), self._side(right)
        shown = amount and comparison != "=" and math.isfinite(value) and left.strip().isidentifier()
        return Result(bool(_OPERATORS[comparison](value, bound)), number(value) if shown else "")
