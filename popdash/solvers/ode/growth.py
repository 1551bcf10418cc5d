"""How much the fastest growing mode gains in a step: the largest real part of h λ, over the Jacobian's eigenvalues.

A long implicit step damps every fast mode, also one that should grow. While that mode is smaller than the tolerance
no error estimate notices, and the run would sit on an unstable state for ever.
"""

import math

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats

MOST_GROWTH = 1.0  # in one step a mode may grow by a factor of e, which the method follows to 0.01 %
_NEGLIGIBLE = MOST_GROWTH / 2
_STEPS_FOLLOWED = 16  # over so many steps' time the fastest mode stands out from the others
_PLAIN_GROWTH = 10.0  # a mode that has grown by e to this power needs no further following
_HUGE = 1e100  # stands in for any larger norm, so that its powers are floats


@inlined
def _surely_negligible(jacobian: Floats, h: float, matrix: Floats) -> bool:
    """A quick test that most steps pass.

    Making every effect of one variable on another positive can only speed growth up. For such a matrix M, all
    growth is below g exactly if elimination on g - M meets only positive pivots (it is then an M-matrix).
    """
    n = len(jacobian)
    for i in range(n):
        for j in range(n):
            matrix[i, j] = -h * abs(jacobian[i, j])
        matrix[i, i] = _NEGLIGIBLE - h * jacobian[i, i]
    for column in range(n):
        if not matrix[column, column] > 0:
            return False
        for i in range(column + 1, n):
            multiple = matrix[i, column] / matrix[column, column]
            for j in range(column + 1, n):
                matrix[i, j] -= multiple * matrix[column, j]
    return True


@kernel
def _add_square(matrix: Floats, weight: float, square_weight: float, square: Floats) -> None:
    """Replaces M by weight M + square_weight M²."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            entry = 0.0
            for k in range(n):
                entry += matrix[i, k] * matrix[k, j]
            square[i, j] = entry
    for i in range(n):
        for j in range(n):
            matrix[i, j] = weight * matrix[i, j] + square_weight * square[i, j]


@kernel
def growth_in_step(jacobian: Floats, h: float, change: Floats, spare: Floats) -> float:
    """0 if it is negligible. `change` and `spare` are matrices to work in.

    The trace of exp(s h J) is the sum of exp(s h λ), so ln(|trace| / n) / s is at most the growth, and nears it as
    s rises. An oscillating mode can cancel in the trace at one s, but not also at twice that.
    """
    if _surely_negligible(jacobian, h, change):
        return 0.0
    n, norm = len(jacobian), 1.0
    for i in range(n):
        for j in range(n):
            norm += h * abs(jacobian[i, j])
    # Two terms of the series make a neutral oscillation grow by s³ norm⁴ / 8 in a step. This s keeps that small.
    s = 0.5 * min(norm, _HUGE) ** (-4 / 3)
    # `change` is exp(s h J) - 1. With the 1 in it, the slow modes would be lost in round-off.
    for i in range(n):
        for j in range(n):
            change[i, j] = s * h * jacobian[i, j]
    _add_square(change, 1.0, 0.5, spare)
    growth = 0.0
    while s < _STEPS_FOLLOWED:
        _add_square(change, 2.0, 1.0, spare)  # (1 + M)² = 1 + 2 M + M²
        s *= 2
        mean = 1.0
        for i in range(n):
            mean += change[i, i] / n
        if abs(mean) > math.e:  # less than this could be round-off, which a small s would magnify
            gained = math.log(abs(mean))
            growth = max(growth, gained / s)
            if gained > _PLAIN_GROWTH:
                break
    return growth
