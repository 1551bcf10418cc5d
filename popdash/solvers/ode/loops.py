"""The stepping loops, compiled once for any tableau and any model.

A run is an array of rows, one for each step: t, the n variables, their n slopes, and the n
bulges of the step that ends there. A loop carries on from the last row until `last_row`, so its
caller can grow the array and watch the clock. `work` holds h, then the row of the step being tried,
then its n error estimates.
"""

import math

import numpy as np

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats, call

RUNNING, FINISHED, NOT_FINITE, STEP_TOO_SMALL = range(4)
# Slots of the `progress` array.
ROW, NEXT_STEP, REJECTED, NEXT_STOP, FAILED_AT = range(5)
# Slots of the `control` array. From FLOORS on, each variable's absolute tolerance as a share of its peak.
RTOL, ATOL, MAX_STEP, JITTER, ORDER, FLOORS = range(6)

SAFETY, MIN_FACTOR, MAX_FACTOR = 0.9, 0.2, 10.0
EPSILON = 2.0**-52
MAX_FORCED_STEPS = 8


@inlined
def _attempt(address: int, params: Floats, row: Floats, h: float, t_new: float, work: Floats) -> None:
    work[0], work[1] = h, t_new
    call(address, work, row, params, work[2:])


@inlined
def _begin(address: int, params: Floats, row: Floats, n: int, work: Floats) -> None:
    """A step of no length gives the first slopes."""
    _attempt(address, params, row, 0.0, 0.0, work)
    for i in range(n):
        row[1 + n + i] = work[2 + n + i]


@inlined
def _keep(row: Floats, work: Floats) -> None:
    for index in range(len(row)):
        row[index] = work[1 + index]


@kernel
def fixed_steps(
    address: int, params: Floats, rows: Floats, last_row: int, progress: Floats, work: Floats,
    h: float, steps: float, t_end: float,
) -> int:  # fmt: skip
    n = (rows.shape[1] - 1) // 3
    row = int(progress[ROW])
    if row == 0:
        _begin(address, params, rows[0], n, work)
    while row < last_row:
        final = row + 1 >= steps
        t_new = t_end if final else (row + 1) * h
        _attempt(address, params, rows[row], t_end - rows[row, 0] if final else h, t_new, work)
        for i in range(n):
            if not math.isfinite(work[2 + i]):
                progress[FAILED_AT] = t_new
                return NOT_FINITE
        row += 1
        _keep(rows[row], work)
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


@inlined
def _jolt(row: Floats, at: Floats, logged: Floats, peaks: Floats) -> float:
    """The largest relative change in a step. A variable still at zero has only a borrowed size."""
    largest = 0.0
    for i in range(len(peaks)):
        size = 1.0 if logged[i] else peaks[i] * (1e6 if row[1 + i] == 0 else 1.0)
        largest = max(largest, abs(at[1 + i] - row[1 + i]) / size)
    return largest


@kernel
def adaptive_steps(
    address: int, params: Floats, rows: Floats, last_row: int, progress: Floats, work: Floats,
    control: Floats, logged: Floats, peaks: Floats, stops: Floats, rejections: Floats,
) -> int:  # fmt: skip
    """`stops` are times to land on exactly; the last is the end. `peaks` scale the absolute tolerance."""
    n, at = len(peaks), work[1:]
    row, stop, wanted = int(progress[ROW]), int(progress[NEXT_STOP]), progress[NEXT_STEP]
    rtol, exponent = control[RTOL], -0.5 / control[ORDER]
    if row == 0:
        _begin(address, params, rows[0], n, work)
        wanted = _first_step(rows[0], logged, peaks, control, stops[-1])
    status, just_rejected, forced, earlier_ideal = RUNNING, False, 0, 1e-300
    while status == RUNNING and row < last_row:
        t = rows[row, 0]
        smallest = max(8 * EPSILON * t, 1e-300)
        wanted = min(wanted, control[MAX_STEP])
        wanted = wanted if wanted > smallest else smallest
        lands = t + wanted * 1.0001 >= stops[stop]
        t_new = stops[stop] if lands else t + wanted
        h = t_new - t
        _attempt(address, params, rows[row], h, t_new, work)

        squares, finite, leaps = 0.0, True, False
        for i in range(n):
            old, new = rows[row, 1 + i], at[1 + i]
            finite &= math.isfinite(new) and math.isfinite(at[1 + n + i])
            if logged[i]:
                scale = rtol + 4 * EPSILON * abs(new)
                # In a trough ln x is nearly a polynomial, so the error estimate alone would let
                # a step jump over the whole recovery.
                leaps |= h * max(rows[row, 1 + n + i], abs(at[1 + n + i])) > 20 + 4 * abs(old - rows[0, 1 + i])
            else:
                scale = rtol * max(abs(old), abs(new)) + control[ATOL] + control[FLOORS + i] * peaks[i] + 1e-305
            squares += (at[1 + 3 * n + i] / scale) ** 2
        error = squares / n
        ideal = float(np.float32(error + 1e-30) ** np.float32(exponent))
        factor = min(MAX_FACTOR, max(MIN_FACTOR, SAFETY * ideal))
        accepted = finite and error <= 1 and not leaps

        if accepted:
            forced = 0
        elif wanted <= smallest:
            # A jump in the rates cannot meet any tolerance, but crossing it in the least step is harmless.
            forced += 1
            if not finite or _jolt(rows[row], at, logged, peaks) > 1e-7 or forced > MAX_FORCED_STEPS:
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
        _keep(rows[row], work)
        for i in range(n):
            peaks[i] = max(peaks[i], abs(at[1 + i]))
        if control[JITTER]:
            for i in range(n):
                nudge = ((row * n + i) * 0.6180339887498949) % 1.0 - 0.5
                rows[row, 1 + i] += control[JITTER] * nudge * (1.0 if logged[i] else at[1 + i])
        if not lands:
            # Gustafsson's prediction: where steps are shrinking, shrink ahead of a rejection.
            trend = min(1.0, h * ideal / earlier_ideal) if error > 1e-2 else 1.0
            wanted = h * max(MIN_FACTOR, (min(factor, 1.0) if just_rejected else factor) * trend)
            earlier_ideal = h * ideal if error > 1e-4 else 1e-300
        elif (stop := stop + 1) == len(stops):
            status = FINISHED
        just_rejected = False
    progress[ROW], progress[NEXT_STOP], progress[NEXT_STEP] = row, stop, wanted
    return status
