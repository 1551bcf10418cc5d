"""Equations as MathML, which browsers typeset without a library or a web font."""

import re
import unicodedata
from typing import Any, NamedTuple

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, fold
from popdash.web.components import Json
from popdash.wording import exact

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}") for name in _LETTERS.split()
}
_GREEK |= {name.title(): letter.upper() for name, letter in _GREEK.items()} | {"eps": "ε"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_DEEPEST = 14
_LONGEST = 400


class _Piece(NamedTuple):
    items: list[Json]
    binding: int
    depth: int = 0
    size: int = 1


def _tag(name: str, *children: Any, **attributes: str) -> Json:
    return {"namespace": "mathml", "type": name, "props": {"children": list(children), **attributes}}


def split_name(name: str) -> tuple[str, str]:
    """A name's letter and subscript: beta_xy is β with xy, and a12 is a with 12."""
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", name)
    base, subscript = (found[1], found[2] or found[3]) if found else (name, "")
    return _GREEK.get(base, base), subscript


def spoken_name(name: str) -> str:
    """A name for running text: its Greek letter where it is one."""
    return _GREEK.get(name, name)


def _name(name: str) -> Json:
    base, subscript = split_name(name)
    if not subscript:
        return _tag("mi", base)
    return _tag("msub", _tag("mi", base), _tag("mn" if subscript.isdigit() else "mi", subscript))


def _bracketed(items: list[Json], marks: str = "()") -> Json:
    tall = str(any(item["type"] == "mfrac" for item in items)).lower()
    return _tag("mrow", _tag("mo", marks[0], stretchy=tall), *items, _tag("mo", marks[1], stretchy=tall))


def _at_least(piece: _Piece, binding: int) -> list[Json]:
    return piece.items if piece.binding >= binding else [_bracketed(piece.items)]


def _applied(function: Json, args: list[list[Json]]) -> list[Json]:
    return [function, _bracketed([item for arg in args for item in (_tag("mo", ","), *arg)][1:])]


def _opens_with_digit(item: Json) -> bool:
    """Side by side, 2 and 3 would read as 23, and 2 and 1/3 as a mixed number."""
    while item["type"] in ("msup", "mfrac", "mrow"):
        item = item["props"]["children"][0]
    return bool(item["type"] == "mn")


def _typeset(current: Node, args: list[_Piece]) -> tuple[list[Json], int]:
    if current.op == "name":
        return [_name(current.value)], _ATOM
    if current.op == "number":
        mantissa, _, exponent = exact(current.value).partition("e")
        if not exponent:
            return [_tag("mn", mantissa)], _ATOM
        power = _tag("msup", _tag("mn", "10"), _tag("mn", exponent.replace("-", "−")))
        return [_tag("mn", mantissa), _tag("mo", "×"), power], _PRODUCT
    left, right = args[0], args[-1]
    match current.op:
        case "+" | "-":
            sign = _tag("mo", current.op.replace("-", "−"), form="infix")
            return [*left.items, sign, *_at_least(right, _PRODUCT)], _SUM
        case "neg":
            return [_tag("mo", "−", form="prefix"), *_at_least(left, _PRODUCT)], _SUM
        case "*":
            negated = current.args[0].op == "neg" or (current.args[0].op == "*" and left.binding == _SUM)
            factors = _at_least(right, _PRODUCT)
            gap = _tag("mo", "·") if _opens_with_digit(factors[0]) else _tag("mspace", width="0.16em")
            return [
                *(left.items if negated else _at_least(left, _PRODUCT)),
                gap,
                *factors,
            ], _SUM if negated else _PRODUCT
        case "/":
            return [_tag("mfrac", _tag("mrow", *left.items), _tag("mrow", *right.items), displaystyle="true")], _POWER
        case "^":
            return [_tag("msup", _tag("mrow", *_at_least(left, _ATOM)), _tag("mrow", *right.items))], _POWER
        case "sqrt":
            return [_tag("msqrt", *left.items)], _POWER
        case "abs":
            return [_bracketed(left.items, "||")], _ATOM
    function = _name(current.value) if current.op == "call" else _tag("mi", "ln" if current.op == "log" else current.op)
    return _applied(function, [arg.items for arg in args]), _ATOM


def _piece(current: Node, args: list[_Piece]) -> _Piece:
    # A chain of terms or factors is typeset flat; anything else adds a level.
    chain = {"+": "+-", "-": "+-", "*": "*"}.get(current.op, "")
    levels = [arg.depth + (index > 0 or current.args[0].op not in chain) for index, arg in enumerate(args)]
    depth = max(levels, default=0)
    size = 1 + sum(arg.size for arg in args)
    if depth > _DEEPEST or size > _LONGEST:
        return _Piece([_tag("mtext", "(too long to typeset: see the text)")], _ATOM, depth, size)
    return _Piece(*_typeset(current, args), depth, size)


def _line(left: list[Json], right: Node) -> Json:
    """Each term is a formula of its own, so that a long equation wraps between terms."""
    terms = [[*left, _tag("mo", "=", form="infix")]]
    for item in fold([right], _piece)[0].items:
        if len(terms) == 1 or item["props"].get("form") == "infix":
            terms.append([])
        terms[-1].append(item)
    line = _tag("div", *(_tag("math", *term) for term in terms), className="formula")
    return {**line, "namespace": "html"}


def typeset(equations: Equations) -> list[Any]:
    """One line for each equation, then one for each helper."""
    rates = zip(equations.species, equations.written, strict=True)
    lines = [_line([_name(name), _tag("mo", "′", lspace="0.05em", rspace="0")], rate) for name, rate in rates]
    for helper in equations.helpers:
        arguments = [[_name(name)] for name in helper.arguments]
        lines.append(_line(_applied(_name(helper.name), arguments) if arguments else [_name(helper.name)], helper.body))
    return lines
