"""The conditions for equilibrium, compiled once for each model."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.models.language.calculus import add, jacobian, multiply
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, constant, depending_on, fold, names_in, node
from popdash.solvers.codegen.native import CACHE_SIZE, Floats, Native

Mask = NDArray[np.bool_]
ROOT_TOLERANCE = 1e-12  # relative to the terms that cancel


def term_sizes(roots: Sequence[Node]) -> list[Node]:
    """The size of what cancels in each expression. A true root is tiny beside it; a pole or a fading tail is not."""

    def size(current: Node, sizes: list[Node]) -> Node:
        match current.op:
            case "+" | "-":
                return add(*sizes)
            case "*":
                return multiply(*sizes)
            case "/":
                return node("/", sizes[0], node("abs", current.args[1]))
            case "if":
                return node("if", current.args[0], *sizes[1:])
            case "neg" | "abs":
                return sizes[0]
            case "^" if current.args[1].op == "number" and current.args[1].value > 0:
                return node("^", sizes[0], current.args[1])
            case "sin" | "cos" | "tan" | "sinh" | "tanh":
                return add(node("abs", current), node("min", sizes[0], constant(1)))
            case "log" | "log10":
                return add(node("abs", current), constant(1))
        return node("abs", current)

    return fold(roots, size)


class Balance(NamedTuple):
    """For each species one condition: its per-capita rate if it has one, otherwise its rate.

    `native` gives the n conditions, their n term sizes and their Jacobian.
    """

    native: Native
    factored: Mask
    linear: bool

    def at(self, states: Floats, params: Floats) -> tuple[Floats, Floats, Floats]:
        values, n = self.native(0.0, states, params), len(self.factored)
        return values[..., :n], values[..., n : 2 * n], values[..., 2 * n :].reshape(*values.shape[:-1], n, n)

    def holds(self, states: Floats, params: Floats, binding: Mask, tolerance: float = ROOT_TOLERANCE) -> Mask:
        """Whether every `binding` condition is met at each state."""
        values, sizes, _ = self.at(states, params)
        met = (np.abs(values) <= tolerance * sizes) & np.isfinite(sizes)
        return np.asarray((met | ~binding).all(axis=-1))

    def binding(self, present: Mask) -> Mask:
        """An absent species with a per-capita rate is at rest whatever that rate is."""
        return present | ~self.factored


@lru_cache(maxsize=CACHE_SIZE)
def balance_of(equations: Equations) -> Balance:
    conditions = equations.conditions
    slopes = jacobian(conditions, equations.species)
    native = Native([*conditions, *term_sizes(conditions), *slopes], equations.species, list(equations.params))
    stepped = any(part.op in ("heav", "mod", "if") for part in depending_on(conditions, equations.species))
    linear = not stepped and set(names_in(slopes)).isdisjoint(equations.species)
    return Balance(native, np.array([growth is not None for growth in equations.per_capita]), linear)
