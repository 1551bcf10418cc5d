"""The states that share a start's totals, and the equations as they look from within them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popdash.analysis.totals import Total, totals_of
from popdash.analysis.weights import are_independent
from popdash.models.language.expansion import CANCELLED
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem
from popdash.wording import listing, number

_SHOWN_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Held:
    """Totals that keep their values. Each makes one species *dependent*: it is whatever the others leave."""

    totals: tuple[Total, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Held":
        return cls(totals_of(problem))

    def __len__(self) -> int:
        return len(self.totals)

    @cached_property
    def weights(self) -> Floats:
        """Shape (totals, species)."""
        return np.array([total.weights for total in self.totals])

    @cached_property
    def values(self) -> Floats:
        return np.array([total.value for total in self.totals])

    def after(self, params: Floats) -> Floats:
        """The parameters of the equilibrium conditions: the model's, then the weights, then the values."""
        return np.concatenate([params, self.weights.ravel(), self.values])

    def can_supply(self, dependent: list[int]) -> bool:
        """Whether the totals tell these species from the others."""
        return are_independent([self.weights[:, species] for species in dependent], CANCELLED)

    def filled(self, states: Floats, dependent: list[int]) -> Floats:
        """Rows of `states`, with the dependent species at what the totals leave for them."""
        states = states.copy()
        if dependent:
            states[:, dependent] = 0
            left_over = self.values - states @ self.weights.T
            left_over[np.abs(left_over) <= CANCELLED * np.abs(self.values)] = 0
            states[:, dependent] = left_over @ np.linalg.inv(self.weights[:, dependent]).T
        return states

    def moves(self, state: Floats) -> tuple[list[int], Floats]:
        """The independent species, and a column for each: how all species move when it rises by 1.

        The largest members are made dependent, since a rare one would be a small difference of large numbers.
        If the totals fix every species then nothing can move, and they are ignored.
        """
        count = len(state)
        if len(self) in (0, count):
            return list(range(count)), np.eye(count)
        dependent: list[int] = []
        for species in np.argsort(-np.abs(self.weights * state).max(axis=0), kind="stable").tolist():
            if len(dependent) < len(self) and self.can_supply([*dependent, species]):
                dependent.append(species)
        independent = [species for species in range(count) if species not in dependent]
        moves = np.eye(count)[:, independent]
        moves[dependent] = -np.linalg.solve(self.weights[:, dependent], self.weights[:, independent])
        return independent, moves

    def within(self, jacobian: Floats, state: Floats) -> Floats:
        """The Jacobian of the independent species, by the chain rule. It lacks the modes that would change a total."""
        if not self:
            return jacobian
        independent, moves = self.moves(state)
        slopes = jacobian[independent] @ moves
        sizes = np.abs(jacobian[independent]) @ np.abs(moves)
        return np.where(np.abs(slopes) < CANCELLED * sizes, 0, slopes)

    def text(self, species: tuple[str, ...]) -> str:
        """Such as "S + I = 1,000"."""
        return listing(_equation(total, species) for total in self.totals)


NOTHING_HELD = Held()


def _equation(total: Total, species: tuple[str, ...]) -> str:
    words = []
    for name, weight in zip(species, total.weights, strict=True):
        if weight:
            words.append("+" if weight > 0 else "−")
            factor = number(abs(weight), _SHOWN_DIGITS)
            words.append(name if factor == "1" else f"{factor} {name}")
    return " ".join([*words[1:], "=", number(total.value, _SHOWN_DIGITS)])


def held_sentence(problem: Problem, held: Held) -> str:
    """Which totals an analysis keeps to."""
    if not held:
        return ""
    sums = held.text(problem.model.species)
    if all(total.everywhere for total in held.totals):
        return f"All within {sums}, which the start fixes and the equations conserve."
    return f"All within {sums}, which holds for this start but not for every other."
