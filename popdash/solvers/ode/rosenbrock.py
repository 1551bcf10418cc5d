"""One step of the stiff method, compiled once for any model. `loops.adaptive_steps` chooses the steps.

In a stiff problem the rates magnify the slightest error in a fast mode. So the curve between steps is the method's
own, and the rates are only compared with it through (1 - GAMMA h J)⁻¹, which undoes that magnification.
"""

import math
from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats, call
from popdash.solvers.ode import rodas5p
from popdash.solvers.ode.elimination import factorise, solve_in_place
from popdash.solvers.ode.growth import MOST_GROWTH, growth_in_step

# A fast variable is right at the end of a step of any length, so the curve is also tested at these shares of it.
_PROBES = (0.25, 0.75)
EVALUATIONS_PER_STEP = rodas5p.STAGES + len(_PROBES) + 1  # of the rates; the last is at the step's end
_OVERSHOT = 2.0  # a step that overshoots zero counts as this many times too long
_UNDERFLOW = 1e-300  # below this a float is losing its digits, and its sign means nothing


class Workspace(NamedTuple):
    """What a step needs beside the rates. Nothing in it is carried from one step to the next."""

    linearisation: int  # the address of the code that fills `linear`
    unsigned: Floats  # 1 for a variable that the equations are not known to take below zero
    linear: Floats  # the n rows of the Jacobian, then the rates' derivatives in time, then the rates
    factors: Floats
    swaps: Floats
    sizes: Floats
    spare: Floats
    increments: Floats
    curve: Floats  # rise, a, b and c, as in `rodas5p.CURVE`
    time: Floats
    point: Floats
    absent: Floats  # 1 for a variable that is zero and stays zero
    defect: Floats
    first_slopes: Floats  # at the start of the step

    @classmethod
    def of(cls, linearisation: int, unsigned: list[bool]) -> "Workspace":
        n, stages, terms = len(unsigned), rodas5p.STAGES, len(rodas5p.CURVE)
        shapes: tuple[int | tuple[int, int], ...]
        shapes = (n + 2, n), (n, n), n, n, (n, n), (stages, n), (terms, n), 1, n, n, n, n
        return cls(linearisation, np.array(unsigned, dtype=float), *(np.zeros(shape) for shape in shapes))


@kernel
def _linearise(params: Floats, h: float, space: Workspace) -> float:
    """Prepares the linear systems at the workspace's time and point. Returns the growth in a step from there."""
    linear, absent, n = space.linear, space.absent, len(space.point)
    call(space.linearisation, space.time, space.point, params, linear)
    # A root has no finite slope at zero. Leaving it out lowers this step's order, which error control makes up for.
    for i in range(n + 1):
        for j in range(n):
            if not math.isfinite(linear[i, j]):
                linear[i, j] = 0.0
    # A variable is absent if it is at rest at zero, and only absent ones could move it.
    for i in range(n):
        absent[i] = space.point[i] == 0 and linear[n, i] == 0 and linear[n + 1, i] == 0
    searching = True
    while searching:
        searching = False
        for i in range(n):
            for j in range(n):
                if absent[i] and not absent[j] and linear[i, j] != 0:
                    absent[i], searching = 0.0, True
    # Without its column, round-off in the elimination cannot bring it to life, and its growth limits no step.
    for j in range(n):
        if absent[j]:
            for i in range(n):
                linear[i, j] = 0.0
    growth = growth_in_step(linear[:n], h, space.factors, space.spare)
    for i in range(n):
        space.sizes[i] = abs(space.point[i]) + h * abs(linear[n + 1, i])
    factorise(linear[:n], rodas5p.GAMMA * h, space.sizes, space.factors, space.swaps)
    return growth


@inlined
def _take_stages(rates: int, params: Floats, row: Floats, h: float, t_new: float, space: Workspace) -> None:
    """Fills the increments, and from them the curve."""
    k, n = space.increments, len(space.point)
    for stage in range(rodas5p.STAGES):
        # t + h could round to the wrong side of a switch.
        space.time[0] = t_new if rodas5p.TIMES[stage] == 1 else row[0] + rodas5p.TIMES[stage] * h
        for i in range(n):
            moved = 0.0
            for earlier in range(stage):
                moved += rodas5p.A[stage, earlier] * k[earlier, i]
            space.point[i] = row[1 + i] + moved
        call(rates, space.time, space.point, params, k[stage])
        for i in range(n):
            side = h * (k[stage, i] + rodas5p.D[stage] * h * space.linear[n, i])
            for earlier in range(stage):
                side += rodas5p.C[stage, earlier] * k[earlier, i]
            k[stage, i] = rodas5p.GAMMA * side
        solve_in_place(space.factors, space.swaps, k[stage])
    for term in range(len(space.curve)):
        for i in range(n):
            weighted = 0.0
            for stage in range(rodas5p.STAGES):
                weighted += rodas5p.CURVE[term, stage] * k[stage, i]
            space.curve[term, i] = weighted


@kernel
def _curve_at(curve: Floats, i: int, s: float) -> tuple[float, float]:
    """One variable's change up to a share s of the step, and the derivative of that with respect to s."""
    rise, a, b, c = curve[0, i], curve[1, i], curve[2, i], curve[3, i]
    bend = a + s * (b + s * c)
    return s * (rise + (1 - s) * bend), rise + (1 - 2 * s) * bend + s * (1 - s) * (b + 2 * s * c)


@kernel
def _slopes_at_end(s: float, h: float, space: Workspace, slopes: Floats) -> None:
    """At the end just linearised, s = 0 or 1: the rates for slow modes, and the curve's own slope for fast ones."""
    n = len(space.point)
    for i in range(n):
        slopes[i] = space.linear[n + 1, i] - _curve_at(space.curve, i, s)[1] / h
    solve_in_place(space.factors, space.swaps, slopes)
    for i in range(n):
        slopes[i] += _curve_at(space.curve, i, s)[1] / h


@inlined
def _probe(rates: int, params: Floats, row: Floats, h: float, s: float, space: Workspace, errors: Floats) -> None:
    """Raises `errors` to the curve's own at a share s of the step, judged by how far it is from obeying the rates."""
    defect, n = space.defect, len(space.point)
    space.time[0] = row[0] + s * h
    for i in range(n):
        space.point[i] = row[1 + i] + _curve_at(space.curve, i, s)[0]
    call(rates, space.time, space.point, params, defect)
    for i in range(n):
        defect[i] = rodas5p.GAMMA * (h * defect[i] - _curve_at(space.curve, i, s)[1])
    solve_in_place(space.factors, space.swaps, defect)
    for i in range(n):
        if math.isnan(defect[i]) or abs(defect[i]) > errors[i]:
            errors[i] = abs(defect[i])


@kernel
def attempt_stiff_step(
    rates: int, params: Floats, row: Floats, h: float, t_new: float, tried: Floats, space: Workspace
) -> float:
    """Fills `tried` with the next row, still without its bulges, and then the error estimates.

    Returns h as a share of the longest step that growth and signs allow, whatever the error.
    """
    n = len(space.point)
    space.time[0] = row[0]
    for i in range(n):
        space.point[i] = row[1 + i]
    growth = _linearise(params, h, space)
    _take_stages(rates, params, row, h, t_new, space)
    _slopes_at_end(0.0, h, space, space.first_slopes)

    errors, moves = tried[1 + 3 * n :], False
    tried[0] = space.time[0] = t_new
    for i in range(n):
        new = row[1 + i] + space.curve[0, i]
        if space.unsigned[i] and -_UNDERFLOW < new < 0:
            new = 0.0
        tried[1 + i] = space.point[i] = new
        errors[i] = abs(space.increments[-1, i])
        moves |= space.curve[0, i] != 0
    growth = max(growth, _linearise(params, h, space))
    _slopes_at_end(1.0, h, space, tried[1 + n :])
    for s in _PROBES:
        _probe(rates, params, row, h, s, space, errors)
    for i in range(n):
        if math.isnan(errors[i]):
            tried[1 + i] = math.nan  # the curve leaves the rates' domain
    for i in range(n):
        # A long step flips the sign of a decay that is below the tolerance. The rate then points back up.
        if space.unsigned[i] and tried[1 + i] < 0 < row[1 + i] and space.linear[n + 1, i] > 0:
            return max(_OVERSHOT, growth / MOST_GROWTH)
    # Exactly on an equilibrium there is nothing to grow.
    return growth / MOST_GROWTH if moves else 0.0


@kernel
def join_stiff_step(rows: Floats, row: int, space: Workspace) -> None:
    """Completes the curve of the step that has just been kept as `row`.

    Two steps share the slope between them. The longer one supplies it, since it would magnify the other's error.
    Each bulge then makes the curve pass through its step's own midpoint, where s²(1 - s)² is 1/16.
    """
    n = len(space.point)
    before, after = rows[row - 1], rows[row]
    h = after[0] - before[0]
    earlier_h = before[0] - rows[max(row - 2, 0), 0]
    for i in range(n):
        slope, bulge = 1 + n + i, 1 + 2 * n + i
        if h > earlier_h:
            before[bulge] += 2 * earlier_h * (space.first_slopes[i] - before[slope])
            before[slope] = space.first_slopes[i]
        cubic_midpoint = space.curve[0, i] / 2 + h * (before[slope] - after[slope]) / 8
        after[bulge] = 16 * (_curve_at(space.curve, i, 0.5)[0] - cubic_midpoint)
