"""The conditions for equilibrium, compiled once for each model.

A species x whose change has the form x g rests in two ways: it is absent, or its per-capita change g is zero. Such a
species is called *factored*, and its condition is g = 0. Solving for g and not for x g keeps a search from sliding
to x = 0. For any other species the condition is that its whole change is zero.

Each total that is held adds the condition that it has its value. The conditions then outnumber the species, but do not
contradict each other: within a total, one species rests as soon as all the others do.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from popdash.analysis.dynamics import Dynamics, dynamics_of
from popdash.models.language.calculus import add, jacobian, multiply, subtract, total
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, constant, depending_on, fold, names_in, node, symbol
from popdash.models.model import Model
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native, compile_outputs

Mask = NDArray[np.bool_]

# How near zero a condition must be, as a share of the terms that cancel in it.
ROOT_TOLERANCE = 1e-12  # at a root polished by Newton's method: some thousands of round-offs
LOOSE_TOLERANCE = 1e-10  # at a state that was solved for from other conditions, or in one pass
TINY = 1e-300  # stands in for a size of zero that is to be divided by
_SWITCHES = ("heav", "mod", "if")  # their slope can be constant though they are not linear


def term_sizes(expressions: Sequence[Node]) -> list[Node]:
    """For each expression the size of the terms that cancel in it: |a| + |b| for a - b, and so on.

    "Near zero" has no meaning without a scale, and this one does not depend on units. At a true root the value is
    tiny beside it. In a tail that only fades, such as exp(-x), the value is as large as its terms.
    """

    def size(current: Node, argument_sizes: list[Node]) -> Node:
        match current.op:
            case "+" | "-":
                return add(*argument_sizes)
            case "*":
                return multiply(*argument_sizes)
            case "/":
                return node("/", argument_sizes[0], node("abs", current.args[1]))
            case "if":
                return node("if", current.args[0], *argument_sizes[1:])
            case "neg" | "abs":
                return argument_sizes[0]
            case "^" if current.args[1].op == "number" and current.args[1].value > 0:
                return node("^", argument_sizes[0], current.args[1])
            case "sin" | "cos" | "tan" | "sinh" | "tanh" | "atan":
                # These cross zero with a slope of 1, so they inherit the round-off of their argument.
                return add(node("abs", current), node("min", argument_sizes[0], constant(1)))
            case "log" | "log10":
                # A logarithm crosses zero where its argument is 1.
                return add(node("abs", current), constant(1))
        return node("abs", current)

    return fold(expressions, size)


def _total_conditions(species: Sequence[str], count: int) -> tuple[list[Node], list[str]]:
    """w·x - value for each total, and the names of the weights and values, which no model can use."""
    weights = [[f"weight {index} {name}" for name in species] for index in range(count)]
    values = [f"value {index}" for index in range(count)]
    conditions = []
    for row, value in zip(weights, values, strict=True):
        weighted = total(map(multiply, map(symbol, row), map(symbol, species)))
        conditions.append(subtract(weighted, symbol(value)))
    return conditions, [name for row in weights for name in row] + values


class EquilibriumConditions:
    """One condition for each of a model's species, then one for each total. `conditions_of` gives a model's.

    `factored` marks the species whose condition is their per-capita change.
    `linear` says whether every condition is linear in the species, as in Lotka-Volterra models.
    `native` computes the conditions, then their term sizes, then their Jacobian row by row.
    With totals, the parameters are those that `Held.after` gives.
    """

    def __init__(self, dynamics: Dynamics, equations: Equations, totals: int) -> None:
        self.dynamics = dynamics
        self._equations = equations
        self._changes = dynamics.changes(equations)
        per_capita = dynamics.per_capita_changes(equations)
        self.factored: Mask = np.array([growth is not None for growth in per_capita])
        self.expressions = tuple(growth or change for growth, change in zip(per_capita, self._changes, strict=True))

        species = equations.species
        of_totals, further_params = _total_conditions(species, totals)
        self._always_binding = np.full(totals, True)
        conditions = [*self.expressions, *of_totals]
        self._count = len(conditions)
        slopes = jacobian(conditions, species)
        outputs = [*conditions, *term_sizes(conditions), *slopes]
        self.native = Native(outputs, species, [*equations.params, *further_params])

        has_switch = any(part.op in _SWITCHES for part in depending_on(self.expressions, species))
        has_constant_slopes = set(names_in(slopes)).isdisjoint(species)
        self.linear = has_constant_slopes and not has_switch

    def at(self, states: Floats, params: Floats) -> tuple[Floats, Floats, Floats]:
        """The conditions' values, their term sizes and their Jacobian, at one state or at many."""
        n = self._count
        outputs = self.native(0.0, states, params)
        values = outputs[..., :n]
        sizes = outputs[..., n : 2 * n]
        slopes = outputs[..., 2 * n :].reshape(*outputs.shape[:-1], n, len(self.factored))
        return values, sizes, slopes

    def values(self, state: Floats, params: Floats) -> Floats:
        """The conditions' values alone, at one state."""
        return self.native(0.0, state, params)[: self._count]

    def binding(self, present: Mask) -> Mask:
        """Which conditions must be met. A factored species that is absent rests whatever its per-capita change."""
        return np.concatenate([present | ~self.factored, self._always_binding])

    def hold(self, states: Floats, params: Floats, binding: Mask, tolerance: float = ROOT_TOLERANCE) -> Mask:
        """Whether every `binding` condition is met, at each state."""
        values, sizes, _ = self.at(states, params)
        met = (np.abs(values) <= tolerance * sizes) & np.isfinite(sizes)
        return np.asarray((met | ~binding).all(axis=-1))

    def relative_slopes(self, state: Floats, params: Floats, rows: Mask) -> Floats:
        """The Jacobian of the conditions in `rows`, free of units, with a column for each species that is present.

        An entry is the response of a condition, as a share of its terms, to a relative change in a species.
        """
        present = state != 0
        _, sizes, slopes = self.at(state, params)
        return slopes[np.ix_(rows, present)] * state[present] / np.maximum(sizes[rows], TINY)[:, None]

    def changes(self, states: Floats, params: Floats, t: Floats | float = 0.0) -> Floats:
        """Every species' whole change, at one state or at many."""
        return compile_outputs(self._equations, self._changes)(t, states, params)

    def jacobian(self, state: Floats, params: Floats) -> Floats:
        """The Jacobian of the whole changes, which decides stability."""
        entries = compile_outputs(self._equations, self._jacobian_entries)(0.0, state, params)
        return entries.reshape(len(state), len(state))

    @cached_property
    def _jacobian_entries(self) -> tuple[Node, ...]:
        return tuple(jacobian(self._changes, self._equations.species))


_compiled_conditions = lru_cache(maxsize=CACHE_SIZE)(EquilibriumConditions)


def conditions_of(model: Model, totals: int = 0) -> EquilibriumConditions:
    return _compiled_conditions(dynamics_of(model), model.equations, totals)
