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


class Omission(StrEnum):
    """What a diagram left out. Where there is any, a missing branch or point proves nothing."""

    FAMILIES = "families"  # lines or planes of equilibria, which sweep out more than a curve
    NONE_FOUND = "none found"  # with no branch to follow, equilibria at a single value cannot come to light
    STOPPED = "stopped"  # the rest of a branch that could not be followed to its end
    CROSSING = "crossing"  # whatever crosses at a branch point
    NO_SLOPE = "no slope"  # the stability of equilibria at which the Jacobian is undefined
    JUMP = "jump"  # a change of stability at a switch or a pole, which is none of the kinds of point
    TOO_MANY = "too many"  # only some branches were followed
    TIME = "time"  # the time budget ended first

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


@dataclass(frozen=True, eq=False)
class Diagram:
    """`points` are in the order of their values."""

    branches: list[Branch]
    points: list[Point]
    complete: bool = True  # False if anything was left out
    left_out: tuple[Omission, ...] = ()

    @property
    def too_many_branches(self) -> bool:
        return Omission.TOO_MANY in self.left_out

    @property
    def cut_short(self) -> bool:
        return Omission.TIME in self.left_out
