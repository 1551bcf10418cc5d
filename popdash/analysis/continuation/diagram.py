"""A bifurcation diagram: branches of equilibria, and the points at which their stability changes."""

from dataclasses import dataclass
from enum import StrEnum

from popdash.analysis.equilibria.conditions import Mask
from popdash.solvers.codegen.native import Floats


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in order along one curve."""

    values: Floats  # of the parameter, shape (points,)
    states: Floats  # shape (points, species)
    stable: Mask  # shape (points,)


class PointKind(StrEnum):
    FOLD = "fold"  # two equilibria meet and vanish
    BRANCH = "branch"  # two branches cross, as where a species becomes able to invade
    HOPF = "hopf"  # swings begin to grow

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


@dataclass(frozen=True, eq=False)
class Point:
    """A bifurcation: the parameter's value, and the equilibrium whose stability changes there."""

    kind: PointKind
    value: float
    state: Floats


@dataclass(frozen=True, eq=False)
class Diagram:
    """`points` are in the order of their values."""

    branches: list[Branch]
    points: list[Point]
    too_many_branches: bool = False  # only some were followed
    cut_short: bool = False  # the time budget ended first; having no branches or no points then proves nothing

    @property
    def complete(self) -> bool:
        return not (self.too_many_branches or self.cut_short)
