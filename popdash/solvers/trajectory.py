"""What was asked of the solver, and what it computed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.dense import exponentiate, interpolate
from popdash.wording import number, quoted


class Problem(NamedTuple):
    """Checked inputs of one run. `params` and `start` are complete and in the model's order."""

    model: Model
    params: dict[str, float]
    start: dict[str, float]
    t_end: float
    method: str
    step: float
    rtol: float
    atol: float | None
    positive: bool
    max_steps: int

    @property
    def param_array(self) -> Floats:
        return np.array([*self.params.values()], dtype=float)

    def with_params(self, changes: Mapping[str, float]) -> "Problem":
        return self._replace(params={**self.params, **changes})

    def starting_at(self, values: Iterable[float]) -> "Problem":
        return self._replace(start=dict(zip(self.start, map(float, values), strict=True)))

    @property
    def logged(self) -> tuple[bool, ...]:
        """Which species are integrated as ln x."""
        forms = zip(self.model.equations.per_capita, self.start.values(), strict=True)
        return tuple([self.positive and growth is not None and value > 0 for growth, value in forms])


class Stop(NamedTuple):
    """Why a run ended early.

    `cause` is "blow-up", "overflow", "domain", "singular", "method", "stiff" or "budget".
    """

    cause: str
    time: float
    message: str


def _as_times(times: ArrayLike) -> Floats:
    try:
        return np.ascontiguousarray(times, dtype=float).ravel()
    except (TypeError, ValueError):
        raise PopdashError("The times are not numbers. Give a list or an array of them.") from None


@dataclass(eq=False, repr=False)
class Run:
    """A solution: `t` and `y` are the solver's own steps, `at` and `log10_at` any times between."""

    problem: Problem
    rows: Floats  # laid out as `loops` describes
    logged: tuple[bool, ...]
    evaluations: int = 0
    rejections: Floats = field(default_factory=lambda: np.empty((0, 2)))  # (t, h) of the first ones
    rejected: int = 0
    stop: Stop | None = None

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def t(self) -> Floats:
        return self.rows[:, 0]

    @cached_property
    def y(self) -> Floats:
        """Shape (steps, species). Beyond the range of a float a value is 0 or inf: see `log10_at`."""
        values = self.values_of(self.variables.copy(order="F"))
        values[0, : len(self.problem.start)] = [*self.problem.start.values()]  # exp(ln x) is not quite x
        return values

    @property
    def variables(self) -> Floats:
        """The solver's variables at its steps: ln x for the `logged` species."""
        return self.rows[:, 1 : 1 + len(self.logged)]

    def at(self, times: ArrayLike) -> Floats:
        """Dense output, shape (len(times), species)."""
        asked = _as_times(times)
        values = self.values_of(self.variables_at(asked))
        if len(asked) and asked[0] == 0:
            values[0] = [*self.problem.start.values()]
        return values

    def log10_at(self, times: ArrayLike) -> Floats:
        """Like `at`, as log10, and right beyond the range of a float. Zero gives -inf, a negative NaN."""
        return self.log10_of(self.variables_at(times))

    def variables_at(self, times: ArrayLike) -> Floats:
        asked = _as_times(times)
        out = np.empty((len(self.logged), len(asked)))
        if not interpolate(self.rows, asked, self.problem.method == "euler", out):
            end = number(self.t[-1], 10)
            raise PopdashError(f"The run covers t = 0 to {end}. Ask for times within it, or raise t_end.")
        return out.T

    def values_of(self, variables: Floats) -> Floats:
        """Populations from the solver's variables, in place if they are stored species by species."""
        columns = np.ascontiguousarray(variables.T)
        if all(self.logged):
            exponentiate(columns.ravel())
        else:
            for index in np.flatnonzero(self.logged):
                exponentiate(columns[index])
        return columns.T

    def log10_of(self, variables: Floats) -> Floats:
        logs = variables / math.log(10)
        with np.errstate(divide="ignore", invalid="ignore"):
            for index in np.flatnonzero(np.logical_not(self.logged)):
                np.log10(variables[:, index], out=logs[:, index])
        return logs

    def __repr__(self) -> str:
        return f"<Run of {self.model!r}: {self.problem.method}, {len(self.t) - 1} steps to t = {self.t[-1]:g}>"


def require_run(run: object) -> None:
    if not isinstance(run, Run):
        raise PopdashError(f"{quoted(run)} is not a run. Pass what simulate returns.")
