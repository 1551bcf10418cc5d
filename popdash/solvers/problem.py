"""What is asked of a solver: a model with its values, and the method to solve it by."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from popdash.models.kind import Kind
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats, System
from popdash.solvers.ode.tableaux import Tableau

if TYPE_CHECKING:
    from popdash.solvers.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Method:
    """One way to solve a model. `methods.py` lists them all."""

    name: str  # as in `simulate(method=...)` and in links
    title: str
    kinds: frozenset[Kind]  # the kinds of model it solves
    fixed_step: bool  # whether it takes the problem's `step`, or else its `rtol`
    solve: Callable[["Problem", "Tuning"], "Trajectory"]
    tableau: Tableau | None  # only an explicit Runge-Kutta method has one, and with it a bounded stability region
    smallest_followed: float  # below this size, a variable that is not integrated as its logarithm is lost

    def __reduce__(self) -> tuple[Any, ...]:
        """Methods are compared by identity, so an unpickled one must be the listed one again."""
        from popdash.solvers.methods import method_named  # that module is built from this one

        return method_named, (self.name,)


class Leg(NamedTuple):
    """Makes a problem one part of a longer run: see `ode/legs.py`."""

    start: float  # the time at which it begins
    logged: tuple[bool, ...]
    peaks: Iterable[float]  # each species' largest size so far
    # Is shown the rows so far, the loop's status and the end of a step that failed. True ends the leg.
    look: Callable[[Floats, int, float], bool]


class Problem(NamedTuple):
    """Checked inputs of one run. `params` and `start` are complete and in the model's order."""

    model: Model
    params: dict[str, float]
    start: dict[str, float]
    t_end: float
    method: Method
    step: float
    rtol: float
    atol: float | None
    positive: bool  # whether to use the positive form: (ln x)' = g in place of x' = x g
    max_steps: int
    leg: Leg | None = None

    @property
    def param_array(self) -> Floats:
        return np.array([*self.params.values()], dtype=float)

    @property
    def start_array(self) -> Floats:
        return np.array([*self.start.values()], dtype=float)

    def with_params(self, changes: Mapping[str, float]) -> "Problem":
        return self._replace(params={**self.params, **changes})

    def starting_at(self, values: Iterable[float]) -> "Problem":
        return self._replace(start=dict(zip(self.start, map(float, values), strict=True)))

    def with_method(self, method: Method, **changes: Any) -> "Problem":
        """The same equations and values under another method, in that method's usual form."""
        return self._replace(method=method, positive=not method.fixed_step, atol=None, **changes)

    @property
    def logged(self) -> tuple[bool, ...]:
        """Which species are integrated as ln x: those with a per-capita rate that start above zero.

        A run may use further forms, so ask its `states` and not its problem.
        """
        if self.leg:
            return self.leg.logged
        per_capita = self.model.equations.per_capita
        if self.positive and all(per_capita) and min(self.start.values()) > 0:
            return (True,) * len(per_capita)  # the usual case, which is worth a shortcut
        forms = zip(per_capita, self.start.values(), strict=True)
        return tuple([self.positive and growth is not None and value > 0 for growth, value in forms])


class Companions(NamedTuple):
    """Further variables that are integrated beside the species, such as a tangent vector."""

    system: System  # the species' equations, followed by those of the further variables
    start: list[float]  # of the further variables
    params: Floats  # the values of the parameters that follow the model's own


class Tuning(NamedTuple):
    """What an analysis may ask of a run beyond the problem itself. A person's own run uses none of it."""

    stops: Floats | None = None  # increasing times inside the run to land on
    max_step: float = math.inf
    relative: tuple[bool, ...] = ()  # plain variables that get no absolute tolerance at all
    jitter: float = 0.0  # relative size of a nudge after each step
    diagnose: bool = True  # False saves working out why a run failed, for a search that makes thousands
    # For a run that carries on from another: ln of the start where that may be too small for a float, else NaN.
    # It applies to species with a per-capita rate, in the positive form.
    ln_start: Floats | None = None
    # The rest apply only to methods with a tableau.
    equal_steps: bool = False  # take the problem's step even with an adaptive tableau
    backwards: bool = False  # reverse every rate, which follows the orbit into its past
    companions: Companions | None = None
