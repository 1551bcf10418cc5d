"""Axes for populations, which may span a thousand powers of ten.

No float holds such numbers, so figures work with "levels": the values on a linear axis, their log10 on a log axis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from popdash.figures.packing import LARGEST_DRAWN
from popdash.figures.style import Look, Range, Style, axis
from popdash.solvers.codegen.native import Floats

LOG_AXIS_NOTE = "A log axis leaves out zero and negative values."

# Ranges. Shares are of the span of the values.
_ROUND_OFF = 1e-9  # values that differ by less than this share of their size count as constant
_NEARLY_ZERO = 1e-290  # so do values that differ by less than this, which is too near the smallest float to divide up
_MARGIN = 0.03  # the share left free at each end, so that a peak does not touch the frame
_FEWEST_UNITS = 6  # the ends are rounded to at most a sixth of the span; coarser would waste room
_BELOW_ZERO = 0.025  # the share of the top that is shown under zero, so that a curve along zero is seen whole
_LEAST_FILLED = 0.25  # during a drag, an axis shrinks once the curve fills less than this share of it
_FARTHEST_MARKER = 1e9  # in spans; Plotly fails on a marker whose place in pixels is beyond a 32-bit float

# Log axes. A decade is a factor of ten.
_FEWEST_DECADES = 0.5  # a shorter axis might have no labelled tick
_FEW_DECADES = 2.2  # a shorter axis has too few powers of ten, and is labelled at 2 and 5 as well
_MOST_LABELS = 6  # a longer one skips powers of ten, to keep to about this many
_FIRST_POWER_SHOWN = 3  # and writes ticks from a thousand on as powers
_LARGEST_EXPONENT = 300  # that of `LARGEST_DRAWN`
_PLAIN_LOG_LIMIT = 30  # beyond 1e±30 the exponent itself is plotted, which works even where no float could
_POWER_OF_TEN = {"tickprefix": "10<sup>", "ticksuffix": "</sup>", "exponentformat": "none"}


def bounds_of(values: Floats) -> list[float]:
    """The least and greatest drawable value, if there is any."""
    if not values.size:
        return []
    low, high = float(values.min()), float(values.max())
    if low >= -LARGEST_DRAWN and high <= LARGEST_DRAWN:
        return [low, high]
    is_drawable = np.abs(values) <= LARGEST_DRAWN  # which NaN is not
    return bounds_of(values[is_drawable])


def extent(values: Floats) -> Range:
    """Like `bounds_of`, but from zero to zero if nothing can be drawn."""
    low, high = bounds_of(values) or (0.0, 0.0)
    return low, high


def rounded_range(low: float, high: float) -> Range:
    """A range with a margin and round ends, so that it stays put through small changes."""
    span = high - low
    varies = span > _ROUND_OFF * abs(high) + _NEARLY_ZERO
    if not varies:
        span = max(abs(high), 1.0)
    # The unit is a power of two, so it changes only when the span has doubled or halved.
    unit = 2.0 ** np.floor(np.log2(span / _FEWEST_UNITS))
    margin = _MARGIN * span
    top = float(np.ceil((high + margin) / unit) * unit)
    if low == 0:
        return -_BELOW_ZERO * top, top
    bottom = float(np.floor((low - margin) / unit) * unit)
    return bottom, top


def log_axis(title: str, look: Look, exponents: Range) -> Style:
    """A log axis between two powers of ten. Left to itself, Plotly crowds a short one with labels."""
    decades = exponents[1] - exponents[0]
    ticks: Style
    if decades < _FEW_DECADES:
        ticks = {"dtick": "D2", "tickformat": "~g"}  # Plotly's words for 1, 2, 5, 10, ..., written out in full
    else:
        decades_per_label = int(decades // _MOST_LABELS) + 1
        ticks = {"dtick": decades_per_label, "minexponent": _FIRST_POWER_SHOWN}
    return axis(title, look, type="log", range=list(exponents), minorloglabels="complete", **ticks)


def _still_suits(shown: Range, low: float, high: float) -> bool:
    """Whether a range holds a curve from `low` to `high`, and is not far too wide for it."""
    bottom, top = shown
    holds_curve = bottom <= low and high <= top
    return holds_curve and high - low > _LEAST_FILLED * (top - bottom)


@dataclass(frozen=True)
class Scale:
    """Maps levels to what Plotly is given."""

    log: bool
    range: Range  # in levels

    @classmethod
    def fit(cls, levels: Floats, log: bool, from_zero: bool = True, keep: Range | None = None) -> "Scale":
        """The scale that holds `levels`. `keep` is the range on show during a drag, which stays while it suits."""
        low, high = extent(levels)
        if log:
            missing_decades = max(0.0, _FEWEST_DECADES - (high - low))
            low -= missing_decades / 2
            high += missing_decades / 2
            # A level of exactly 0 is a population of 1, which `rounded_range` must not take for the floor.
            low -= _ROUND_OFF
        elif from_zero:
            low = min(low, 0.0)
        if keep and _still_suits(keep, low, high):
            return cls(log, keep)
        return cls(log, rounded_range(low, high))

    @property
    def plots_exponents(self) -> bool:
        """Whether the log axis is really a linear axis of exponents, with ticks dressed as powers of ten."""
        low, high = self.range
        return self.log and max(abs(low), abs(high)) > _PLAIN_LOG_LIMIT

    def place(self, levels: Floats) -> Floats:
        """The coordinates that Plotly needs to draw these levels. NaN leaves a gap."""
        if not self.log or self.plots_exponents:
            return levels
        return np.where(np.isfinite(levels), self.value_of(levels), np.nan)

    def is_too_far_to_mark(self, levels: Floats) -> NDArray[np.bool_]:
        low, high = self.range
        return np.isfinite(levels) & (np.abs(levels - low) / _FARTHEST_MARKER > high - low)

    def value_of(self, levels: Floats) -> Floats:
        """The populations at these levels, as far as floats reach."""
        if not self.log:
            return levels
        return 10.0 ** np.clip(levels, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)

    def level_of(self, values: Floats) -> Floats:
        """On a log axis, zero gives -inf and a negative value NaN."""
        if not self.log:
            return values
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values)

    def axis(self, title: str, look: Look) -> Style:
        if self.plots_exponents:
            return axis(title, look, range=list(self.range), zeroline=False, **_POWER_OF_TEN)
        if self.log:
            return log_axis(title, look, self.range)
        return axis(title, look, range=list(self.range))
