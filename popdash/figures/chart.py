"""Which species a figure's axes stand for, once the totals have told the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.equilibria.held import NOTHING_HELD, Held
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem


class Chart(NamedTuple):
    """Axes on which each point is one whole state. Only then do arrows and nullclines mean anything."""

    problem: Problem
    axes: list[int]
    held: Held

    @property
    def hidden(self) -> list[int]:
        return [species for species in range(len(self.problem.start)) if species not in self.axes]

    @property
    def note(self) -> str:
        return f"Within {self.held.text(self.problem.model.species)}." if self.held else ""

    def states_at(self, points: Floats) -> Floats:
        """`points` has a column for each axis."""
        states = np.zeros((len(points), len(self.problem.start)))
        states[:, self.axes] = points
        return self.held.filled(states, self.hidden)

    def is_beyond_total(self, points: Floats) -> Mask:
        """Where a population that is not on the axes would have to be negative."""
        populations = [species for species in self.hidden if self.problem.model.populations[species]]
        return np.asarray((self.states_at(points)[:, populations] < 0).any(axis=1))


def chart_of(problem: Problem, axes: Sequence[int]) -> Chart | None:
    """None if the species on these axes leave the state open."""
    if len(axes) == len(problem.start):
        return Chart(problem, list(axes), NOTHING_HELD)
    chart = Chart(problem, list(axes), Held.of(problem))
    if len(chart.hidden) == len(chart.held) and chart.held.can_supply(chart.hidden):
        return chart
    return None


def phase_line_chart(problem: Problem) -> Chart | None:
    """For one species, or for two that share a total. Of those it prefers one that can be absent, as the infected."""
    equations = problem.model.equations
    if len(equations.species) == 1:
        return chart_of(problem, [0])
    if len(equations.species) == 2 and chart_of(problem, [0]) and chart_of(problem, [1]):
        first, second = equations.per_capita
        return chart_of(problem, [1 if second and not first else 0])
    return None
