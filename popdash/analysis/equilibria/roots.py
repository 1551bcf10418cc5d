"""What the solvers of the equilibrium conditions are given, and what they give back."""

from typing import NamedTuple

from popdash.analysis.equilibria.conditions import EquilibriumConditions, Mask
from popdash.solvers.codegen.native import Floats


class RootProblem(NamedTuple):
    """The conditions to solve, and what is known about each species beforehand."""

    conditions: EquilibriumConditions
    params: Floats
    positive: Mask  # which species may not be negative
    typical: Floats  # a size above zero for each species, which stands in for its unit


class Root(NamedTuple):
    """A state that meets the conditions.

    With a `dimension` above 0 it stands for a whole family of them: 1 for a line or a curve, 2 for a plane.
    """

    state: Floats
    dimension: int = 0
    points: Floats | None = None  # for dimension 1, states in order along it, for drawing
