"""A pinned run, thinned once, and its faint curves."""

from typing import NamedTuple

import numpy as np

from popdash.figures.packing import LARGEST_DRAWN
from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Look, Style, Trace, trace, translucent
from popdash.figures.thinning import thin_orbit
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

# Pins are sent again with every change of a slider, so they get fewer points than the current run.
_BUCKETS = 250
_MOST_ORBIT_POINTS = 1500

# Thin and faint, so that the current run stands out.
_LINE_WIDTH = 1.3
_LINE_OPACITY = 0.45

# Each pin's letter has its own time, so that letters rarely meet. These are shares of the run.
_FIRST_LETTER_AT = 0.94
_BETWEEN_LETTERS = 0.07
_LETTER_BACKING_OPACITY = 0.7  # enough to read a letter that lies on a curve


def _thinned_orbit(samples: Samples, log: bool) -> Samples:
    """Thinned with every species as an axis, so that it serves whichever are shown. Its times are not kept."""
    every_species = tuple(range(samples.levels.shape[1]))
    ranges = [Scale.fit(levels, log).range for levels in samples.levels.T]
    points, _ = thin_orbit(samples.levels, every_species, ranges)
    points = points[:_MOST_ORBIT_POINTS]
    return Samples(np.zeros(len(points)), points)


class Pinned(NamedTuple):
    """All that is needed to draw a pinned run. It is small, and so can be cached in place of the run."""

    letter: str
    label: str  # in the legend
    curves: list[tuple[Floats, Floats]]  # times and levels of each species
    orbit: Samples

    @classmethod
    def of(cls, run: Trajectory, log: bool, label: str) -> "Pinned":
        """It has no letter yet, since that depends on its place among the pins."""
        samples = sample(run, log)
        curves = []
        for column in samples.levels.T:
            t, levels = keep_extremes(samples.t, column, _BUCKETS)
            curves.append((t.copy(), levels.copy()))  # a view would keep the whole of its array in memory
        return cls("", label, curves, _thinned_orbit(samples, log))

    def bounds(self, species: list[int]) -> list[float]:
        """The lowest and highest level of each of these species."""
        bounds = []
        for index in species:
            _, levels = self.curves[index]
            bounds += bounds_of(levels)
        return bounds

    def series_traces(self, scale: Scale, look: Look) -> list[Trace]:
        """A curve over time for each species. They share one entry in the legend."""
        traces = []
        for index, (t, levels) in enumerate(self.curves):
            line = look.series_line(index, _LINE_WIDTH)
            line["color"] = translucent(look.colour(index), _LINE_OPACITY)
            traces.append(trace(t, scale.place(levels), self.label, legend=index == 0, line=line, hoverinfo="skip"))
        return traces

    def letters(self, look: Look) -> list[Style]:
        """The pin's letter on each of its curves, as Plotly's annotations. Those are placed by level on any axis."""
        earlier_pins = ord(self.letter) - ord("A")
        share_of_run = _FIRST_LETTER_AT - _BETWEEN_LETTERS * earlier_pins
        style = {
            "text": self.letter,
            "showarrow": False,
            "font": {"color": look.muted},
            "bgcolor": translucent(look.paper, _LETTER_BACKING_OPACITY),
        }
        annotations = []
        for t, levels in self.curves:
            point = int(t.searchsorted(t[-1] * share_of_run))
            point = min(point, len(t) - 1)
            if abs(levels[point]) < LARGEST_DRAWN:
                annotations.append({"x": float(t[point]), "y": float(levels[point]), **style})
        return annotations
