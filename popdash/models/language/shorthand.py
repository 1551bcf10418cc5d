"""Comparisons, floor, ceil, sign and atan2, written out in other operations.

Each of them jumps. Solvers and analyses know how to treat the jumps of `heav`, `if` and `mod`, so all others are
put in those terms. True is 1 and false is 0.
"""

import math
from collections.abc import Callable

from popdash.models.language.expression import ONE, ZERO, Node, constant, node


def is_true(u: Node) -> Node:
    return node("if", u, ONE, ZERO)


def is_false(u: Node) -> Node:
    return node("if", u, ZERO, ONE)


def _at_least(left: Node, right: Node) -> Node:
    """left ≥ right is heav(left - right), as heav(0) is 1."""
    if right is ZERO:
        return node("heav", left)
    return node("heav", node("-", left, right))


def _less_than(left: Node, right: Node) -> Node:
    return node("-", ONE, _at_least(left, right))


def _sign(u: Node) -> Node:
    """heav(u) - heav(-u), which is also right at zero: 1 - 1."""
    return node("-", node("heav", u), node("heav", node("neg", u)))


def _floor(u: Node) -> Node:
    """u without its fractional part, which is mod(u, 1)."""
    return node("-", u, node("mod", u, ONE))


def is_floor(tree: Node) -> bool:
    return tree.op == "-" and tree.args[1].op == "mod" and tree.args[1].args == (tree.args[0], ONE)


def _ceiling(u: Node) -> Node:
    """Rounding u up is rounding -u down."""
    return node("neg", _floor(node("neg", u)))


def _angle(y: Node, x: Node) -> Node:
    """atan2(y, x), measured from the nearer axis. That never divides by zero, so slopes are right on the axes too."""
    half_turn = node("if", _at_least(y, ZERO), constant(math.pi), constant(-math.pi))
    x_axis = node("if", _at_least(x, ZERO), ZERO, half_turn)
    y_axis = node("/", half_turn, constant(2))
    from_x_axis = node("+", x_axis, node("atan", node("/", y, x)))
    from_y_axis = node("-", y_axis, node("atan", node("/", x, y)))
    nearer_y_axis = _at_least(node("abs", y), node("abs", x))
    # Only the origin is nearer the y axis with y = 0. Its angle is 0 by convention.
    return node("if", nearer_y_axis, node("if", y, from_y_axis, ZERO), from_x_axis)


WRITTEN_OUT: dict[str, Callable[..., Node]] = {
    ">=": _at_least,
    "<=": lambda a, b: _at_least(b, a),
    "<": _less_than,
    ">": lambda a, b: _less_than(b, a),
    "==": lambda a, b: is_false(node("-", a, b)),
    "!=": lambda a, b: is_true(node("-", a, b)),
    "sign": _sign,
    "floor": _floor,
    "ceil": _ceiling,
    "atan2": _angle,
}
