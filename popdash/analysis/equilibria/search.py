"""Every equilibrium without a negative population, those on the axes included."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from popdash.analysis.equilibria.conditions import Mask, conditions_of
from popdash.analysis.equilibria.held import NOTHING_HELD, Held
from popdash.analysis.equilibria.kinds import EquilibriumKind, kind_of, spectrum_of
from popdash.analysis.equilibria.roots import Root, RootProblem
from popdash.analysis.equilibria.subsets import OutOfTime, all_roots
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import listing

_STARTS = 3000  # shared among the sets of species; a small model is then searched in milliseconds
_MOST_SHOWN = 200  # twelve competitors can have 4,096 equilibria, which no figure could show


class SearchMethod(StrEnum):
    LINEAR_ALGEBRA = "linear algebra"  # misses none
    SEARCH = "search"  # from many starts, which can miss one

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which every species rests.

    A line of equilibria is one entry with `dimension` 1, and a plane one with 2; `state` is a point of it.
    `eigenvalues` has the least stable first. They are NaN where the equations have no slope.
    Within totals there is one fewer for each total, and only disturbances that keep the totals count.
    `stable` says whether every small disturbance dies away, as far as the eigenvalues can tell.
    """

    state: Floats
    eigenvalues: Complex
    kind: EquilibriumKind
    dimension: int
    method: SearchMethod
    stable: bool


def require_autonomous(model: Model) -> None:
    if model.equations.depends_on_time:
        raise PopdashError(
            "The rates depend on t, so no state stays at rest and there are no equilibria. "
            "Take t out of the equations to find those of the unforced model."
        )


def typical_sizes(problem: Problem) -> Floats:
    """The size of each start value. A species that starts at zero takes the largest of the others, or else 1."""
    sizes = np.abs([*problem.start.values()])
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def never_negative(problem: Problem) -> Mask:
    """Which variables are taken for populations, so that their negative values are not searched."""
    model = problem.model
    if model.units:  # the model's file says that all are
        return np.full(len(model.species), True)
    signed = model.equations.signed_with(problem.params, problem.start)
    return np.array([name not in signed for name in model.species])


def unsearched_signs(problem: Problem) -> str:
    """For a typed model, a sentence on which variables were taken for populations."""
    names = [name for name, positive in zip(problem.start, never_negative(problem), strict=True) if positive]
    if problem.model.units or not names:
        return ""
    return f"Negative values of {listing(names)} were not searched: start below 0 to include them."


def roots_of(
    problem: Problem, starts: int = _STARTS, positive: Mask | None = None, held: Held = NOTHING_HELD
) -> list[Root]:
    """The equilibria, not yet classified. `positive` overrides `never_negative`. Raises `OutOfTime`."""
    if positive is None:
        positive = never_negative(problem)
    conditions = conditions_of(problem.model, len(held))
    return all_roots(RootProblem(conditions, held.after(problem.param_array), positive, typical_sizes(problem)), starts)


def classified(problem: Problem, root: Root, held: Held = NOTHING_HELD) -> Equilibrium:
    conditions = conditions_of(problem.model, len(held))
    spectrum = spectrum_of(problem, root, held)
    return Equilibrium(
        state=root.state + 0.0,  # turns -0.0 into 0.0
        eigenvalues=conditions.dynamics.eigenvalues_with(spectrum.margins, spectrum.frequencies),
        kind=kind_of(problem, root.state, spectrum),
        dimension=root.dimension,
        method=SearchMethod.LINEAR_ALGEBRA if conditions.linear else SearchMethod.SEARCH,
        stable=bool((spectrum.margins < 0).all()),
    )


def equilibria(
    model: Model, params: Mapping[str, float] | None = None, start: Mapping[str, float] | None = None
) -> list[Equilibrium]:
    """A model's equilibria, fewest species first. Only a variable that can change sign may be negative in them.

    With a `start`, even an empty one for the model's own, only those that share its conserved totals.
    """
    problem = pose(model, params, start)
    require_autonomous(model)
    held = NOTHING_HELD if start is None else Held.of(problem)
    return [classified(problem, root, held) for root in roots_of(problem, held=held)]


@dataclass(frozen=True)
class Equilibria:
    """The equilibria within the start's totals for a figure or a table, or the reason why there are none to show."""

    equilibria: list[Equilibrium] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)  # for each line of equilibria, states along it
    reason: str = ""
    cut_short: bool = False  # the time budget ended first, so there may be equilibria though none is listed
    held: Held = NOTHING_HELD

    @classmethod
    def of(cls, problem: Problem) -> "Equilibria":
        try:
            require_autonomous(problem.model)
            held = Held.of(problem)
            roots = roots_of(problem, held=held)
            found = [classified(problem, root, held) for root in roots[:_MOST_SHOWN]]
        except OutOfTime as error:
            return cls(reason=str(error), cut_short=True)
        except PopdashError as error:
            return cls(reason=str(error))
        if not found and held:
            return cls(reason=f"No equilibrium was found within {held.text(problem.model.species)}.")
        if not found:
            return cls(reason="No equilibrium was found: the populations cannot be at rest.")
        return cls(found, lines=[root.points for root in roots if root.points is not None], held=held)
