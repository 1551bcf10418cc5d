"""Interval arithmetic: bounds that an expression cannot leave while its inputs stay within theirs.

If x is in [1, 2] and y in [0, 3], then x - y is in [-2, 2]. Bounds may be wider than they need be, because
each use of a name varies on its own: x - x gets [-1, 1]. Rounding errors are not allowed for.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from popdash.models.language.expression import Node, fold
from popdash.models.language.shorthand import is_floor

Interval = tuple[Any, Any]  # low and high: numbers, or arrays that hold many intervals at once

_UNBOUNDED = (-np.inf, np.inf)
_FULL_TURN = 2 * np.pi
_QUARTER_TURN = np.pi / 2


def _hull(*values: Any) -> Interval:
    """The narrowest interval that holds all the values. Undefined ones are passed over."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _where(condition: Any, if_true: Interval, if_false: Interval) -> Interval:
    low = np.where(condition, if_true[0], if_false[0])
    high = np.where(condition, if_true[1], if_false[1])
    return low, high


def _holds_zero(u: Interval) -> Any:
    low, high = u
    return (low <= 0) & (high >= 0)


def _passes(u: Interval, point: float, period: float) -> Any:
    """Whether u passes `point`, or any point a whole number of periods from it."""
    low, high = u
    return np.floor((low - point) / period) != np.floor((high - point) / period)


def _product(u: Interval, v: Interval) -> Interval:
    """A product is linear in each factor, so it is largest and smallest with both at an end."""
    return _hull(*(np.multiply(a, b) for a in u for b in v))


def _quotient(u: Interval, v: Interval) -> Interval:
    """As for a product, unless the divisor can be zero."""
    at_ends = _hull(*(np.divide(a, b) for a in u for b in v))
    return _where(_holds_zero(v), _UNBOUNDED, at_ends)


def _power(u: Interval, v: Interval) -> Interval:
    """A power can turn round only where its base is zero, as x² does, so that point is tried with the ends."""
    low, high = u
    nearest_zero = np.clip(0.0, low, high)
    usual = _hull(*(np.power(base, exponent) for base in (low, high, nearest_zero) for exponent in v))
    # A negative power has a pole there, and an odd one comes back from minus infinity.
    passes_pole = (low < 0) & (high >= 0) & (v[0] < 0)
    return _where(passes_pole, _UNBOUNDED, usual)


def _remainder(u: Interval, v: Interval) -> Interval:
    """mod(u, v) = u - n v, where n = floor(u/v).

    While n stays the same that is linear, and so largest and smallest at a corner.
    Where n changes it wraps round, and may be anything from 0 to v.
    """
    least, most = _quotient(u, v)
    wraps = np.floor(least) != np.floor(most)
    at_corners = _hull(*(np.mod(a, b) for a in u for b in v))
    return _where(wraps, _hull(0.0, *v), at_corners)


def _magnitude(u: Interval) -> Interval:
    low, high = _hull(*map(np.abs, u))
    return np.where(_holds_zero(u), 0.0, low), high


def _sine(u: Interval) -> Interval:
    """The values at the ends, unless a trough or a peak lies between them."""
    low, high = _hull(*map(np.sin, u))
    passes_trough = _passes(u, -_QUARTER_TURN, _FULL_TURN)
    passes_peak = _passes(u, _QUARTER_TURN, _FULL_TURN)
    return np.where(passes_trough, -1.0, low), np.where(passes_peak, 1.0, high)


def _choice(condition: Interval, if_true: Interval, if_false: Interval) -> Interval:
    """One branch where the condition is sure, and both together where it may go either way."""
    low, high = condition
    surely_false = np.logical_and(low == 0, high == 0)
    either = _hull(*if_true, *if_false)
    otherwise = _where(_holds_zero(condition), either, if_true)
    return _where(surely_false, if_false, otherwise)


def _of_one_argument(op: str, u: Interval) -> Interval:
    low, high = u
    match op:
        case "neg":
            return -high, -low
        case "abs":
            return _magnitude(u)
        case "cosh":  # rises with the distance from zero
            return _hull(*map(np.cosh, _magnitude(u)))
        case "sin":
            return _sine(u)
        case "cos":  # cos u = sin(u + π/2)
            return _sine((low + _QUARTER_TURN, high + _QUARTER_TURN))
        case "tan":  # rises from one pole to the next
            passes_pole = _passes(u, _QUARTER_TURN, np.pi)
            return _where(passes_pole, _UNBOUNDED, (np.tan(low), np.tan(high)))
        case "atan":
            return np.arctan(low), np.arctan(high)
        case "heav":
            return np.heaviside(low, 1.0), np.heaviside(high, 1.0)
        case "log" | "log10" | "sqrt":  # undefined below zero
            low = np.maximum(low, 0.0)
    # All that is left only ever rises, so the ends give the ends.
    rising = getattr(np, op)
    return rising(low), rising(high)


def _of_two_arguments(op: str, u: Interval, v: Interval) -> Interval:
    u_low, u_high = u
    v_low, v_high = v
    match op:
        case "+":
            return u_low + v_low, u_high + v_high
        case "-":
            return u_low - v_high, u_high - v_low
        case "*":
            return _product(u, v)
        case "/":
            return _quotient(u, v)
        case "^":
            return _power(u, v)
        case "min":
            return np.minimum(u_low, v_low), np.minimum(u_high, v_high)
        case "max":
            return np.maximum(u_low, v_low), np.maximum(u_high, v_high)
        case "mod":
            return _remainder(u, v)
    raise NotImplementedError(f"no bounds are known for {op}")


def enclose(roots: Sequence[Node], values: Mapping[str, Interval]) -> list[Interval]:
    """Bounds for each root, given bounds for each name."""

    def bound(current: Node, args: list[Interval]) -> Interval:
        if current.op == "number":
            return current.value, current.value
        if current.op == "name":
            return values[current.value]
        if current.op == "if":
            return _choice(*args)
        if is_floor(current):  # the two u of u - mod(u, 1) move together, so between its jumps it is flat
            low, high = args[0]
            return np.floor(low), np.floor(high)
        if len(args) == 1:
            return _of_one_argument(current.op, *args)
        return _of_two_arguments(current.op, *args)

    with np.errstate(all="ignore"):
        return fold(roots, bound)
