"""The range over which a parameter is varied."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popdash.errors import PopdashError
from popdash.models.model import Model, finite_number
from popdash.solvers.codegen.native import Floats
from popdash.wording import unknown

_LOG_RATIO = 99  # from two decades on, even steps would squeeze the lowest decade into a tenth of the range
_FARTHEST_POSITION = 2.0  # a trial step may land far past the end, where the exponential would overflow
_NARROWEST = 1e-9  # beside the size of the ends; in a narrower range, steps are lost in round-off
_WIDEST = 1e300  # a float holds little more


@dataclass(frozen=True)
class Sweep:
    """A parameter's range, as positions from 0 to 1. A range of many decades is logarithmic."""

    name: str
    low: float
    high: float

    @property
    def log(self) -> bool:
        return self.low > 0 and self.high > _LOG_RATIO * self.low

    def value(self, position: float) -> float:
        if self.log:
            position = min(position, _FARTHEST_POSITION)
            return float(self.low * math.exp(position * math.log(self.high / self.low)))
        return float(self.low + position * (self.high - self.low))

    def position(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def values(self, count: int) -> Floats:
        """At the middles of `count` equal parts."""
        return np.array([self.value((index + 0.5) / count) for index in range(count)])


def checked_sweep(model: Model, name: str, span: Sequence[float]) -> Sweep:
    """The sweep that someone asked for. The ends of `span` may come in either order."""
    if not isinstance(name, str) or name not in model.params:
        raise PopdashError(unknown("parameter", name, model.params))
    try:
        low, high = sorted(finite_number(f"An end of the range of {name}", end) for end in span)
    except (TypeError, ValueError):
        raise PopdashError(f"The range of {name} must be two numbers. Give (low, high).") from None
    if not _NARROWEST * max(abs(low), abs(high)) < high - low < _WIDEST:
        raise PopdashError(f"The range of {name} has no width to follow. Give two different ends.")
    return Sweep(name, low, high)
