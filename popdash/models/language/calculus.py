"""Derivatives and per-capita rates of expression trees."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from popdash.models.language.expression import ONE, TWO, ZERO, Node, constant, fold, node, symbol


def add(left: Node, right: Node) -> Node:
    return right if left is ZERO else left if right is ZERO else node("+", left, right)


def total(terms: Iterable[Node]) -> Node:
    return reduce(add, terms, ZERO)


def negate(operand: Node) -> Node:
    return constant(-operand.value) if operand.op == "number" else node("neg", operand)


def subtract(left: Node, right: Node) -> Node:
    if left.op == right.op == "number":
        return constant(left.value - right.value)
    return left if right is ZERO else negate(right) if left is ZERO else node("-", left, right)


def multiply(left: Node, right: Node) -> Node:
    if left is ZERO or right is ZERO:
        return ZERO
    return right if left is ONE else left if right is ONE else node("*", left, right)


def divide(left: Node, right: Node) -> Node:
    return left if left is ZERO or right is ONE else node("/", left, right)


def power(base: Node, exponent: Node) -> Node:
    return ONE if exponent is ZERO else base if exponent is ONE else node("^", base, exponent)


def _step(left: Node, right: Node) -> Node:
    return node("heav", subtract(left, right))


# Partial derivatives of each operation, given its own node and its arguments.
_PARTIALS: dict[str, Callable[..., tuple[Node, ...]]] = {
    "*": lambda f, u, v: (v, u),
    "^": lambda f, u, v: (multiply(v, power(u, subtract(v, ONE))), multiply(f, node("log", u))),
    "exp": lambda f, u: (f,),
    "log": lambda f, u: (divide(ONE, u),),
    "log10": lambda f, u: (divide(constant(1 / math.log(10)), u),),
    "sqrt": lambda f, u: (divide(constant(0.5), f),),
    "abs": lambda f, u: (subtract(multiply(TWO, node("heav", u)), ONE),),
    "heav": lambda f, u: (ZERO,),
    "sin": lambda f, u: (node("cos", u),),
    "cos": lambda f, u: (negate(node("sin", u)),),
    "tan": lambda f, u: (add(ONE, multiply(f, f)),),
    "sinh": lambda f, u: (node("cosh", u),),
    "cosh": lambda f, u: (node("sinh", u),),
    "tanh": lambda f, u: (subtract(ONE, multiply(f, f)),),
    "min": lambda f, u, v: (_step(v, u), subtract(ONE, _step(v, u))),
    "max": lambda f, u, v: (_step(u, v), subtract(ONE, _step(u, v))),
    "mod": lambda f, u, v: (ONE, divide(subtract(f, u), v)),
}


def derivatives(roots: Sequence[Node], name: str) -> list[Node]:
    """The derivative of each root with respect to `name`."""
    variable = symbol(name)

    def differentiate(current: Node, slopes: list[Node]) -> Node:
        if current is variable:
            return ONE
        if all(slope is ZERO for slope in slopes):
            return ZERO
        match current.op:
            case "+":
                return add(*slopes)
            case "-":
                return subtract(*slopes)
            case "neg":
                return negate(*slopes)
            case "if":
                return node("if", current.args[0], *slopes[1:])
            case "/":
                return divide(subtract(slopes[0], multiply(current, slopes[1])), current.args[1])
        partials = _PARTIALS[current.op](current, *current.args)
        return total(map(multiply, partials, slopes))

    return fold(roots, differentiate)


def jacobian(roots: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """The Jacobian's entries, row by row."""
    columns = [derivatives(roots, name) for name in names]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def per_capita(rate: Node, name: str) -> Node | None:
    """The g of rate = name * g, or None unless every term has `name` as a factor.

    A power counts if its exponent is a number from 1 up: below 1, zero is reached in finite time.
    """
    variable = symbol(name)

    def without_factor(current: Node, reduced: list[Node | None]) -> Node | None:
        if current is variable:
            return ONE
        if current is ZERO:
            return ZERO
        if not reduced:
            return None
        first, last = reduced[0], reduced[-1]
        left, right = current.args[0], current.args[-1]
        match current.op:
            case "+" | "-" if first and last:
                return (add if current.op == "+" else subtract)(first, last)
            case "neg" if first:
                return negate(first)
            case "*" if first:
                return multiply(first, right)
            case "*" if last:
                return multiply(left, last)
            case "/" if first:
                return divide(first, right)
            case "^" if first and right.op == "number" and right.value >= 1:
                return multiply(first, power(left, subtract(right, ONE)))
        return None

    return fold([rate], without_factor)[0]
