"""The stepping loops, compiled once for any tableau and any model.

A run is an array of rows, one for each step: t, the n variables, their n slopes, and the n
bulges of the step that ends there. A loop carries on from the last row until `last_row`, so its
caller can grow the array and watch the clock.
"""

import math

import numpy as np
from numba import njit

from popdash.solvers.native import Floats, call, compiled

RUNNING, FINISHED, NOT_FINITE, STEP_TOO_SMALL = range(4)
# Slots of the `progress` array.
ROW, NEXT_STEP, REJECTED, NEXT_STOP, FAILED_AT = range(5)
# Slots of the `control` array. From FLOORS on, each variable's absolute tolerance as a share of its peak.
RTOL, ATOL, MAX_STEP, JITTER, ORDER, FLOORS = range(6)

SAFETY, MIN_FACTOR, MAX_FACTOR = 0.9, 0.2, 10.0
EPSILON = 2.0**-52
MAX_FORCED_STEPS = 8

inlined = njit(inline="always", error_model="numpy")


@inlined
def _stages(
    address: int, table: Floats, params: Floats, row: Floats, h: float, t_new: float, k: Floats, at: Floats
) -> None:
    """One step from `row`. Leaves the stage slopes in `k`, and the new t and variables in `at`."""
    count, n = k.shape
    for i in range(n):
        k[0, i] = row[1 + n + i]
    for stage in range(1, count):
        for i in range(n):
            slope = 0.0
            for earlier in range(stage):
                slope += table[stage, earlier] * k[earlier, i]
            at[1 + i] = row[1 + i] + h * slope
        at[0] = t_new if stage == count - 1 else row[0] + table[count, stage] * h
        call(address, at, at[1:], params, k[stage])


@inlined
def _weighted(weights: Floats, k: Floats, i: int) -> float:
    total = 0.0
    for stage in range(len(k)):
        total += weights[stage] * k[stage, i]
    return total


@compiled
def fixed_steps(
    address: int, table: Floats, params: Floats, rows: Floats, last_row: int, progress: Floats,
    h: float, steps: float, t_end: float,
) -> int:  # fmt: skip
    n = (rows.shape[1] - 1) // 3
    k, at = np.empty((table.shape[1], n)), np.empty(1 + n)
    row = int(progress[ROW])
    if row == 0:
        call(address, rows[0], rows[0, 1:], params, rows[0, 1 + n :])
    while row < last_row:
        final = row + 1 >= steps
        t_new = t_end if final else (row + 1) * h
        _stages(address, table, params, rows[row], t_end - rows[row, 0] if final else h, t_new, k, at)
        for i in range(n):
            if not math.isfinite(at[1 + i]):
                progress[FAILED_AT] = t_new
                return NOT_FINITE
        row += 1
        rows[row, 0] = t_new
        for i in range(n):
            rows[row, 1 + i], rows[row, 1 + n + i], rows[row, 1 + 2 * n + i] = at[1 + i], k[-1, i], 0.0
        progress[ROW] = row
        if final:
            return FINISHED
    return RUNNING


@inlined
def _first_step(row: Floats, logged: Floats, peaks: Floats, control: Floats, span: float) -> float:
    """A small part of the time in which the fastest variable changes by its own size."""
    n = len(peaks)
    fastest = 1 / span
    for i in range(n):
        if logged[i] or row[1 + i] != 0:
            fastest = max(fastest, abs(row[1 + n + i]) / (1.0 if logged[i] else peaks[i]))
    return 0.5 * control[RTOL] ** (1 / control[ORDER]) / fastest


@compiled
def adaptive_steps(
    address: int, table: Floats, params: Floats, rows: Floats, last_row: int, progress: Floats,
    control: Floats, logged: Floats, peaks: Floats, stops: Floats, rejections: Floats,
) -> int:  # fmt: skip
    """`stops` are times to land on exactly; the last is the end. `peaks` scale the absolute tolerance."""
    n, count = len(peaks), table.shape[1]
    k, at = np.empty((count, n)), np.empty(1 + n)
    row, stop, wanted = int(progress[ROW]), int(progress[NEXT_STOP]), progress[NEXT_STEP]
    rtol, exponent = control[RTOL], -0.5 / control[ORDER]
    if row == 0:
        call(address, rows[0], rows[0, 1:], params, rows[0, 1 + n :])
        wanted = _first_step(rows[0], logged, peaks, control, stops[-1])
    status, just_rejected, forced = RUNNING, False, 0
    while status == RUNNING and row < last_row:
        t = rows[row, 0]
        smallest = max(8 * EPSILON * t, 1e-300)
        wanted = min(wanted, control[MAX_STEP])
        wanted = wanted if wanted > smallest else smallest
        lands = t + wanted * 1.0001 >= stops[stop]
        t_new = stops[stop] if lands else t + wanted
        h = t_new - t
        _stages(address, table, params, rows[row], h, t_new, k, at)

        squares, finite, leaps, jolt = 0.0, True, False, 0.0
        for i in range(n):
            old, new = rows[row, 1 + i], at[1 + i]
            finite &= math.isfinite(new) and math.isfinite(k[-1, i])
            if logged[i]:
                scale = rtol + 4 * EPSILON * abs(new)
                # In a trough ln x is nearly a polynomial, so the error estimate alone would let
                # a step jump over the whole recovery.
                leaps |= h * max(k[0, i], abs(k[-1, i])) > 20 + 4 * abs(old - rows[0, 1 + i])
            else:
                scale = rtol * max(abs(old), abs(new)) + control[ATOL] + control[FLOORS + i] * peaks[i] + 1e-305
            squares += (h * _weighted(table[count + 1], k, i) / scale) ** 2
            jolt = max(jolt, abs(new - old) / (1.0 if logged[i] else 1e6 * peaks[i] if old == 0 else peaks[i]))
        error = squares / n
        factor = min(MAX_FACTOR, max(MIN_FACTOR, SAFETY * error**exponent))
        accepted = finite and error <= 1 and not leaps

        if accepted:
            forced = 0
        elif wanted <= smallest:
            # A jump in the rates cannot meet any tolerance, but crossing it in the least step is harmless.
            forced += 1
            if not finite or jolt > 1e-7 or forced > MAX_FORCED_STEPS:
                status, progress[FAILED_AT] = STEP_TOO_SMALL if finite else NOT_FINITE, t_new
                break
        else:
            if progress[REJECTED] < len(rejections):
                rejections[int(progress[REJECTED]), 0], rejections[int(progress[REJECTED]), 1] = t, h
            progress[REJECTED] += 1
            wanted = h * (factor if finite and error > 1 else MIN_FACTOR)
            just_rejected = True
            continue

        row += 1
        rows[row, 0] = t_new
        for i in range(n):
            rows[row, 1 + i], rows[row, 1 + n + i] = at[1 + i], k[-1, i]
            rows[row, 1 + 2 * n + i] = h * _weighted(table[count + 2], k, i)
            peaks[i] = max(peaks[i], abs(at[1 + i]))
        if control[JITTER]:
            for i in range(n):
                nudge = ((row * n + i) * 0.6180339887498949) % 1.0 - 0.5
                rows[row, 1 + i] += control[JITTER] * nudge * (1.0 if logged[i] else at[1 + i])
        if not lands:
            wanted = h * (min(factor, 1.0) if just_rejected else factor)
        elif (stop := stop + 1) == len(stops):
            status = FINISHED
        just_rejected = False
    progress[ROW], progress[NEXT_STOP], progress[NEXT_STEP] = row, stop, wanted
    return status


@compiled
def interpolate(rows: Floats, times: Floats, straight: bool, out: Floats) -> bool:
    """Dense output into `out`, shape (variables, times). False if a time lies outside the run."""
    n, last = len(out), len(rows) - 1
    slack = 8 * EPSILON * rows[last, 0]
    row = 0
    for index in range(len(times)):
        t = times[index]
        if not -slack <= t <= rows[last, 0] + slack:
            return False
        if t >= rows[last, 0] or last == 0:
            for i in range(n):
                out[i, index] = rows[last, 1 + i]
            continue
        if t < rows[row, 0] or t >= rows[min(row + 8, last), 0]:
            row = max(np.searchsorted(rows[:, 0], t, side="right") - 1, 0)
        while t >= rows[row + 1, 0]:
            row += 1
        h = rows[row + 1, 0] - rows[row, 0]
        s = (t - rows[row, 0]) / h
        for i in range(n):
            rise = rows[row + 1, 1 + i] - rows[row, 1 + i]
            early = h * rows[row, 1 + n + i] - rise
            late = rise - h * rows[row + 1, 1 + n + i] - early
            curve = early + s * (late + (1 - s) * rows[row + 1, 1 + 2 * n + i])
            if straight or not math.isfinite(curve):
                curve = 0.0
            out[i, index] = rows[row, 1 + i] + s * (rise + (1 - s) * curve)
    return True
