"""The time axis of a figure with counts: the data's own years, days or dates."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from popdash.analysis.fitting.target import Target
from popdash.figures.style import Look, axis
from popdash.observations.table import Observations
from popdash.solvers.codegen.native import Floats

_DAY = 86_400_000  # Plotly's dates are milliseconds


@dataclass(frozen=True)
class Calendar:
    """Turns time since the first observation into the data's own."""

    data: Observations
    target: Target

    def place(self, t: Floats) -> Floats:
        own, origin = t + self.target.first_time, self.data.origin
        return own * _DAY + (origin - datetime(1970, 1, 1)) / timedelta(milliseconds=1) if origin else own

    def axis(self, look: Look) -> dict[str, Any]:
        span = self.place(np.array([-0.015, 1.015]) * self.target.t[-1]).tolist()
        kind = {"type": "date", "hoverformat": "%Y-%m-%d"} if self.data.origin else {"hoverformat": ".7~g"}
        return axis(self.data.time_name, look, range=span, zeroline=False, minexponent=6, **kind)
