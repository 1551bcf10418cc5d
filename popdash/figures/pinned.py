"""A pinned run, thinned once, and its faint curves."""

from typing import Any, NamedTuple

import numpy as np

from popdash.figures.sampling import Samples, keep_extremes, sample, thin_orbit
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Look, Trace, trace, translucent
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_BUCKETS = 250
_ORBIT_POINTS = 1500


class Pinned(NamedTuple):
    letter: str
    label: str
    curves: list[tuple[Floats, Floats]]  # times and levels of each species
    orbit: Samples

    @classmethod
    def of(cls, run: Trajectory, log: bool, label: str) -> "Pinned":
        samples = sample(run, log)
        axes = tuple(range(len(run.model.species)))
        orbit = thin_orbit(samples.levels, axes, [Scale.fit(column, log).range for column in samples.levels.T])[0]
        curves = [tuple(map(np.array, keep_extremes(samples.t, column, _BUCKETS))) for column in samples.levels.T]
        return cls("", label, curves, Samples(np.zeros(len(orbit[:_ORBIT_POINTS])), orbit[:_ORBIT_POINTS]))  # type: ignore[arg-type]

    def bounds(self, indices: list[int]) -> list[float]:
        return [end for index in indices for end in bounds_of(self.curves[index][1])]

    def series_traces(self, scale: Scale, look: Look) -> list[Trace]:
        traces = []
        for index, (t, levels) in enumerate(self.curves):
            line = {**look.series_line(index, 1.3), "color": translucent(look.colour(index), 0.45)}
            traces.append(trace(t, scale.place(levels), self.label, legend=not index, line=line, hoverinfo="skip"))
        return traces

    def letters(self, scale: Scale, look: Look) -> list[dict[str, Any]]:
        """The pin's letter on each of its curves. Each letter has its own stretch of time, so that they rarely meet."""
        notes = []
        for t, levels in self.curves:
            at = min(int(t.searchsorted(t[-1] * (0.94 - 0.07 * (ord(self.letter) - ord("A"))))), len(t) - 1)
            if abs(levels[at]) < 1e300:
                place = {"x": float(t[at]), "y": float(levels[at]), "bgcolor": translucent(look.paper, 0.7)}
                notes.append({**place, "text": self.letter, "showarrow": False, "font": {"color": look.muted}})
        return notes
