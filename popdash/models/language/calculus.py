"""Derivatives and per-capita rates of expression trees."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce

from popdash.models.language.expression import ONE, TWO, ZERO, Node, constant, fold, node, symbol

# Arithmetic on trees that leaves out what has no effect, such as + 0 and * 1.
# The rules for derivatives make many such terms, and a derivative that is zero must be recognisable as ZERO.


def add(left: Node, right: Node) -> Node:
    if left is ZERO:
        return right
    if right is ZERO:
        return left
    return node("+", left, right)


def total(terms: Iterable[Node]) -> Node:
    return reduce(add, terms, ZERO)


def negate(operand: Node) -> Node:
    if operand.op == "number":
        return constant(-operand.value)
    return node("neg", operand)


def subtract(left: Node, right: Node) -> Node:
    if left.op == right.op == "number":
        return constant(left.value - right.value)
    if right is ZERO:
        return left
    if left is ZERO:
        return negate(right)
    return node("-", left, right)


def multiply(left: Node, right: Node) -> Node:
    if left is ZERO or right is ZERO:
        return ZERO
    if left is ONE:
        return right
    if right is ONE:
        return left
    return node("*", left, right)


def divide(left: Node, right: Node) -> Node:
    if left is ZERO or right is ONE:
        return left
    return node("/", left, right)


def power(base: Node, exponent: Node) -> Node:
    if exponent is ZERO:
        return ONE
    if exponent is ONE:
        return base
    return node("^", base, exponent)


def simplified(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """The expressions with some parts replaced, and without what a zero or a one then makes idle."""
    arithmetic = {"+": add, "-": subtract, "*": multiply, "/": divide, "^": power}

    def replace(current: Node, args: list[Node]) -> Node:
        if current in replacements:
            return replacements[current]
        if tuple(args) == current.args:
            return current
        if current.op == "neg":
            return negate(*args)
        if current.op == "if" and args[0].op == "number":
            return args[2] if args[0] is ZERO else args[1]
        if current.op in arithmetic:
            return arithmetic[current.op](*args)
        return node(current.op, *args)

    return fold(roots, replace)


def _at_least(left: Node, right: Node) -> Node:
    """1 where left ≥ right, and 0 elsewhere."""
    return node("heav", subtract(left, right))


def _power_partials(f: Node, u: Node, v: Node) -> tuple[Node, Node]:
    """For f = u^v, ∂f/∂u = v u^(v - 1). And as f = exp(v ln u), ∂f/∂v = f ln u."""
    by_base = multiply(v, power(u, subtract(v, ONE)))
    by_exponent = multiply(f, node("log", u))
    return by_base, by_exponent


def _either(first_is_chosen: Node) -> tuple[Node, Node]:
    """min and max move with the argument that they choose, and not at all with the other."""
    return first_is_chosen, subtract(ONE, first_is_chosen)


# For f = operation(u) or operation(u, v): the partial derivatives ∂f/∂u and ∂f/∂v.
# At a kink the slope is that of one side, and a jump counts as flat.
_PARTIALS: dict[str, Callable[..., tuple[Node, ...]]] = {
    "^": _power_partials,
    "exp": lambda f, u: (f,),
    "log": lambda f, u: (divide(ONE, u),),
    "log10": lambda f, u: (divide(constant(1 / math.log(10)), u),),  # f = ln u / ln 10
    "sqrt": lambda f, u: (divide(constant(0.5), f),),
    "abs": lambda f, u: (subtract(multiply(TWO, node("heav", u)), ONE),),  # the sign of u
    "heav": lambda f, u: (ZERO,),
    "sin": lambda f, u: (node("cos", u),),
    "cos": lambda f, u: (negate(node("sin", u)),),
    "tan": lambda f, u: (add(ONE, multiply(f, f)),),  # 1 + tan² u
    "sinh": lambda f, u: (node("cosh", u),),
    "cosh": lambda f, u: (node("sinh", u),),
    "tanh": lambda f, u: (subtract(ONE, multiply(f, f)),),  # 1 - tanh² u
    "atan": lambda f, u: (divide(ONE, add(ONE, multiply(u, u))),),
    "min": lambda f, u, v: _either(_at_least(v, u)),
    "max": lambda f, u, v: _either(_at_least(u, v)),
    "mod": lambda f, u, v: (ONE, divide(subtract(f, u), v)),  # f = u - n v for a whole n, so ∂f/∂v = -n = (f - u)/v
}


def _can_be_steep(current: Node) -> bool:
    """Whether an operation can have a finite value and an infinite slope, as sqrt(x) has at 0."""
    if current.op == "^":
        exponent = current.args[1]
        return exponent.op != "number" or 0 < exponent.value < 1
    return current.op == "sqrt"


def derivatives(roots: Sequence[Node], name: str) -> list[Node]:
    """The derivative of each root with respect to `name`."""
    variable = symbol(name)
    steep: set[Node] = set()  # the nodes whose slope may be infinite

    def through(second: Node, term: Node, first: Node) -> Node:
        """The `term` of the slope of a product or a quotient that comes from the change in its `second` part.

        Where the first part passes smoothly through zero, the term's limit is zero however steep the second is.
        Computed as it stands it would be 0 times infinity, as for x (1 - sqrt(x)) at 0.
        """
        if second in steep and (first not in steep or per_capita(first, name)):
            return node("if", first, term, ZERO)
        return term

    def differentiate(current: Node, slopes: list[Node]) -> Node:
        """`slopes` are the derivatives of the node's arguments."""
        if current is variable:
            return ONE
        if all(slope is ZERO for slope in slopes):
            return ZERO
        if _can_be_steep(current) or not steep.isdisjoint(current.args):
            steep.add(current)
        match current.op:
            case "*":
                u, v = current.args
                return add(through(u, multiply(v, slopes[0]), v), through(v, multiply(u, slopes[1]), u))
            case "+":
                return add(*slopes)
            case "-":
                return subtract(*slopes)
            case "neg":
                return negate(*slopes)
            case "if":
                # The slope of the branch that is taken.
                condition = current.args[0]
                return node("if", condition, *slopes[1:])
            case "/":
                # For f = u/v, f' = (u' v - u v')/v² = (u' - f v')/v. The second form has no v² to overflow.
                numerator_slope, denominator_slope = slopes
                numerator, denominator = current.args
                by_denominator = through(denominator, multiply(current, denominator_slope), numerator)
                return divide(subtract(numerator_slope, by_denominator), denominator)
        # The chain rule: f' = ∂f/∂u u' + ∂f/∂v v'.
        partials = _PARTIALS[current.op](current, *current.args)
        return total(multiply(partial, slope) for partial, slope in zip(partials, slopes, strict=True))

    return fold(roots, differentiate)


def jacobian(roots: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """The Jacobian's entries, row by row. Row i, column j is the derivative of root i with respect to name j."""
    columns = [derivatives(roots, name) for name in names]
    rows = zip(*columns, strict=True)
    return [entry for row in rows for entry in row]


def per_capita(rate: Node, name: str) -> Node | None:
    """The g of rate = name * g, or None unless every term has `name` as a factor.

    The factor is taken out of the tree and not divided out, so g is also defined where the species is absent.
    There it is the rate at which the species would invade.
    """
    return without_factor(rate, symbol(name))


def without_factor(rate: Node, variable: Node) -> Node | None:
    """The same for any factor x, such as 1 - p."""

    def quotient(current: Node, quotients: list[Node | None]) -> Node | None:
        """`quotients` are the node's arguments over x, with None for one that has no factor x."""
        if current is variable:
            return ONE
        if current is ZERO:
            return ZERO
        match current.op, quotients:
            case "+", [Node() as a, Node() as b]:  # x a + x b = x (a + b)
                return add(a, b)
            case "-", [Node() as a, Node() as b]:
                return subtract(a, b)
            case "neg", [Node() as a]:
                return negate(a)
            case "*", [Node() as a, _]:  # (x a) v = x (a v)
                return multiply(a, current.args[1])
            case "*", [_, Node() as b]:  # u (x b) = x (u b)
                return multiply(current.args[0], b)
            case "/", [Node() as a, _]:  # (x a)/v = x (a/v)
                return divide(a, current.args[1])
            case "^", [Node() as a, _]:  # (x a)^n = x a (x a)^(n - 1)
                base, exponent = current.args
                # With n below 1, g is infinite at x = 0, and the species can reach zero in finite time.
                if exponent.op == "number" and exponent.value >= 1:
                    return multiply(a, power(base, subtract(exponent, ONE)))
        return None

    [growth] = fold([rate], quotient)
    return growth
