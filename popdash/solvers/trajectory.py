"""What every solver returns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.events import Event, EventKind
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.joined import Joined
from popdash.solvers.problem import Problem
from popdash.solvers.states import States, values_from
from popdash.solvers.stops import Stop
from popdash.wording import number, quoted


def _as_times(times: ArrayLike) -> Floats:
    try:
        return np.ascontiguousarray(times, dtype=float).ravel()
    except (TypeError, ValueError):
        raise PopdashError("The times are not numbers. Give a list or an array of them.") from None


@dataclass(eq=False, repr=False)
class Trajectory:
    """A run: `t` and `y` are the solver's own steps, `at` and `log10_at` any times between."""

    problem: Problem
    steps: Steps | Joined  # the solver's own storage, which also knows the curve between steps
    stop: Stop | None = None  # set if the run ended early
    events: tuple[Event, ...] = ()  # earliest first
    cut_short: bool = False  # whether a server's limit on time or memory changed it

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def t(self) -> Floats:
        return self.steps.t

    @cached_property
    def y(self) -> Floats:
        """Shape (steps, species). Beyond the range of a float a value is 0 or inf: see `log10_at`."""
        values = self.states.values()
        values[0, : len(self.problem.start)] = self.problem.start_array  # exp(ln x) is not quite x
        return values

    @property
    def states(self) -> States:
        """The populations at the steps, in a form that is right at any size."""
        return States(self.steps.variables, self.steps.logged)

    @property
    def slopes(self) -> Floats:
        """The rates of change at the steps. For a species in the positive form, its per-capita rate."""
        return self.steps.slopes

    def at(self, times: ArrayLike) -> Floats:
        """Dense output, shape (len(times), species)."""
        asked = _as_times(times)
        values = values_from(self._variables_at(asked), self.steps.logged)
        if len(asked) and asked[0] == 0:
            values[0, : len(self.problem.start)] = [*self.problem.start.values()]
        return values

    def log10_at(self, times: ArrayLike) -> Floats:
        """Like `at`, as log10, and right beyond the range of a float. Zero gives -inf, a negative NaN."""
        return self.states_at(times).log10()

    def states_at(self, times: ArrayLike) -> States:
        return States(self._variables_at(_as_times(times)), self.steps.logged)

    def _variables_at(self, times: Floats) -> Floats:
        variables = self.steps.between(times)
        if variables is None:
            end = number(self.t[-1], 10)
            raise PopdashError(f"The run covers t = 0 to {end}. Ask for times within it, or raise t_end.")
        return variables

    def ended_at(self, step: int, stop: Stop) -> "Trajectory":
        """The run up to one of its steps."""
        events = tuple(event for event in self.events if event.time <= self.t[step])
        return replace(self, steps=self.steps.up_to(step), stop=stop, events=events)

    @property
    def below_zero(self) -> str:
        """A sentence for each population that typed equations take below zero. It comes before any other finding."""
        crossings = [event for event in self.events if event.kind == EventKind.CROSSES_ZERO]
        return " ".join(event.message(self.model) for event in crossings)

    def __repr__(self) -> str:
        return f"<Run of {self.model!r}: {self.problem.method.name}, {len(self.t) - 1} steps to t = {self.t[-1]:g}>"


def require_run(run: object) -> None:
    if not isinstance(run, Trajectory):
        raise PopdashError(f"{quoted(run)} is not a run. Pass what simulate returns.")
