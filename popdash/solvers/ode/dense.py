"""The stored steps of a run, and its dense output: the curve between them.

Within a step of length h, let s run from 0 to 1. The curve is the cubic that has the right value and slope at both
ends, plus a bulge of s²(1 - s)², which changes neither and raises the order by one:

    value + s (rise + (1 - s) (early + s (late + (1 - s) bulge)))

`rise` is the change over the step, early = h slope_before - rise, and late = rise - h slope_after - early.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.solvers.codegen.jit import inlined, kernel
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.loops import TIME_RESOLUTION

_LOOK_AHEAD = 8  # times usually come in order, so the next step is looked for among this many before bisecting
_BISECTIONS = 40  # these place a turning point to 1e-12 of its step
_NO_REJECTIONS = np.empty((0, 2))


class Steps(NamedTuple):
    """A run of differential equations as its loop stored it."""

    rows: Floats  # laid out as `loops` describes
    logged: tuple[bool, ...]  # which variables are logarithms
    straight: bool = False  # whether steps are joined by straight lines, as Euler's method assumes
    evaluations: int = 0  # of the rates
    rejected: int = 0  # steps that were tried, and taken again shorter
    rejections: Floats = _NO_REJECTIONS  # (t, h) of the first of those

    @property
    def t(self) -> Floats:
        return self.rows[:, 0]

    def _block(self, number: int) -> Floats:
        count = len(self.logged)
        return self.rows[:, 1 + number * count : 1 + (number + 1) * count]

    @property
    def variables(self) -> Floats:
        return self._block(0)

    @property
    def slopes(self) -> Floats:
        return self._block(1)

    @property
    def bulges(self) -> Floats:
        return self._block(2)

    def up_to(self, step: int) -> "Steps":
        return self._replace(rows=self.rows[: step + 1])

    @property
    def shifts(self) -> Floats:
        """What the change of variables takes off the Jacobian's diagonal: see `modes_along`."""
        return np.where(self.logged, self.slopes, 0.0)

    def until(self, time: float) -> "Steps":
        """A copy that ends at `time`. The step that is cut keeps its curve."""
        last = int(np.searchsorted(self.t, time))
        cut = self._replace(rows=self.rows[: last + 1].copy(), rejections=self.rejections[self.rejections[:, 0] < time])
        if self.t[last] > time:
            h = self.t[last] - self.t[last - 1]
            s = (time - self.t[last - 1]) / h
            mean = (self.variables[last] - self.variables[last - 1]) / h
            cut.t[-1] = time
            cut.variables[-1] = self.between(np.array([time]))
            cut.slopes[-1] = slope_within(s, self.slopes[last - 1], self.slopes[last], mean, self.bulges[last] / h)
            cut.bulges[-1] *= s**4  # it is the curve's term in s⁴
        return cut

    def least_first_move(self) -> float:
        """The least that any logged variable's first slope would move it in the first step."""
        rows, count, least = self.rows, len(self.logged), math.inf
        if len(rows) < 2:
            return least
        for column, logged in enumerate(self.logged, start=1 + count):
            if logged and (speed := abs(rows.item(0, column))) < least:
                least = speed
        return least * rows.item(1, 0)

    def with_zeros(self, zero: NDArray[np.bool_]) -> "Steps":
        """A copy in which the marked variables are 0 throughout."""
        cleared = self._replace(rows=self.rows.copy(), logged=tuple((~zero & self.logged).tolist()))
        for index in np.flatnonzero(zero).tolist():
            cleared.hold(index, 0.0)
        return cleared

    def hold(self, index: int, value: float) -> None:
        """Overwrites one variable with a constant."""
        self.variables[:, index] = value
        self.slopes[:, index] = self.bulges[:, index] = 0.0

    def between(self, times: Floats) -> Floats | None:
        """The variables at any times, shape (times, variables). None if a time lies outside the run."""
        out = np.empty((len(self.logged), len(times)))
        return out.T if _interpolate(self.rows, times, self.straight, out) else None

    def turning_times(self, index: int, sign: int, last: int, since: float = 0) -> Floats:
        """The `last` times at which a variable peaks, or with `sign` -1 bottoms out."""
        times = np.empty(min(last, len(self.rows)))
        count = _turning_times(self.rows, index, float(sign), float(since), times)
        return times[:count][::-1]


def slope_within(s: Any, before: Any, after: Any, rise: Any, bulge: Any) -> Any:
    """The curve's derivative with respect to s, from that at the ends of the step."""
    from_ends = before * (1 - s) * (1 - 3 * s) + after * s * (3 * s - 2)
    return from_ends + s * (1 - s) * (6 * rise + bulge * (2 - 4 * s))


compiled_slope_within = inlined(slope_within)


@kernel
def _turning_times(rows: Floats, index: int, sign: float, since: float, times: Floats) -> int:
    """Fills `times`, the latest first, and returns how many there are."""
    n = (rows.shape[1] - 1) // 3
    count, row = 0, len(rows) - 1
    while row > 0 and count < len(times) and rows[row, 0] > since:
        before, after = sign * rows[row - 1, 1 + n + index], sign * rows[row, 1 + n + index]
        if before > 0 and after <= 0:
            h = rows[row, 0] - rows[row - 1, 0]
            mean = sign * (rows[row, 1 + index] - rows[row - 1, 1 + index]) / h
            bulge = sign * rows[row, 1 + 2 * n + index] / h
            low, high = 0.0, 1.0
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                if compiled_slope_within(middle, before, after, mean, bulge) > 0:
                    low = middle
                else:
                    high = middle
            times[count] = rows[row - 1, 0] + h * (low + high) / 2
            count += 1
        row -= 1
    return count


@inlined
def _step_holding(rows: Floats, t: float, guess: int) -> int:
    """The step that holds `t`, which is before the run's end."""
    last = len(rows) - 1
    if rows[guess, 0] <= t < rows[min(guess + _LOOK_AHEAD, last), 0]:
        while t >= rows[guess + 1, 0]:
            guess += 1
        return guess
    first = 0
    while last - first > 1:
        middle = (first + last) // 2
        if rows[middle, 0] <= t:
            first = middle
        else:
            last = middle
    return first


@kernel
def _interpolate(rows: Floats, times: Floats, straight: bool, out: Floats) -> bool:
    """Fills `out`, shape (variables, times). False if a time lies outside the run."""
    n, last = len(out), len(rows) - 1
    t_end = rows[last, 0]
    slack = TIME_RESOLUTION * t_end
    row = first = 0
    while first < len(times):
        t, end = times[first], first + 1
        if not -slack <= t <= t_end + slack:
            return False
        if t >= t_end or last == 0:
            for i in range(n):
                out[i, first] = rows[last, 1 + i]
            first = end
            continue
        row = _step_holding(rows, t, row)
        before, after = rows[row], rows[row + 1]
        # The times from `first` to `end` share this step, and so its polynomial.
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
            # Unsigned indices need no check for counting from the end, so this loop takes several at once.
            for index in range(np.uint64(first), np.uint64(end)):
                s = (times[index] - began) * per_step
                out[i, index] = value + s * (rise + (1 - s) * (early + s * (late + (1 - s) * bulge)))
        first = end
    return True
