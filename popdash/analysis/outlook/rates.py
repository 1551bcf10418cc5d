"""The rates near a state: their values, the size of their terms, and their Jacobian."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask, term_sizes
from popdash.models.language.calculus import derivatives
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, apply, fold
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native, compile_outputs
from popdash.solvers.ode.loops import EPSILON

# A sum is zero, as far as floats can tell, if it is below this share of its terms. Each operation adds half a
# spacing of floats, and a rate has some tens of operations.
ROUND_OFF = 32 * EPSILON
_VISIBLE = 100 * ROUND_OFF
_NO_PARAMS = np.empty(0)


class Local(NamedTuple):
    """The first axis is the state. `growth` is per capita for a species with x' = x g, and otherwise its rate."""

    growth: Floats
    growth_terms: Floats
    rates: Floats
    rate_terms: Floats
    jacobian: Floats
    jacobian_terms: Floats

    def at_rest(self, tolerance: float = ROUND_OFF) -> Mask:
        """For each state and species."""
        return np.asarray((np.abs(self.rates) <= tolerance * self.rate_terms) & np.isfinite(self.rate_terms))

    def all_at_rest(self) -> Mask:
        """For each state."""
        return np.asarray(self.at_rest().all(axis=1))


class Rates:
    """Compiled so that each state may have parameters of its own, as the cells of a map do."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.factored: Mask = np.array([growth is not None for growth in equations.per_capita])
        self.growth = equations.conditions
        outputs = [*self.growth, *term_sizes(self.growth), *equations.jacobian, *term_sizes(equations.jacobian)]
        self._native = Native(outputs, [*equations.species, *equations.params], [])

    def at(self, states: Floats, params: Floats, t: Floats | float = 0.0) -> Local:
        """`states` has shape (states, species). `params` is one row for all, or one for each."""
        count, n = states.shape
        inputs = np.empty((count, n + params.shape[-1]))
        inputs[:, :n], inputs[:, n:] = states, params
        outputs = self._native(t, inputs, _NO_PARAMS)
        growth, terms = outputs[:, :n], outputs[:, n : 2 * n]
        matrices = outputs[:, 2 * n :].reshape(count, 2, n, n)
        factors = np.where(self.factored, states, 1.0)
        return Local(growth, terms, growth * factors, terms * np.abs(factors), matrices[:, 0], matrices[:, 1])

    def own_effects(self, states: Floats, params: Floats, t: Floats) -> Floats:
        """The slope of each species' growth with respect to itself."""
        return compile_outputs(self.equations, self._own_effects)(t, states, params)

    def loses_a_term(self, states: Floats, params: Floats) -> Mask:
        """For each state, whether some term of a rate is too small to show beside the others."""
        values = dict(zip([*self.equations.species, *self.equations.params], [*states.T, *params.T], strict=True))

        def with_least_term(part: Node, arguments: list[tuple[Any, Any]]) -> tuple[Any, Any]:
            if not arguments:
                value = part.value if part.op == "number" else values[part.value]
                return value, np.abs(value)
            value = apply(part.op, [each for each, _ in arguments])
            first, last = arguments[0][1], arguments[-1][1]
            match part.op:
                case "+" | "-":
                    return value, np.where((first == 0) | (last == 0), first + last, np.minimum(first, last))
                case "*":
                    return value, first * last
                case "/":
                    return value, first / np.abs(arguments[1][0])
                case "neg":
                    return value, first
            return value, np.abs(value)

        least = np.array(
            [np.broadcast_to(each, len(states)) for _, each in fold(self.equations.rates, with_least_term)]
        )
        return np.asarray((_VISIBLE * self.at(states, params).rate_terms > least.T).any(axis=1))

    @cached_property
    def _own_effects(self) -> tuple[Node, ...]:
        pairs = zip(self.growth, self.equations.species, strict=True)
        return tuple(derivatives([growth], name)[0] for growth, name in pairs)


rates_of = lru_cache(maxsize=CACHE_SIZE)(Rates)
