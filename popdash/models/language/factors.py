"""What the factors of a rate say about a population that is very rare, or very close to a ceiling."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from popdash.models.language.calculus import (
    add,
    derivatives,
    divide,
    multiply,
    negate,
    per_capita,
    power,
    simplified,
    subtract,
    total,
    without_factor,
)
from popdash.models.language.expansion import Expander
from popdash.models.language.expression import ONE, ZERO, Node, constant, evaluate, fold, names_in, node, symbol, walk

_HALF = constant(0.5)
_ZERO_AT_ZERO = ("sqrt", "abs", "sin", "tan", "sinh", "tanh", "atan")
_NEVER_NEGATIVE = ("exp", "sqrt", "abs", "heav", "cosh")
_KEEP_THE_SIGN = ("name", "+", "*", "/", "^", "min", "max", "tanh", "atan")
# exp of more would soon overflow, and a term that is switched off would then give 0 * inf.
_LARGEST_EXPONENT = constant(600)
_CLEARLY_LEFT = 1e-6  # relative: a remainder so large is not round-off
_DIVIDED_POWERS = range(1, 9)  # a higher one would make a very long quotient


def at_zero(roots: Sequence[Node], names: Collection[str]) -> list[Node]:
    """The expressions with `names` set to zero, and without the terms that then vanish."""

    def simplify(current: Node, args: list[Node]) -> Node:
        match current.op:
            case "name" if current.value in names:
                return ZERO
            case "+":
                return add(*args)
            case "-":
                return subtract(*args)
            case "neg":
                return negate(*args)
            case "*":
                return multiply(*args)
            case "/":
                return divide(*args)
            case "^" if args[0] is ZERO and args[1].op == "number" and args[1].value > 0:
                return ZERO
            case op if op in _ZERO_AT_ZERO and args[0] is ZERO:
                return ZERO
        return node(current.op, *args, value=current.value)

    return fold(roots, simplify)


def plainly_not_negative(root: Node) -> bool:
    """Whether an expression cannot be negative as long as none of its names is. False means only "not sure"."""

    def sure(current: Node, args: list[bool]) -> bool:
        if current.op == "number":
            return bool(current.value >= 0)
        return current.op in _NEVER_NEGATIVE or (current.op in _KEEP_THE_SIGN and all(args))

    return fold([root], sure)[0]


def exponent_of(part: Node) -> Node:
    return _HALF if part.op == "sqrt" else part.args[1]


def roots_of(rates: Sequence[Node], name: str) -> list[Node]:
    """The square roots and possibly fractional powers whose base has `name` as a factor."""
    found = []
    for part in walk(rates):
        if part.op not in ("sqrt", "^"):
            continue
        exponent = exponent_of(part)
        whole = exponent.op == "number" and exponent.value.is_integer()
        if not whole and per_capita(part.args[0], name) is not None:
            found.append(part)
    return found


# An expression as a sum of terms c exp(L), given as {L: c}. L is made of logarithms of populations.
_Terms = dict[Node, Node]


def _sum(left: _Terms, right: _Terms) -> _Terms:
    return left | {exponent: add(left.get(exponent, ZERO), factor) for exponent, factor in right.items()}


def _negated(terms: _Terms) -> _Terms:
    return {exponent: negate(factor) for exponent, factor in terms.items()}


def _product(current: Node, left: _Terms, right: _Terms, own: Node) -> _Terms:
    """Only one side is opened up: one that cancels the division if there is one, and else the one with populations."""
    if len(left) == len(right) == 1 and own not in left and own not in right:
        [(first, a)], [(second, b)] = left.items(), right.items()
        return {add(first, second): multiply(a, b)}
    opened, other = left, current.args[1]
    if set(left) != {own} and (set(right) == {own} or set(left) == {ZERO} or (ZERO in left and ZERO not in right)):
        opened, other = right, current.args[0]
    return {exponent: multiply(factor, other) for exponent, factor in opened.items()}


def _terms(rate: Node, name: str, logged: Collection[str]) -> _Terms:
    own = node("log", symbol(name))

    def split(current: Node, args: list[_Terms]) -> _Terms:
        if current.op == "name" and current.value in logged:
            return {node("log", current): ONE}
        if all(set(terms) == {ZERO} for terms in args):
            return {ZERO: current}
        match current.op:
            case "+":
                return _sum(*args)
            case "-":
                return _sum(args[0], _negated(args[1]))
            case "neg":
                return _negated(args[0])
            case "*":
                return _product(current, args[0], args[1], own)
            case "/":
                return {exponent: divide(factor, current.args[1]) for exponent, factor in args[0].items()}
            case "sqrt" | "^" if len(args[0]) == 1:
                [(exponent, factor)] = args[0].items()
                if factor is not ONE:
                    factor = node("^", factor, exponent_of(current))
                return {multiply(exponent_of(current), exponent): factor}
            case "abs" | "max" if len(args[0]) == 1 and current.args[1:] in ((), (ZERO,)):
                [(exponent, factor)] = args[0].items()
                return {exponent: node(current.op, factor, *current.args[1:])}
        return {ZERO: current}

    return fold([rate], split)[0]


def has_logarithmic_form(rate: Node, name: str, populations: Collection[str]) -> bool:
    """False if a term would underflow along with the populations in it, as tanh(x) does."""
    rest = _terms(rate, name, populations).get(ZERO, ZERO)
    return set(names_in([rest])).isdisjoint(populations)


def growth_from_logarithms(rate: Node, name: str, logged: Collection[str]) -> Node:
    """rate / name, written so that it stays right when the `logged` populations are too small for a float.

    For E' = b S I - E it is b exp(ln S + ln I - ln E) - 1. The ratio of I to E is of ordinary size however rare
    both are.
    """
    own = node("log", symbol(name))

    def over_own(exponent: Node) -> Node:
        if exponent is own:
            return ONE
        return node("exp", node("min", subtract(exponent, own), _LARGEST_EXPONENT))

    terms = _terms(rate, name, logged)
    return total(multiply(factor, over_own(exponent)) for exponent, factor in terms.items())


class Ceiling(NamedTuple):
    """For x' = x (1 - x/K) g. The log odds, ln(x / (K - x)), then change at the rate g."""

    level: Node  # K, in parameters alone
    growth: Node  # g


def _divided_difference(root: Node, name: str, level: Node) -> Node | None:
    """(f(x) - f(K)) / (x - K), with the division carried out. None unless f is a ratio of polynomials in x."""
    variable = symbol(name)

    def at_level(part: Node) -> Node:
        return simplified([part], {variable: level})[0]

    def quotient(current: Node, quotients: list[Node | None]) -> Node | None:
        if current is variable:
            return ONE
        if all(each is ZERO for each in quotients):
            return ZERO
        match current.op, quotients, current.args:
            case "+", [Node() as a, Node() as b], _:
                return add(a, b)
            case "-", [Node() as a, Node() as b], _:
                return subtract(a, b)
            case "neg", [Node() as a], _:
                return negate(a)
            case "*", [Node() as a, Node() as b], (u, v):  # u v - U V = (u - U) v + U (v - V)
                return add(multiply(a, v), multiply(at_level(u), b))
            case "/", [Node() as a, Node() as b], (_, v):  # u/v - U/V = ((u - U) - U/V (v - V)) / v
                return divide(subtract(a, multiply(at_level(current), b)), v)
            case "^", [Node() as a, _], (u, n) if n.op == "number" and n.value in _DIVIDED_POWERS:
                # u^n - U^n = (u - U) (u^(n-1) + u^(n-2) U + ... + U^(n-1))
                exponents = [(constant(k), constant(n.value - 1 - k)) for k in range(int(n.value))]
                return multiply(a, total(multiply(power(u, j), power(at_level(u), k)) for j, k in exponents))
        return None

    return fold([root], quotient)[0]


def _vanishes_at(growth: Node, name: str, level: Node) -> bool:
    """Proved by seeing every term cancel. That can be slow, so one trial with arbitrary values comes first."""
    [remainder] = simplified([growth], {symbol(name): level})
    trial = {each: 1 / math.sqrt(place) for place, each in enumerate(names_in([growth]), start=2)}
    left, usual = evaluate([remainder, growth], trial)
    if abs(left) > _CLEARLY_LEFT * abs(usual):
        return False
    expander = Expander({})
    return expander.is_zero(expander.expand([remainder])[0])


def _ceiling_by_division(growth: Node, name: str, params: Collection[str]) -> Ceiling | None:
    """For a rate that is multiplied out, as s - s p is. K may be 1, or a parameter that the rate divides by."""
    divisors = [part.args[1] for part in walk([growth]) if part.op == "/"]
    for level in dict.fromkeys([ONE, *(each for each in divisors if each.op == "name" and each.value in params)]):
        if _vanishes_at(growth, name, level) and (quotient := _divided_difference(growth, name, level)):
            # (x - K) q = (1 - x/K) (-K q).
            return Ceiling(level, negate(multiply(level, quotient)))
    return None


def ceiling_of(growth: Node, name: str, params: Collection[str]) -> Ceiling | None:
    """From a per-capita rate that has a factor such as 1 - x or 1 - x/K, written out or not."""
    if name not in names_in([growth]):
        return None
    for part in walk([growth]):
        if part.op not in ("+", "-") or set(names_in([part])).difference(params) != {name}:
            continue
        [slope], [intercept] = derivatives([part], name), at_zero([part], [name])
        straight = all(each.op in ("name", "number", "+", "-", "neg", "*", "/") for each in walk([part]))
        if not straight or name in names_in([slope]) or ZERO in (slope, intercept):
            continue
        if rest := without_factor(growth, part):
            # a + b x = a (1 - x/K), with K = -a/b.
            return Ceiling(negate(divide(intercept, slope)), multiply(intercept, rest))
    return _ceiling_by_division(growth, name, params)
