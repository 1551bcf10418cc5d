"""The stepping loops, compiled once for any tableau and any model.

A run is an array of rows, one for each step: t, the n variables, their n slopes, and the n bulges of the step that
ends there (see `dense`). A loop carries on from the last row until `last_row`, so its caller can grow the array and
watch the clock.

The step itself is machine code at `address` (see `steps`). It fills `work`, which holds h, then the row of the step
being tried, then its n error estimates. For the stiff method `address` is the rates, and `rosenbrock` takes the step.
"""

import math

import numpy as np

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats, call
from popdash.solvers.ode.rosenbrock import Workspace, attempt_stiff_step, join_stiff_step

# What a loop returns. Plain numbers, since compiled code hands those back fastest.
RUNNING, FINISHED, NOT_FINITE, STEP_TOO_SMALL = range(4)
FAILURES = NOT_FINITE, STEP_TOO_SMALL
# Slots of the `progress` array.
ROW, NEXT_STEP, REJECTED, NEXT_STOP, FAILED_AT = range(5)
PROGRESS_SLOTS = 5
# Slots of the `control` array. From FLOORS on, each variable's absolute tolerance as a share of its peak.
RTOL, ATOL, MAX_STEP, JITTER, ORDER, FLOORS = range(6)

EPSILON = 2.0**-52  # the relative spacing of floats
TIME_RESOLUTION = 8 * EPSILON  # a shorter step, as a share of t, is mostly round-off
_TINY = 1e-300  # stands in for zero where one would divide by it
_LEAST_TOLERANCE = 1e-305  # for a variable that is exactly zero and has no absolute tolerance

# The usual step-size controller: aim a little short of the ideal step, and change by a bounded factor.
SAFETY, MIN_FACTOR, MAX_FACTOR = 0.9, 0.2, 10.0
LEAST_SQUARED_ERROR = 1e-30  # a step with no error at all would otherwise ask for an infinite one
# Squared errors, in units of the tolerance, from which a step tells a trend: as the newer of two, and as the older.
_TELLING_ERROR, _TELLING_EARLIER_ERROR = 1e-2, 1e-4
_STRETCH = 1.0001  # a step may be this much longer if it then lands, which avoids a sliver of a last step

# In a trough ln x is nearly a polynomial, so the error estimate alone would let a step jump over the whole recovery.
# In one step ln x may therefore gain only this much, plus a few times its distance from where it started.
LONGEST_LEAP, LEAP_PER_DEPTH = 20.0, 4.0

# A jump in the rates cannot meet any tolerance, but crossing it in the shortest step is harmless if that changes
# the variables by little. If it takes several such steps in a row, it is no jump but a singularity.
_HARMLESS_CHANGE = 1e-7
_MOST_FORCED_STEPS = 8
BORROWED_SHARE = 1e-6  # a variable that starts at zero has no size yet, and gets this share of the smallest other
_GOLDEN_RATIO = 0.6180339887498949  # its multiples spread evenly over 0 to 1, with no random generator


@inlined
def _attempt(address: int, params: Floats, row: Floats, h: float, t_new: float, work: Floats) -> None:
    work[0], work[1] = h, t_new
    call(address, work, row, params, work[2:])


@inlined
def _first_slopes(address: int, params: Floats, row: Floats, n: int, work: Floats) -> None:
    """A step of no length gives them."""
    _attempt(address, params, row, 0.0, row[0], work)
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
    """Takes `steps` steps of length `h`, the last of them cut to land on `t_end`.

    A leg that starts between two multiples of `h` first steps to the next one.
    """
    n = (rows.shape[1] - 1) // 3
    row = int(progress[ROW])
    if row == 0:
        _first_slopes(address, params, rows[0], n, work)
    earlier = math.floor(rows[0, 0] / h * (1 + TIME_RESOLUTION))  # the steps before this leg
    while row < last_row:
        final = earlier + row + 1 >= steps
        if final:
            length, t_new = t_end - rows[row, 0], t_end
        else:
            length, t_new = h, (earlier + row + 1) * h  # a product, since a sum would gather round-off
            if row == 0:
                length = t_new - rows[0, 0]
        _attempt(address, params, rows[row], length, t_new, work)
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
        speed = abs(row[1 + n + i])
        if logged[i]:
            fastest = max(fastest, speed)
        elif row[1 + i] != 0:
            fastest = max(fastest, speed / peaks[i])
    # The error of a step goes as (h * fastest) ** order.
    return 0.5 * control[RTOL] ** (1 / control[ORDER]) / fastest


@inlined
def _relative_change(row: Floats, tried: Floats, logged: Floats, peaks: Floats) -> float:
    """The largest change of any variable in a step, as a share of its size."""
    largest = 0.0
    for i in range(len(peaks)):
        if logged[i]:
            size = 1.0  # a change in ln x is already relative
        elif row[1 + i] == 0:
            size = peaks[i] / BORROWED_SHARE
        else:
            size = peaks[i]
        largest = max(largest, abs(tried[1 + i] - row[1 + i]) / size)
    return largest


@inlined
def _judge(
    first: Floats, row: Floats, tried: Floats, h: float, control: Floats, logged: Floats, peaks: Floats
) -> tuple[float, bool, bool]:
    """A step's mean squared error in units of the tolerance, whether it is finite, and whether it leaps."""
    n = len(peaks)
    squares, finite, leaps = 0.0, True, False
    for i in range(n):
        old, new, new_slope = row[1 + i], tried[1 + i], tried[1 + n + i]
        finite &= math.isfinite(new) and math.isfinite(new_slope)
        if logged[i]:
            # An absolute error in ln x is a relative error in x. A huge logarithm has round-off of its own.
            tolerance = control[RTOL] + 4 * EPSILON * abs(new)
            gain = h * max(row[1 + n + i], abs(new_slope))
            leaps |= gain > LONGEST_LEAP + LEAP_PER_DEPTH * abs(old - first[1 + i])
        else:
            relative = control[RTOL] * max(abs(old), abs(new))
            tolerance = relative + control[ATOL] + control[FLOORS + i] * peaks[i] + _LEAST_TOLERANCE
        squares += (tried[1 + 3 * n + i] / tolerance) ** 2
    return squares / n, finite, leaps


@inlined
def _nudge(row: Floats, number: int, jitter: float, logged: Floats) -> None:
    """Moves each variable by up to half of `jitter`, relative to its size, and differently in every step."""
    n = len(logged)
    for i in range(n):
        share = ((number * n + i) * _GOLDEN_RATIO) % 1.0 - 0.5
        size = 1.0 if logged[i] else row[1 + i]
        row[1 + i] += jitter * share * size


@kernel
def adaptive_steps(
    address: int, params: Floats, rows: Floats, last_row: int, progress: Floats, work: Floats,
    control: Floats, logged: Floats, peaks: Floats, stops: Floats, rejections: Floats, stiff: Workspace | None = None,
) -> int:  # fmt: skip
    """`stops` are times to land on exactly; the last is the end. `peaks` scale the absolute tolerance.

    Numba compiles the loop once with `stiff` and once without, so neither kind of step pays for the other.
    """
    n, tried = len(peaks), work[1:]
    row, stop, wanted = int(progress[ROW]), int(progress[NEXT_STOP]), progress[NEXT_STEP]
    # The error goes as h ** order, and `error` below is its square.
    exponent = -0.5 / control[ORDER]
    if row == 0:
        if stiff is None:
            _first_slopes(address, params, rows[0], n, work)
        else:
            call(address, rows[0], rows[0, 1:], params, rows[0, 1 + n :])
        wanted = _first_step(rows[0], logged, peaks, control, stops[-1])
    status, just_rejected, forced, earlier_ideal_step = RUNNING, False, 0, _TINY
    while status == RUNNING and row < last_row:
        t = rows[row, 0]
        shortest = max(TIME_RESOLUTION * t, _TINY)
        wanted = min(wanted, control[MAX_STEP])
        if not wanted > shortest:  # true of NaN too
            wanted = shortest
        lands = t + wanted * _STRETCH >= stops[stop]
        t_new = stops[stop] if lands else t + wanted
        h = t_new - t
        if stiff is None:
            _attempt(address, params, rows[row], h, t_new, work)
        else:
            too_long = attempt_stiff_step(address, params, rows[row], h, t_new, tried, stiff)

        error, finite, leaps = _judge(rows[0], rows[row], tried, h, control, logged, peaks)
        if stiff is not None and too_long > 0:
            # This share goes as h. Raised to the error's power, it steers the step in the same way.
            error = max(error, too_long ** (2 * control[ORDER]))
        # Single precision is plenty for a step size, and its power is quicker.
        ideal = float(np.float32(error + LEAST_SQUARED_ERROR) ** np.float32(exponent))
        factor = min(MAX_FACTOR, max(MIN_FACTOR, SAFETY * ideal))

        if finite and error <= 1 and not leaps:
            forced = 0
        elif wanted <= shortest:
            forced += 1
            harmless = finite and _relative_change(rows[row], tried, logged, peaks) <= _HARMLESS_CHANGE
            if not harmless or forced > _MOST_FORCED_STEPS:
                status = STEP_TOO_SMALL if finite else NOT_FINITE
                progress[FAILED_AT] = t_new
                break
        else:
            count = int(progress[REJECTED])
            if count < len(rejections):
                rejections[count, 0], rejections[count, 1] = t, h
            progress[REJECTED] += 1
            # After a leap or an overflow the error estimate is no guide.
            wanted = h * (factor if finite and error > 1 else MIN_FACTOR)
            just_rejected = True
            continue

        row += 1
        _keep(rows[row], work)
        if stiff is not None:
            join_stiff_step(rows, row, stiff)
        for i in range(n):
            peaks[i] = max(peaks[i], abs(tried[1 + i]))
        if control[JITTER]:
            _nudge(rows[row], row, control[JITTER], logged)
        if lands:
            # The step was cut to land, so it says little about the next one.
            stop += 1
            if stop == len(stops):
                status = FINISHED
        else:
            if just_rejected:
                factor = min(factor, 1.0)
            if error > _TELLING_ERROR:
                # Gustafsson's prediction: where ideal steps are shrinking, shrink ahead of a rejection.
                factor *= min(1.0, h * ideal / earlier_ideal_step)
            wanted = h * max(MIN_FACTOR, factor)
            earlier_ideal_step = h * ideal if error > _TELLING_EARLIER_ERROR else _TINY
        just_rejected = False
    progress[ROW], progress[NEXT_STOP], progress[NEXT_STEP] = row, stop, wanted
    return status
