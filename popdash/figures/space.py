"""The axes of a phase space: a pair of species, or three in 3-D."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popdash.figures.packing import packed
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Figure, Look, Range, Style, Trace, as_text_in_3d, figure, species_title, trace
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats

_LARGEST_TO_COMPUTE_WITH = 1e100  # rates multiply populations, and three of this size are near the largest float

# In 3-D Plotly draws lines thinner and markers larger than it does in a plane. These factors make up for it.
_LINE_FACTOR_IN_3D = 2
_MARKER_FACTOR_IN_3D = 0.55
# Tick labels are few, since they crowd together along an axis that is seen at a slant. Distance shrinks them.
_TICKS_IN_3D = 5
_TICK_FONT_SIZE_IN_3D = 13
_AT_THE_FLOOR = 0.15  # of the height; a zero as low as this would be printed over the first label of the floor
# The box is first seen from off a corner and a little above. Aiming below its middle leaves room for the labels.
_CAMERA = {"eye": {"x": 2.0, "y": -2.4, "z": 0.3}, "center": {"x": 0, "y": 0, "z": -0.38}}
_BOX = {"x": 1.45, "y": 1.45, "z": 1.45}  # fills a square figure from there; the page reshapes it to its card


def _trace_in_3d(flat: Trace, heights: Floats) -> Trace:
    """A trace of the plane, with a third coordinate."""
    drawn = {**flat, "type": "scatter3d", "z": packed(heights)}
    if line := flat.get("line"):
        dash = "solid" if line["dash"] == "solid" else "dash"  # 3-D takes no patterns of our own
        drawn["line"] = {**line, "width": _LINE_FACTOR_IN_3D * line["width"], "dash": dash}
    if marker := flat.get("marker"):
        drawn["marker"] = {**marker, "size": _MARKER_FACTOR_IN_3D * marker["size"]}
    return drawn


def _axis_in_3d(scale: Scale, title: str, look: Look) -> Style:
    settings = scale.axis(title, look)
    settings["title"]["text"] = as_text_in_3d(title)
    # Plotly knows these three only in a plane.
    del settings["title"]["standoff"]
    del settings["ticklabelstandoff"]
    settings.pop("minorloglabels", None)
    return {
        **settings,
        "showbackground": False,
        "showspikes": False,
        "nticks": _TICKS_IN_3D,
        "tickangle": 0,
        "tickfont": {"size": _TICK_FONT_SIZE_IN_3D * look.scale**0.5},  # Plotly enlarges them more than other text
        "gridcolor": look.deep_grid,
    }


@dataclass(frozen=True)
class Space:
    """The species on the axes, and their scales."""

    model: Model
    axes: tuple[int, ...]  # for each axis, the index of its species
    scales: tuple[Scale, ...]
    look: Look

    @classmethod
    def around(
        cls,
        model: Model,
        axes: Sequence[int],
        levels: Sequence[Floats],
        log: bool,
        look: Look,
        frames: Sequence[Range | None] = (None, None, None),
    ) -> "Space":
        """The space that holds every row of each of `levels`. `frames` are the ranges on show during a drag."""
        from_zero = len(axes) < 3  # a small orbit in a large box is hard to read
        scales = []
        for species, frame in zip(axes, frames, strict=False):
            bounds = []
            for points in levels:
                bounds += bounds_of(points[:, species])
            scales.append(Scale.fit(np.array(bounds), log, from_zero, frame))
        return cls(model, tuple(axes), tuple(scales), look)

    @property
    def is_3d(self) -> bool:
        return len(self.axes) == 3

    @property
    def ranges(self) -> list[Range]:
        return [scale.range for scale in self.scales]

    @property
    def beyond_floats(self) -> bool:
        """Whether the axes reach populations so extreme that the rates there may not be computable."""
        if any(scale.plots_exponents for scale in self.scales):
            return True
        return bool(np.abs(self.ranges).max() > _LARGEST_TO_COMPUTE_WITH)

    def trace(self, points: Floats, name: str = "", **style: Any) -> Trace:
        """`points` are levels, with a column for each axis."""
        placed = [scale.place(column) for scale, column in zip(self.scales, points.T, strict=True)]
        flat = trace(placed[0], placed[1], name, **style)
        if self.is_3d:
            return _trace_in_3d(flat, placed[2])
        return flat

    def label(self, point: Floats, text: str, group: str) -> Trace:
        """Text beside a point. It is switched on and off with the legend's entry `group`."""
        return self.trace(np.array([point]), text=[text], mode="text", textposition="top right", legendgroup=group)

    def figure(self, data: list[Trace], summary: str, note: str = "") -> Figure:
        look = self.look
        meta = {"axes": self.axes}
        axes: dict[str, Style] = {}
        for key, species, scale in zip(("xaxis", "yaxis", "zaxis"), self.axes, self.scales, strict=False):
            title = species_title(self.model, species)
            axes[key] = _axis_in_3d(scale, title, look) if self.is_3d else scale.axis(title, look)
        if not self.is_3d:
            return figure(data, look, summary, note, hovermode="closest", meta=meta, **axes)
        low, high = self.ranges[2]
        if not self.scales[2].log and 0 <= -low < _AT_THE_FLOOR * (high - low):
            axes["zaxis"]["labelalias"] = {"0": " "}
        scene = {**axes, "aspectmode": "manual", "aspectratio": _BOX, "camera": _CAMERA}
        no_margin = {"l": 0, "r": 0, "t": 0, "b": 0}  # the labels are inside the scene
        return figure(data, look, summary, note, scene=scene, meta=meta, margin=no_margin)
