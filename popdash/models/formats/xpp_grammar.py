"""XPPAUT's expressions as trees, with XPPAUT's own precedence.

There, comparisons bind as tightly as powers, powers group to the left, & is a product and | a sum.
What popdash's own language lacks is spelled out with `heav`, `if` and `mod`. True is 1 and false is 0.
"""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial

from popdash.errors import PopdashError
from popdash.models.language.expression import (
    COMPARISONS,
    ONE,
    ZERO,
    Node,
    constant,
    evaluate,
    names_in,
    node,
    symbol,
    walk,
)
from popdash.models.language.grammar import BUILT_IN, MAX_NESTING, built_in_call
from popdash.models.language.shorthand import WRITTEN_OUT, is_false, is_true
from popdash.wording import quoted

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"  # a letter or an underscore, and then also digits
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_END = ""  # the token after the last one

# XPPAUT's functions that need another kind of solver, each with the feature that it belongs to.
_REFUSED = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "noise"),
    **dict.fromkeys(("sum", "shift", "ishift"), "arrays"),
    "int": "integral equations",
}


def unsupported(feature: str) -> PopdashError:
    return PopdashError(f"the file uses {feature}, which popdash cannot solve. Remove that part, or run it in XPPAUT.")


def is_positive(tree: Node, params: Mapping[str, float]) -> bool:
    """Whether this is a formula of parameters alone, with a value above zero."""
    values = {"pi": math.pi, **params}
    if any(part.op in ("call", *WRITTEN_OUT) for part in walk([tree])) or not values.keys() >= set(names_in([tree])):
        return False
    [value] = evaluate([tree], values)
    return bool(value > 0)


def _remainder(u: Node, v: Node) -> Node:
    """XPPAUT's mod takes the remainder with the sign of u, and adds v if that is below zero. For v > 0 it is ours."""
    ours = node("mod", u, v)
    both_negative = node("if", ours, node("+", ours, v), ZERO)
    by_negative = node("if", node("heav", u), node("mod", u, node("neg", v)), both_negative)
    return node("if", node("heav", v), ours, by_negative)


# The operators, from the loosest binding to the tightest. Each makes a tree from its two sides.
_SUMS, _PRODUCTS, _POWERS, _ATOMS = range(4)
_OPERATORS: dict[int, dict[str, Callable[[Node, Node], Node]]] = {
    _SUMS: {
        "+": partial(node, "+"),
        "-": partial(node, "-"),
        "|": lambda a, b: node("if", a, ONE, is_true(b)),
    },
    _PRODUCTS: {
        "*": partial(node, "*"),
        "/": partial(node, "/"),
        "&": lambda a, b: node("if", a, is_true(b), ZERO),
    },
    _POWERS: {
        "^": partial(node, "^"),
        "**": partial(node, "^"),
        **{sign: WRITTEN_OUT[sign] for sign in COMPARISONS},
    },
}
_SPELLED_OUT = {"sign": WRITTEN_OUT["sign"], "flr": WRITTEN_OUT["floor"], "ceil": WRITTEN_OUT["ceil"]}


class XppReader:
    """Reads one formula. `values` and `functions` map names in lower case to what they stand for."""

    def __init__(
        self, text: str, values: Mapping[str, Node], functions: Mapping[str, str], params: Mapping[str, float]
    ) -> None:
        self._params = params
        self._tokens: list[str] = [*_TOKEN.findall(text), _END]
        self._position = 0
        self._values = values
        self._functions = functions
        self._depth = 0

    def read(self) -> Node:
        tree = self._expression(_SUMS)
        self._expect(_END)
        return tree

    @property
    def _next(self) -> str:
        return self._tokens[self._position]

    def _take(self) -> str:
        token = self._next
        self._position += 1
        return token

    def _expect(self, wanted: str) -> None:
        token = self._take()
        if token.lower() != wanted:
            found = "the end of the line" if token == _END else quoted(token)
            expected = "an operator" if wanted == _END else quoted(wanted)
            raise PopdashError(f"found {found} where {expected} belongs. Correct it.")

    def _expression(self, level: int) -> Node:
        """Parts that bind more tightly than `level`, joined from left to right by its operators."""
        if level == _ATOMS:
            return self._atom()
        operators = _OPERATORS[level]
        tree = self._expression(level + 1)
        while self._next in operators:
            join = operators[self._take()]
            tree = join(tree, self._expression(level + 1))
        return tree

    def _nested(self, level: int) -> Node:
        """An expression inside another. Depth is counted, so that Python's stack cannot overflow."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise PopdashError(f"this is nested more than {MAX_NESTING} deep. Name a part of it.")
        tree = self._expression(level)
        self._depth -= 1
        return tree

    def _arguments(self, count: int) -> list[Node]:
        """Exactly `count` expressions in brackets."""
        self._expect("(")
        args = [self._nested(_SUMS)]
        while len(args) < count:
            self._expect(",")
            args.append(self._nested(_SUMS))
        self._expect(")")
        return args

    def _any_arguments(self) -> list[Node]:
        """For the file's own functions. popdash's parser checks the count later."""
        self._expect("(")
        args = [self._nested(_SUMS)]
        while self._next == ",":
            self._take()
            args.append(self._nested(_SUMS))
        self._expect(")")
        return args

    def _bracketed(self) -> Node:
        [tree] = self._arguments(1)
        return tree

    def _if_then_else(self) -> Node:
        """if(condition)then(a)else(b), after its first word."""
        condition = self._bracketed()
        self._expect("then")
        if_true = self._bracketed()
        self._expect("else")
        if_false = self._bracketed()
        return node("if", condition, if_true, if_false)

    def _atom(self) -> Node:
        if self._next == "(":
            return self._bracketed()
        token = self._take()
        if token == _END:
            raise PopdashError("the line ends too soon. Finish the expression.")
        # A sign takes in a whole power, so -x^2 is -(x^2).
        if token == "-":
            return node("neg", self._nested(_POWERS))
        if token == "+":
            return self._nested(_POWERS)
        if re.fullmatch(NUMBER, token):
            return constant(float(token))
        return self._named(token)

    def _named(self, token: str) -> Node:
        """The file's own names come first, so they hide XPPAUT's."""
        name = token.lower()
        if name in self._values:
            return self._values[name]
        if name in self._functions:
            return node("call", *self._any_arguments(), value=self._functions[name])
        if name == "if":
            return self._if_then_else()
        if name == "not":  # binds like a minus sign, so not(a)>b is not(a>b)
            return is_false(self._nested(_POWERS))
        if name == "mod":
            u, v = self._arguments(2)
            return node("mod", u, v) if is_positive(v, self._params) else _remainder(u, v)
        if name in _SPELLED_OUT:
            return _SPELLED_OUT[name](self._bracketed())
        if name in BUILT_IN:
            return built_in_call(name, self._arguments(BUILT_IN[name]))
        if name in _REFUSED:
            raise unsupported(_REFUSED[name])
        if self._next == "(" and token.isidentifier():
            raise unsupported(f"the function {token}")
        if name == "pi":
            return symbol("pi")
        raise PopdashError(f"{quoted(token)} is not defined. Define it with par, or correct it.")
