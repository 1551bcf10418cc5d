"""Every equilibrium without a negative population, those on the axes included."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import product

import numpy as np

from popdash.analysis.equilibria.conditions import EquilibriumConditions, Mask, conditions_of
from popdash.analysis.equilibria.kinds import EquilibriumKind, eigenvalues_at, kind_of
from popdash.analysis.equilibria.roots import Root, linear_root, searched_roots
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import listing

_STARTS = 3000


class SearchMethod(StrEnum):
    LINEAR_ALGEBRA = "linear algebra"
    SEARCH = "search"

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


class OutOfTime(PopdashError):
    """The time budget ended before every set of species had been tried."""


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`kind` is "node", "spiral", "saddle", "centre" or "degenerate".

    A line of equilibria is one entry with `dimension` 1, and a plane one with 2; `state` is a point of it.
    `method` is "linear algebra", which finds all, or "search".
    """

    state: Floats
    eigenvalues: Complex
    kind: EquilibriumKind
    dimension: int
    method: SearchMethod

    @property
    def stable(self) -> bool:
        """Whether every small disturbance dies away, as far as the eigenvalues can tell."""
        return bool((self.eigenvalues.real < 0).all())


def require_autonomous(model: Model) -> None:
    if model.equations.depends_on_time:
        raise PopdashError(
            "The rates depend on t, so no state stays at rest and there are no equilibria. "
            "Take t out of the equations to find those of the unforced model."
        )


def typical_sizes(problem: Problem) -> Floats:
    sizes = np.abs([*problem.start.values()])
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def never_negative(problem: Problem) -> Mask:
    model = problem.model
    signed = () if model.units else model.equations.signed_with(problem.params, problem.start)
    return np.array([name not in signed for name in model.species])


def roots_of(problem: Problem, starts: int = _STARTS, positive: Mask | None = None) -> list[Root]:
    """Every set of species is tried in turn, the largest first."""
    model, params, typical = problem.model, problem.param_array, typical_sizes(problem)
    balance, rates = conditions_of(model), compile_outputs(model.equations, model.equations.rates)
    positive = never_negative(problem) if positive is None else positive
    sets = np.array(sorted(product((True, False), repeat=len(positive)), key=sum, reverse=True))
    roots: list[Root] = []
    edges: list[Root] = []
    for present in sets:
        if out_of_time():
            raise OutOfTime("There are too many sets of species to search here. Use popdash.equilibria in Python.")
        with np.errstate(all="ignore"):
            if not present.any():
                origin = np.zeros(len(present))
                found = [Root(origin)] if balance.hold(origin, params, ~balance.factored) else []
            elif balance.linear:
                found = linear_root(balance, params, present, positive, typical)
            else:
                count = int(np.clip(starts * 2.0 ** (present.sum() - 1) / 2.5 ** len(present), 8, starts / 10))
                found = searched_roots(balance, params, present, positive, typical, count)
        for root in found:
            if np.isfinite(rates(0.0, root.state, params)).all():
                (edges if any(_on(root, family, balance, params) for family in roots) else roots).append(root)
    for index, root in enumerate(roots):
        # A line is named by an end, which is a definite state.
        ends = [edge.state for edge in edges if root.dimension == 1 and _on(edge, root, balance, params)]
        roots[index] = root._replace(state=ends[0]) if ends else root
    return sorted(roots, key=_order)


def _order(root: Root) -> tuple[float, ...]:
    """Fewest species first, then nearest zero. Sizes are rounded so that a mirror pair goes by its signs."""
    sizes = (float(f"{abs(value):.8g}") for value in root.state)
    return (int(np.count_nonzero(root.state)), *(root.state == 0), *sizes, *root.state)


def _on(root: Root, family: Root, balance: EquilibriumConditions, params: Floats) -> bool:
    """Whether a root with fewer species is the edge of a family."""
    members = family.state != 0
    inside = family.dimension > root.dimension and members[root.state != 0].all()
    return bool(inside and balance.hold(root.state, params, balance.binding(members), 1e-10))


def unsearched_signs(problem: Problem) -> str:
    """For a typed model, which variables were taken for populations."""
    names = [name for name, positive in zip(problem.start, never_negative(problem), strict=True) if positive]
    if problem.model.units or not names:
        return ""
    return f"Negative values of {listing(names)} were not searched: start below 0 to include them."


def classified(problem: Problem, root: Root) -> Equilibrium:
    eigenvalues = eigenvalues_at(problem, root.state)
    eigenvalues[np.abs(eigenvalues).argsort()[: root.dimension]] = 0
    method = SearchMethod.LINEAR_ALGEBRA if conditions_of(problem.model).linear else SearchMethod.SEARCH
    return Equilibrium(root.state + 0.0, eigenvalues, kind_of(problem, root.state, eigenvalues), root.dimension, method)


def equilibria(model: Model, params: Mapping[str, float] | None = None) -> list[Equilibrium]:
    """Fewest species first. Only a variable that can change sign may be negative in them."""
    problem = pose(model, params)
    require_autonomous(model)
    return [classified(problem, root) for root in roots_of(problem)]


@dataclass(frozen=True)
class Equilibria:
    """The equilibria, or why there are none to show."""

    equilibria: list[Equilibrium] = field(default_factory=list)
    lines: list[Floats] = field(default_factory=list)
    reason: str = ""
    cut_short: bool = False  # the time budget ended first, so there may be equilibria though none is listed

    @classmethod
    def of(cls, problem: Problem) -> "Equilibria":
        try:
            require_autonomous(problem.model)
            roots = roots_of(problem)
            found = [classified(problem, root) for root in roots[:200]]
        except PopdashError as error:
            return cls(reason=str(error), cut_short=isinstance(error, OutOfTime))
        lines = [root.points for root in roots if root.points is not None]
        return cls(found, lines, "" if found else "No equilibrium was found: the populations cannot be at rest.")
