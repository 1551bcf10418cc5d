"""Interval arithmetic: bounds that an expression cannot leave while its inputs stay within theirs."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from popdash.models.language.expression import Node, fold

Interval = tuple[Any, Any]  # low and high, numbers or arrays


def _hull(*values: Any) -> Interval:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unless(condition: Any, wide: Interval, usual: Interval) -> Interval:
    return np.where(condition, wide[0], usual[0]), np.where(condition, wide[1], usual[1])


def _has_zero(u: Interval) -> Any:
    return (u[0] <= 0) & (u[1] >= 0)


def _magnitude(u: Interval) -> Interval:
    low, high = _hull(np.abs(u[0]), np.abs(u[1]))
    return np.where(_has_zero(u), 0.0, low), high


def _passes(u: Interval, point: float, period: Any) -> Any:
    return np.floor((u[0] - point) / period) != np.floor((u[1] - point) / period)


def _sine(u: Interval) -> Interval:
    low, high = _hull(np.sin(u[0]), np.sin(u[1]))
    turn = 2 * np.pi
    return np.where(_passes(u, -turn / 4, turn), -1.0, low), np.where(_passes(u, turn / 4, turn), 1.0, high)


def _power(u: Interval, v: Interval) -> Interval:
    nearest_zero = np.clip(0.0, u[0], u[1])
    return _hull(*(np.power(base, exponent) for base in (*u, nearest_zero) for exponent in v))


def _remainder(u: Interval, v: Interval) -> Interval:
    wraps = np.floor(u[0] / v[1]) != np.floor(u[1] / v[0])
    return _unless(wraps, _hull(0.0, *v), _hull(np.mod(u[0], v[1]), np.mod(u[1], v[0])))


def _apply(op: str, u: Interval, v: Interval) -> Interval:
    everything = (-np.inf, np.inf)
    match op:
        case "+":
            return u[0] + v[0], u[1] + v[1]
        case "-":
            return u[0] - v[1], u[1] - v[0]
        case "neg":
            return -u[1], -u[0]
        case "*":
            return _hull(*(np.multiply(a, b) for a in u for b in v))
        case "/":
            return _unless(_has_zero(v), everything, _hull(*(np.divide(a, b) for a in u for b in v)))
        case "^":
            return _power(u, v)
        case "abs":
            return _magnitude(u)
        case "cosh":
            return _hull(*map(np.cosh, _magnitude(u)))
        case "sin":
            return _sine(u)
        case "cos":
            return _sine((u[0] + np.pi / 2, u[1] + np.pi / 2))
        case "tan":
            return _unless(_passes(u, np.pi / 2, np.pi), everything, (np.tan(u[0]), np.tan(u[1])))
        case "min":
            return np.minimum(u[0], v[0]), np.minimum(u[1], v[1])
        case "max":
            return np.maximum(u[0], v[0]), np.maximum(u[1], v[1])
        case "mod":
            return _remainder(u, v)
        case "heav":
            return np.heaviside(u[0], 1.0), np.heaviside(u[1], 1.0)
    increasing = getattr(np, op)
    low = np.maximum(u[0], 0.0) if op in ("log", "log10", "sqrt") else u[0]
    return increasing(low), increasing(u[1])


def enclose(roots: Sequence[Node], values: Mapping[str, Interval]) -> list[Interval]:
    def bound(current: Node, args: list[Interval]) -> Interval:
        if current.op == "number":
            return current.value, current.value
        if current.op == "name":
            return values[current.value]
        if current.op == "if":
            condition, yes, no = args
            surely_zero = np.logical_and(condition[0] == 0, condition[1] == 0)
            return _unless(surely_zero, no, _unless(_has_zero(condition), _hull(*yes, *no), yes))
        return _apply(current.op, args[0], args[-1])

    with np.errstate(all="ignore"):
        return fold(roots, bound)
