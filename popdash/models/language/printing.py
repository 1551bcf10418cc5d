"""Expression trees as source text, in popdash's own notation or another language's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.language.expression import COMPARISONS, Node, fold
from popdash.wording import exact

# A tree holds a repeated part once, but text spells it out each time, so a small tree can make a vast text.
_MAX_CHARACTERS = 200_000


class Binding(IntEnum):
    """How tightly a formula holds together. One that starts with a minus is as loose as a sum."""

    COMPARISON = -1
    SUM = 0
    PRODUCT = 1
    POWER = 2
    ATOM = 3


class _Piece(NamedTuple):
    text: str
    binding: Binding

    def at_least(self, needed: Binding) -> str:
        """The text, in brackets if it is looser than its place needs."""
        if self.binding >= needed:
            return self.text
        return f"({self.text})"


def _product(current: Node, left: _Piece, right: _Piece) -> _Piece:
    # The right side keeps its brackets even in a*(b*c): rounding depends on the order of the operations.
    rest = current.op + right.at_least(Binding.POWER)
    left_op = current.args[0].op
    starts_with_minus = left_op == "neg" or (left_op in ("*", "/") and left.binding is Binding.SUM)
    if starts_with_minus:
        return _Piece(left.text + rest, Binding.SUM)  # -a*b, which reads better than (-a)*b
    return _Piece(left.at_least(Binding.PRODUCT) + rest, Binding.PRODUCT)


@dataclass(frozen=True)
class Notation:
    """How a language spells an expression. The defaults are popdash's own."""

    power: str = "^"
    # Templates for the functions that are not written as name(arguments), such as "({} >= 0)" for heav.
    functions: Mapping[str, str] = field(default_factory=dict)
    # Replacements for the model's names.
    names: Mapping[str, str] = field(default_factory=dict)

    def write(self, tree: Node) -> str:
        [piece] = fold([tree], self._piece)
        return piece.text

    def _name(self, name: str) -> str:
        return self.names.get(name, name)

    def _piece(self, current: Node, args: list[_Piece]) -> _Piece:
        if sum(len(arg.text) for arg in args) > _MAX_CHARACTERS:
            raise PopdashError("Written out in full, the equations are too long. Export them in another form.")
        match current.op:
            case "number" if current.value < 0:
                return _Piece(exact(current.value), Binding.SUM)
            case "number":
                return _Piece(exact(current.value), Binding.ATOM)
            case "name":
                return _Piece(self._name(current.value), Binding.ATOM)
            case "+" | "-":
                left, right = args
                return _Piece(f"{left.text} {current.op} {right.at_least(Binding.PRODUCT)}", Binding.SUM)
            case "neg":
                return _Piece("-" + args[0].at_least(Binding.ATOM), Binding.SUM)
            case "*" | "/":
                return _product(current, *args)
            case "^":
                # Languages disagree on a^b^c, so both sides get brackets unless they are single things.
                base, exponent = (arg.at_least(Binding.ATOM) for arg in args)
                return _Piece(base + self.power + exponent, Binding.POWER)
        return _Piece(self._call(current, [arg.text for arg in args]), Binding.ATOM)

    def _call(self, current: Node, arguments: list[str]) -> str:
        if current.op in self.functions:
            return self.functions[current.op].format(*arguments)
        if current.op in COMPARISONS:
            return f"({arguments[0]} {current.op} {arguments[1]})"
        name = self._name(current.value) if current.op == "call" else current.op
        return f"{name}({', '.join(arguments)})"
