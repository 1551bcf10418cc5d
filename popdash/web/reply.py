"""What a tab is told about the browser, and what it sends back."""

from dataclasses import dataclass, field
from typing import Any

from popdash.figures.style import Figure, Look, Range
from popdash.page import fields
from popdash.page.fields import as_mapping
from popdash.web.components import Json, plain


@dataclass(frozen=True)
class Screen:
    """What only this browser knows, and no link holds."""

    look: Look = field(default_factory=Look)
    webgl: bool = True
    dragging: bool = False
    zoom: Json = field(default_factory=dict)
    hidden: tuple[str, ...] = ()
    frames: Json = field(default_factory=dict)
    upload: Json = field(default_factory=dict)
    fits: object = None

    @classmethod
    def read(cls, value: object) -> "Screen":
        given = as_mapping(value)
        look = Look(dark=bool(given.get("dark")), large=bool(given.get("large")))
        hidden = tuple(name for name, off in as_mapping(given.get("hidden", {})).items() if off)
        zoom, frames, upload = (as_mapping(given.get(key, {})) for key in ("zoom", "frames", "upload"))
        return cls(
            look,
            bool(given.get("webgl", True)),
            bool(given.get("dragging")),
            zoom,
            hidden,
            frames,
            upload,
            given.get("fits"),
        )

    def window(self, figure: str, axis: str) -> Range | None:
        """The range a person zoomed an axis to."""
        return _range(self.zoom, figure, axis)

    def frame(self, figure: str, axis: str) -> Range | None:
        """During a drag, the range that an axis already has."""
        return _range(self.frames, figure, axis) if self.dragging else None


def _range(ranges: Json, figure: str, axis: str) -> Range | None:
    ends = as_mapping(ranges.get(figure, {})).get(axis)
    if not isinstance(ends, list) or len(ends) != 2:
        return None
    if not all(isinstance(end, int | float) and abs(end) < fields.LARGEST for end in ends):
        return None
    return (float(min(ends)), float(max(ends))) if ends[0] != ends[1] else None


@dataclass
class Reply:
    """`waiting` names regions left as they were until the drag ends; `extra` goes to the page as it is."""

    figures: dict[str, Figure] = field(default_factory=dict)
    regions: dict[str, Any] = field(default_factory=dict)
    waiting: list[str] = field(default_factory=list)
    extra: Json = field(default_factory=dict)

    def json(self) -> Json:
        regions = {name: plain(content) for name, content in self.regions.items()}
        return {"figures": self.figures, "regions": regions, "waiting": self.waiting, **self.extra}
