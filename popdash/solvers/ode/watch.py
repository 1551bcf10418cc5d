"""Watches the steps of a leg as they come, for the first moment at which the run must change its form."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode import loops
from popdash.solvers.ode.crossings import dips, first_fade, first_time
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.extinction import Zero
from popdash.solvers.ode.forms import Species
from popdash.solvers.ode.joined import Piece
from popdash.solvers.ode.rows import Ending

# A population is at its end if, at its present rate, it would last less than this share of the time so far.
LAST_INSTANT = 1e-9
# At the tightest tolerance, a method of order 5 needs a few hundred steps for a change by a factor of e. Logarithms
# that take more than this are held back by round-off: in the plain form, that of a fast exchange cancels out.
_CRAWLING_STEPS = 1000
_LN_FLOAT_RANGE = 500  # a population within e^±500 has room to spare in the plain form


class Happening(Enum):
    FADES = auto()  # it is about to fall to where the absolute tolerance would hide it
    CRAWLS = auto()  # it has faded, and its logarithm keeps the steps short
    VANISHES = auto()  # it gets to zero, where it has no rate, or a switch stops its fall
    PUSHED_BELOW = auto()  # it gets to zero, where its rate is negative
    RETURNS = auto()  # it is held at zero, and its rate there turns positive


class Moment(NamedTuple):
    time: float
    happening: Happening
    species: int


class Fade(NamedTuple):
    """A species fades when it falls far below its `peak`, if that is above `least_peak`."""

    peak: float
    least_peak: float = 0.0


class Watch:
    """`look` is called with the rows so far, and ends the leg as soon as it has found a `moment`."""

    def __init__(
        self,
        zero: Zero,
        empty: Piece,
        falling: Species,
        fading: dict[int, Fade],
        held: Species,
        typed: bool,
        may_crawl: Species,
    ) -> None:
        self._may_crawl = sorted(may_crawl)
        self._zero, self._empty, self._typed = zero, empty, typed
        self._falling, self._fading, self._held = set(falling), fading, sorted(held)
        self._seen = 0
        self.moment: Moment | None = None
        self.ending = Ending(loops.RUNNING, 0.0)

    def look(self, rows: Floats, status: int, failed_at: float) -> bool:
        self.ending = Ending(status, failed_at)
        piece = self._empty._replace(steps=self._empty.steps._replace(rows=rows[self._seen :]))
        self._seen = len(rows) - 1
        moments = [*self._fades(piece), *self._arrivals(piece), *self._returns(piece)]
        if self._typed:
            moments += self._sinkings(piece)
        if status == loops.RUNNING:
            moments += self._crawls(self._empty.steps._replace(rows=rows))
        if not moments and status in loops.FAILURES:
            moments = list(self._plunges(piece))
        self.moment = min(moments, key=lambda moment: moment.time, default=None)
        return self.moment is not None

    def _values(self, piece: Piece, times: Floats) -> Floats:
        values = piece.states_at(times).values()
        values[:, self._held] = 0.0
        return values

    def _fades(self, piece: Piece) -> Iterator[Moment]:
        for index, fade in self._fading.items():
            step, peak = first_fade(piece.steps.rows, index, *fade)
            self._fading[index] = fade._replace(peak=peak)
            if step >= 0:
                yield Moment(float(piece.steps.t[step]), Happening.FADES, index)

    def _crawls(self, steps: Steps) -> Iterator[Moment]:
        if not self._may_crawl or len(steps.t) < _CRAWLING_STEPS:
            return
        logs = steps.variables[-_CRAWLING_STEPS:, self._may_crawl]
        distances = np.abs(np.diff(logs, axis=0)).sum(axis=0)
        if distances.max() < 1 and np.abs(logs).max() < _LN_FLOAT_RANGE:
            yield Moment(float(steps.t[-1]), Happening.CRAWLS, self._may_crawl[0])

    def _arrivals(self, piece: Piece) -> Iterator[Moment]:
        for index in sorted(self._falling):
            before, after, well_after, earlier_value = dips(piece.steps, index).T.copy()
            if not len(before):
                continue
            values = self._values(piece, after)
            rates = self._zero.rate(index, after, values)
            # A rate that only just turns negative may still round to zero at the root itself.
            later_rates = self._zero.rate(index, well_after, self._values(piece, well_after))
            pushed = np.where(rates == 0, later_rates, rates) < 0
            if pushed.any() and self._zero.is_floor(index, after, values)[pushed.argmax()]:
                yield Moment(float(before[pushed.argmax()]), Happening.VANISHES, index)
                continue
            if self._typed and pushed.any() and not self._zero.looks_like_a_population(index):
                self._falling.remove(index)
                continue
            vanishes = (rates == 0) & (earlier_value > 0)
            if vanishes.any():
                vanishes &= self._zero.in_reach(index, after, values)
            if pushed.any():
                yield Moment(float(before[pushed.argmax()]), Happening.PUSHED_BELOW, index)
            if vanishes.any():
                yield Moment(float(before[vanishes.argmax()]), Happening.VANISHES, index)

    def _returns(self, piece: Piece) -> Iterator[Moment]:
        for index in filter(self._zero.can_change, self._held):

            def grows(times: Floats, index: int = index) -> np.ndarray:
                return self._zero.rate(index, times, self._values(piece, times)) > 0

            if len(piece.steps.t) > 1 and (time := first_time(piece.steps.t, grows)) is not None:
                yield Moment(time, Happening.RETURNS, index)

    def _sinkings(self, piece: Piece) -> Iterator[Moment]:
        """In typed equations, a switch holds a variable at zero only while nothing else takes it further down."""
        for index in filter(self._zero.has_switch, self._held):

            def sinks(times: Floats, index: int = index) -> np.ndarray:
                values = self._values(piece, times)
                return (self._zero.rate(index, times, values) < 0) & ~self._zero.is_floor(index, times, values)

            if len(piece.steps.t) > 1 and (time := first_time(piece.steps.t, sinks)) is not None:
                yield Moment(time, Happening.PUSHED_BELOW, index)

    def _plunges(self, piece: Piece) -> Iterator[Moment]:
        """Followed to a relative tolerance, a population never crosses zero: the steps shrink to nothing before it."""
        steps = piece.steps
        times, values = np.array([self.ending.failed_at]), self._values(piece, steps.t[-1:].copy())
        for index, logged in enumerate(steps.logged):
            if not (logged or index in self._falling) or not self._zero.in_reach(index, times, values)[0]:
                continue
            size = 1.0 if logged else values[0, index]
            sudden = size < -steps.slopes[-1, index] * LAST_INSTANT * times[0]
            # A loss that sets in when it is already very rare leaves no trace in the last slope.
            if not (sudden or self._zero.is_gone_within(index, LAST_INSTANT * times[0], times, values)):
                continue
            if self._zero.is_a_solution(index, times, values)[0] or self._zero.is_floor(index, times, values)[0]:
                yield Moment(float(steps.t[-1]), Happening.VANISHES, index)
            elif not self._typed:
                yield Moment(float(steps.t[-1]), Happening.PUSHED_BELOW, index)
