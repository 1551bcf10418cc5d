"""XPPAUT's expressions as trees, with XPPAUT's own precedence.

There, comparisons bind as tightly as powers, powers group to the left, & is a product and | a sum.
"""

import re
from collections.abc import Callable, Mapping

from popdash.errors import PopdashError
from popdash.models.language.expression import ONE, ZERO, Node, constant, node, symbol
from popdash.models.language.grammar import BUILT_IN, MAX_NESTING
from popdash.wording import quoted

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_REFUSED = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "noise"),
    **dict.fromkeys(("sum", "shift", "ishift"), "arrays"),
    "int": "integral equations",
}


def unsupported(feature: str) -> PopdashError:
    return PopdashError(f"the file uses {feature}, which popdash cannot solve. Remove that part, or run it in XPPAUT.")


def _at_least(left: Node, right: Node) -> Node:
    return node("heav", left if right is ZERO else node("-", left, right))


def _not(condition: Node) -> Node:
    return node("-", ONE, condition)


def _floor(value: Node) -> Node:
    return node("-", value, node("mod", value, ONE))


def _arithmetic(op: str) -> Callable[[Node, Node], Node]:
    return lambda left, right: node(op, left, right)


_LEVELS: tuple[dict[str, Callable[[Node, Node], Node]], ...] = (
    {"+": _arithmetic("+"), "-": _arithmetic("-"), "|": lambda a, b: node("if", a, ONE, node("if", b, ONE, ZERO))},
    {"*": _arithmetic("*"), "/": _arithmetic("/"), "&": lambda a, b: node("if", a, node("if", b, ONE, ZERO), ZERO)},
    {
        "^": _arithmetic("^"),
        "**": _arithmetic("^"),
        ">=": _at_least,
        "<=": lambda a, b: _at_least(b, a),
        "<": lambda a, b: _not(_at_least(a, b)),
        ">": lambda a, b: _not(_at_least(b, a)),
        "==": lambda a, b: node("if", node("-", a, b), ZERO, ONE),
        "!=": lambda a, b: node("if", node("-", a, b), ONE, ZERO),
    },
)
_SPELLED_OUT: dict[str, Callable[[Node], Node]] = {
    "sign": lambda u: node("-", node("heav", u), node("heav", node("neg", u))),
    "flr": _floor,
    "ceil": lambda u: node("neg", _floor(node("neg", u))),
    "not": lambda u: node("if", u, ZERO, ONE),
}


class XppReader:
    """`values` and `functions` map names in lower case to what they stand for."""

    def __init__(self, text: str, values: Mapping[str, Node], functions: Mapping[str, str]) -> None:
        self._tokens = ["", *_TOKEN.findall(text)[::-1]]
        self._values, self._functions, self._depth = values, functions, 0

    def read(self) -> Node:
        tree = self._level(0)
        self._expect("")
        return tree

    def _expect(self, wanted: str) -> None:
        if self._tokens[-1].lower() != wanted:
            found = quoted(self._tokens[-1]) if self._tokens[-1] else "the end of the line"
            raise PopdashError(
                f"found {found} where {quoted(wanted) if wanted else 'an operator'} belongs. Correct it."
            )
        self._tokens.pop()

    def _level(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self._atom()
        tree = self._level(level + 1)
        while self._tokens[-1] in _LEVELS[level]:
            tree = _LEVELS[level][self._tokens.pop()](tree, self._level(level + 1))
        return tree

    def _nested(self, level: int) -> Node:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise PopdashError(f"this is nested more than {MAX_NESTING} deep. Name a part of it.")
        tree = self._level(level)
        self._depth -= 1
        return tree

    def _arguments(self, count: int | None = None) -> list[Node]:
        self._expect("(")
        args = [self._nested(0)]
        while len(args) < count if count else self._tokens[-1] == ",":
            self._expect(",")
            args.append(self._nested(0))
        self._expect(")")
        return args

    def _atom(self) -> Node:
        if self._tokens[-1] == "(":
            return self._arguments(1)[0]
        if not self._tokens[-1]:
            raise PopdashError("the line ends too soon. Finish the expression.")
        token = self._tokens.pop()
        name = token.lower()
        if token in "+-":
            return node("neg", self._nested(2)) if token == "-" else self._nested(2)
        if re.fullmatch(NUMBER, token):
            return constant(float(token))
        if name in self._values:
            return self._values[name]
        if name in self._functions:
            return node("call", *self._arguments(), value=self._functions[name])
        if name == "if":
            args = self._arguments(1)
            for word in ("then", "else"):
                self._expect(word)
                args += self._arguments(1)
            return node("if", *args)
        if name in BUILT_IN:
            return node("log" if name == "ln" else name, *self._arguments(BUILT_IN[name]))
        if name in _SPELLED_OUT:
            return _SPELLED_OUT[name](*self._arguments(1))
        if name in _REFUSED or (self._tokens[-1] == "(" and token.isidentifier()):
            raise unsupported(_REFUSED.get(name, f"the function {token}"))
        if name == "pi":
            return symbol("pi")
        raise PopdashError(f"{quoted(token)} is not defined. Define it with par, or correct it.")
