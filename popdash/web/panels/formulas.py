"""Equations as MathML, which browsers typeset without a library or a web font.

Its tags: mi is a name, mn a number, mo an operator, mrow a group, and msub, msup and mfrac each have two parts.
"""

from typing import Any, NamedTuple

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, fold
from popdash.models.language.helpers import Helper
from popdash.models.language.printing import Binding
from popdash.page.symbols import split_name
from popdash.web.components import Json
from popdash.wording import exact

# Beyond these a formula is not typeset. Nobody could read it, and a reply cannot be nested without limit.
_DEEPEST = 14
_LONGEST = 400
_SIGNS_OF_A_LONG_BRACKET = 2  # a bracket of two terms, such as (1 - N/K), is best kept on one line
# a + b - c and a b c are typeset flat, however long they are. For each operator, those it chains with.
_CHAINS = {"+": ("+", "-"), "-": ("+", "-"), "*": ("*",)}
_RELATIONS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_ENCLOSING_MARKS = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}


class _Piece(NamedTuple):
    items: list[Json]
    binding: Binding
    depth: int = 0
    size: int = 1


def _tag(name: str, *children: Any, **attributes: str) -> Json:
    return {"namespace": "mathml", "type": name, "props": {"children": list(children), **attributes}}


def _name(name: str) -> Json:
    base, subscript = split_name(name)
    if not subscript:
        return _tag("mi", base)
    return _tag("msub", _tag("mi", base), _tag("mn" if subscript.isdigit() else "mi", subscript))


def _bracketed(items: list[Json], marks: str = "()") -> Json:
    is_tall = any(item["type"] == "mfrac" for item in items)
    opening, closing = (_tag("mo", mark, stretchy="true" if is_tall else "false") for mark in marks)
    return _tag("mrow", opening, *items, closing)


def _at_least(piece: _Piece, binding: Binding) -> list[Json]:
    return piece.items if piece.binding >= binding else [_bracketed(piece.items)]


def _applied(function: Json, arguments: list[list[Json]]) -> list[Json]:
    """f(a, b)"""
    inside: list[Json] = []
    for argument in arguments:
        if inside:
            inside.append(_tag("mo", ","))
        inside += argument
    return [function, _bracketed(inside)]


def _number(value: float) -> _Piece:
    mantissa, _, exponent = exact(value).partition("e")
    if not exponent:
        return _Piece([_tag("mn", mantissa)], Binding.ATOM)
    power = _tag("msup", _tag("mn", "10"), _tag("mn", exponent.replace("-", "−")))
    return _Piece([_tag("mn", mantissa), _tag("mo", "×"), power], Binding.PRODUCT)


def _opens_with_digit(item: Json) -> bool:
    while item["type"] in ("msup", "mfrac", "mrow"):
        item = item["props"]["children"][0]
    return bool(item["type"] == "mn")


def _product(first_factor: Node, left: _Piece, right: _Piece) -> _Piece:
    factors = _at_least(right, Binding.PRODUCT)
    # Side by side, 2 and 3 would read as 23, and 2 and 1/3 as a mixed number.
    gap = _tag("mo", "·") if _opens_with_digit(factors[0]) else _tag("mspace", width="0.16em")
    # -a b needs no brackets around -a. As a whole it then binds like a sum, and so does -a b c.
    opens_with_minus = first_factor.op == "neg" or (first_factor.op == "*" and left.binding == Binding.SUM)
    if opens_with_minus:
        return _Piece([*left.items, gap, *factors], Binding.SUM)
    return _Piece([*_at_least(left, Binding.PRODUCT), gap, *factors], Binding.PRODUCT)


def _function_name(current: Node) -> Json:
    if current.op == "call":
        return _name(current.value)
    return _tag("mi", "ln" if current.op == "log" else current.op)


def _typeset(current: Node, args: list[_Piece]) -> _Piece:
    if current.op == "name":
        return _Piece([_name(current.value)], Binding.ATOM)
    if current.op == "number":
        return _number(current.value)
    left, right = args[0], args[-1]
    if current.op in _RELATIONS:
        sides = [*_at_least(left, Binding.SUM), _tag("mo", _RELATIONS[current.op]), *_at_least(right, Binding.SUM)]
        return _Piece(sides, Binding.COMPARISON)
    if current.op in _ENCLOSING_MARKS:
        return _Piece([_bracketed(left.items, _ENCLOSING_MARKS[current.op])], Binding.ATOM)
    match current.op:
        case "+" | "-":
            sign = _tag("mo", current.op.replace("-", "−"), form="infix")
            return _Piece([*_at_least(left, Binding.SUM), sign, *_at_least(right, Binding.PRODUCT)], Binding.SUM)
        case "neg":
            sign = _tag("mo", "−", form="prefix")
            return _Piece([sign, *_at_least(left, Binding.PRODUCT)], Binding.SUM)
        case "*":
            return _product(current.args[0], left, right)
        case "/":
            fraction = _tag("mfrac", _tag("mrow", *left.items), _tag("mrow", *right.items), displaystyle="true")
            return _Piece([fraction], Binding.POWER)
        case "^":
            power = _tag("msup", _tag("mrow", *_at_least(left, Binding.ATOM)), _tag("mrow", *right.items))
            return _Piece([power], Binding.POWER)
        case "sqrt":
            return _Piece([_tag("msqrt", *left.items)], Binding.POWER)
    return _Piece(_applied(_function_name(current), [arg.items for arg in args]), Binding.ATOM)


def _piece(current: Node, args: list[_Piece]) -> _Piece:
    """A node typeset from its typeset arguments, unless that has grown too deep or too long."""
    depths = [arg.depth + 1 for arg in args]
    if args and current.args[0].op in _CHAINS.get(current.op, ()):
        depths[0] = args[0].depth
    depth = max(depths, default=0)
    size = 1 + sum(arg.size for arg in args)
    if depth > _DEEPEST or size > _LONGEST:
        return _Piece([_tag("mtext", "(too long to typeset: see the text)")], Binding.ATOM, depth, size)
    return _typeset(current, args)._replace(depth=depth, size=size)


def _is_sign(item: Json) -> bool:
    """Whether it is the plus or minus between two terms."""
    return bool(item["props"].get("form") == "infix")


def _opened_up(items: list[Json]) -> list[Json]:
    """With the terms of each long bracket set among the others, so that a line can break between them too."""
    flat = []
    for item in items:
        inside = item["props"]["children"]
        is_bracket = item["type"] == "mrow" and inside[0]["props"]["children"] == ["("]
        if is_bracket and sum(map(_is_sign, inside)) >= _SIGNS_OF_A_LONG_BRACKET:
            # A bracket cannot stretch around what may be on another line.
            opening, closing = (_tag("mo", mark, stretchy="false") for mark in "()")
            flat += [opening, *_opened_up(inside[1:-1]), closing]
        else:
            flat.append(item)
    return flat


def _line(left: list[Json], right: Node) -> Json:
    """Each term is a formula of its own, so that a long equation wraps between terms."""
    [whole] = fold([right], _piece)
    terms: list[list[Json]] = [[]]
    for item in _opened_up(_at_least(whole, Binding.SUM)):
        if _is_sign(item):
            terms.append([])
        terms[-1].append(item)
    opening = _tag("math", *left, _tag("mo", "=", form="infix"))
    line = _tag("div", opening, *(_tag("math", *term) for term in terms), className="formula")
    return {**line, "namespace": "html"}


def typeset_helper(helper: Helper) -> Json:
    left = [_name(helper.name)]
    if helper.arguments:
        left = _applied(_name(helper.name), [[_name(name)] for name in helper.arguments])
    return _line(left, helper.body)


def typeset(equations: Equations) -> list[Any]:
    """One line for each equation, then one for each helper."""
    prime = _tag("mo", "′", lspace="0.05em", rspace="0")
    rates = zip(equations.species, equations.written, strict=True)
    lines = [_line([_name(name), prime], rate) for name, rate in rates]
    return lines + [typeset_helper(helper) for helper in equations.helpers]
