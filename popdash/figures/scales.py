"""Axes for populations, which may span a thousand powers of ten."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popdash.figures.style import LARGEST_DRAWN, Look, Range, axis
from popdash.solvers.codegen.native import Floats

_PLAIN_LOG_LIMIT = 30  # beyond 1e±30 the exponent itself is plotted, as no float could be
_POWER_OF_TEN = {"tickprefix": "10<sup>", "ticksuffix": "</sup>", "exponentformat": "none"}


def bounds_of(values: Floats) -> list[float]:
    """The least and greatest drawable value, if there is any."""
    if not values.size:
        return []
    low, high = float(values.min()), float(values.max())
    if low >= -LARGEST_DRAWN and high <= LARGEST_DRAWN:
        return [low, high]
    return bounds_of(values[np.abs(values) <= LARGEST_DRAWN])


def extent(values: Floats) -> Range:
    low, high = bounds_of(values) or (0.0, 0.0)
    return low, high


def rounded_range(low: float, high: float) -> Range:
    """A range with a margin and round ends, so that it stays put through small changes."""
    span = high - low if high - low > 1e-9 * abs(high) + 1e-290 else max(abs(high), 1.0)
    unit = 2.0 ** np.floor(np.log2(span / 6))
    top = float(np.ceil((high + 0.03 * span) / unit) * unit)
    bottom = float(np.floor((low - 0.03 * span) / unit) * unit)
    return (-0.025 * top if low == 0 else bottom), top


def log_axis(title: str, look: Look, exponents: Range) -> dict[str, Any]:
    """Left to itself, Plotly crowds a short log axis with labels."""
    span = exponents[1] - exponents[0]
    ticks = {"dtick": "D2", "tickformat": "~g"} if span < 2.2 else {"dtick": int(span // 6) + 1, "minexponent": 3}
    return axis(title, look, type="log", range=list(exponents), minorloglabels="complete", **ticks)


@dataclass(frozen=True)
class Scale:
    """Maps levels (values, or their log10 on a log axis) to what Plotly is given."""

    log: bool
    range: Range

    @classmethod
    def fit(cls, levels: Floats, log: bool, from_zero: bool = True, keep: Range | None = None) -> "Scale":
        """`keep` is the range on show during a drag. It stays while it holds the curve and is not far too wide."""
        low, high = extent(levels)
        if log:
            widen = max(0.0, 0.5 - (high - low)) / 2
            low, high = low - widen - 1e-9, high + widen
        elif from_zero:
            low = min(low, 0.0)
        if keep and keep[0] <= low and high <= keep[1] and high - low > 0.25 * (keep[1] - keep[0]):
            return cls(log, keep)
        return cls(log, rounded_range(low, high))

    @property
    def exponents(self) -> bool:
        return self.log and max(map(abs, self.range)) > _PLAIN_LOG_LIMIT

    def place(self, levels: Floats) -> Floats:
        if not self.log or self.exponents:
            return levels
        return np.where(np.isfinite(levels), 10.0 ** np.clip(levels, -300, 300), np.nan)

    def value_of(self, levels: Floats) -> Floats:
        return 10.0 ** np.clip(levels, -300, 300) if self.log else levels

    def level_of(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values) if self.log else values

    def axis(self, title: str, look: Look) -> dict[str, Any]:
        if self.exponents:
            return axis(title, look, range=list(self.range), zeroline=False, **_POWER_OF_TEN)
        if self.log:
            return log_axis(title, look, self.range)
        return axis(title, look, range=list(self.range))
