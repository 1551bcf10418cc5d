"""Dense output: a run between its steps."""

import math
from functools import cache

import numpy as np

from popdash.models.language.expression import node, symbol
from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats, Native, call
from popdash.solvers.ode.loops import EPSILON

_LANES = 8


@inlined
def _step_at(rows: Floats, t: float, guess: int) -> int:
    """The step that holds `t`, which is before the run's end."""
    last = len(rows) - 1
    if rows[guess, 0] <= t < rows[min(guess + 8, last), 0]:
        while t >= rows[guess + 1, 0]:
            guess += 1
        return guess
    row = 0
    while last - row > 1:
        middle = (row + last) // 2
        row, last = (middle, last) if rows[middle, 0] <= t else (row, middle)
    return row


@kernel
def interpolate(rows: Floats, times: Floats, straight: bool, out: Floats) -> bool:
    """Fills `out`, shape (variables, times). False if a time lies outside the run."""
    n, last = len(out), len(rows) - 1
    slack = 8 * EPSILON * rows[last, 0]
    row = first = 0
    while first < len(times):
        t, end = times[first], first + 1
        if not -slack <= t <= rows[last, 0] + slack:
            return False
        if t >= rows[last, 0] or last == 0:
            for i in range(n):
                out[i, first] = rows[last, 1 + i]
            first = end
            continue
        row = _step_at(rows, t, row)
        before, after = rows[row], rows[row + 1]
        while end < len(times) and before[0] <= times[end] < after[0]:
            end += 1
        began, h = before[0], after[0] - before[0]
        per_step = 1 / h
        for i in range(n):
            value, bulge = before[1 + i], after[1 + 2 * n + i]
            rise = after[1 + i] - value
            early = h * before[1 + n + i] - rise
            late = rise - h * after[1 + n + i] - early
            if straight or not math.isfinite(late + bulge):
                early = late = bulge = 0.0
            for index in range(np.uint64(first), np.uint64(end)):
                s = (times[index] - began) * per_step
                out[i, index] = value + s * (rise + (1 - s) * (early + s * (late + (1 - s) * bulge)))
        first = end
    return True


@cache
def _exp() -> Native:
    return Native([node("exp", symbol("u"))], ["u"], [], _LANES)


@kernel
def _exponentiate(address: int, values: Floats) -> None:
    whole = len(values) // _LANES * _LANES
    for first in range(0, whole, _LANES):
        call(address, values, values[first:], values, values[first:])
    for index in range(whole, len(values)):
        values[index] = math.exp(values[index])


def exponentiate(values: Floats) -> None:
    """exp of a contiguous row, in place, several times faster than NumPy and without its warnings."""
    _exponentiate(_exp().address, values)
