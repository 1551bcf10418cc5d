"""What only one browser knows, and no link holds."""

from dataclasses import dataclass, field

from popdash.figures.style import Look, Range
from popdash.page import fields
from popdash.page.fields import Json, as_mapping


@dataclass(frozen=True)
class Screen:
    look: Look = field(default_factory=Look)
    webgl: bool = True  # without it there is no 3-D figure
    dragging: bool = False
    zoom: Json = field(default_factory=dict)  # for each figure and axis, the range that a person zoomed to
    hidden: tuple[str, ...] = ()  # curves that were switched off in the legend
    switched_on: tuple[str, ...] = ()  # and those that were switched on there, which a helper's curve waits for
    frames: Json = field(default_factory=dict)  # for each figure and axis, the range now on the screen
    upload: Json = field(default_factory=dict)  # the table that this browser keeps
    fits: object = None  # its record of earlier fits

    @classmethod
    def read(cls, value: object) -> "Screen":
        given = as_mapping(value)
        switches = as_mapping(given.get("hidden", {}))
        return cls(
            look=Look(dark=bool(given.get("dark")), large=bool(given.get("large"))),
            webgl=bool(given.get("webgl", True)),
            dragging=bool(given.get("dragging")),
            zoom=as_mapping(given.get("zoom", {})),
            hidden=tuple(name for name, is_off in switches.items() if is_off),
            switched_on=tuple(name for name, is_off in switches.items() if not is_off),
            frames=as_mapping(given.get("frames", {})),
            upload=as_mapping(given.get("upload", {})),
            fits=given.get("fits"),
        )

    def window(self, figure: str, axis: str) -> Range | None:
        """The range a person zoomed an axis to."""
        return _range(self.zoom, figure, axis)

    def frame(self, figure: str, axis: str) -> Range | None:
        """During a drag, the range that an axis already has."""
        if not self.dragging:
            return None
        return _range(self.frames, figure, axis)


def _range(ranges: Json, figure: str, axis: str) -> Range | None:
    """Two different numbers in order, or None for anything else."""
    ends = as_mapping(ranges.get(figure, {})).get(axis)
    if not isinstance(ends, list) or len(ends) != 2:
        return None
    if not all(isinstance(end, int | float) and abs(end) < fields.LARGEST for end in ends):
        return None
    if ends[0] == ends[1]:
        return None
    return float(min(ends)), float(max(ends))
