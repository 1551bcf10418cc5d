"""The time axis of a figure with counts: the data's own years, days or dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popdash.analysis.fitting.target import Target
from popdash.figures.style import Look, axis
from popdash.observations.table import Observations
from popdash.observations.time_scale import has_clock, has_dates, seconds_since_1970
from popdash.solvers.codegen.native import Floats

_MARGIN = 0.015  # of the span, on each side, so that the first and last markers are drawn whole


@dataclass(frozen=True)
class Calendar:
    """Turns time since the first observation into the data's own."""

    data: Observations
    target: Target

    def place(self, t: Floats) -> Floats:
        """Dates become milliseconds since 1970. They are rounded, or midnight could fall on the day before."""
        own = t + self.target.first_time
        if has_dates(self.data):
            return 1000 * np.round(seconds_since_1970(self.data, own))
        return own

    def axis(self, look: Look) -> dict[str, Any]:
        span = self.place(np.array([-_MARGIN, 1 + _MARGIN]) * self.target.t[-1]).tolist()
        kind = {"hoverformat": ".7~g"}
        if has_dates(self.data):
            kind = {"type": "date", "hoverformat": "%Y-%m-%d %H:%M" if has_clock(self.data) else "%Y-%m-%d"}
        return axis(self.data.time_name, look, range=span, zeroline=False, minexponent=6, **kind)
