"""Colours, line styles and the parts that every figure shares.

A figure is a plain dict in Plotly's format. Each set of lines or markers in it is a "trace". Sizes are in pixels.
"""

import html
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from popdash.figures.packing import packed
from popdash.models.model import Model, with_unit

Figure = dict[str, Any]
Trace = dict[str, Any]
Style = dict[str, Any]  # Plotly's settings for a line, a marker, an axis or a label
Range = tuple[float, float]  # the low and the high end

FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
# After Okabe and Ito's colour-blind safe palette, adjusted for contrast on each background.
_LIGHT = ("#0072b2", "#d55e00", "#00875f", "#b0518f", "#8f6d00", "#3d4a5c", "#7a5bd1")
_DARK = ("#56b4e9", "#ff9147", "#35c79a", "#e79ac8", "#e6cf4b", "#c3ccd9", "#ab93ff")
# Curves also differ in dashes and symbols, so that they can be told apart without colour.
_DASHES = ("solid", "7px,3px", "2px,2px", "9px,3px,2px,3px", "14px,4px", "4px,5px")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star")

_PROJECTOR_SCALE = 1.4  # how much larger text and markers are, to be read from the back of a room
_FONT_SIZE = 12
_LINE_WIDTH = 2
_MARKER_SIZE = 8

# The margins are fixed, so that a plot does not shift when its tick labels change.
_LEFT_MARGIN = 62  # holds tick labels and a title
_BOTTOM_MARGIN = 40  # the same, lying flat
_RIGHT_MARGIN = 14  # holds half of the last tick label
_TOP_MARGIN = 8

_TITLE_GAP = 4  # between an axis's title and its tick labels
_TICK_LABEL_GAP = 3  # between those and the plot
_ZERO_LINE_OPACITY = 0.5  # stronger than the grid, weaker than any curve
_FIRST_POWER_SHOWN = 4  # ticks become powers of ten only where their zeros would be hard to count
_HOVER_FORMAT = ".5~g"  # five significant digits, without trailing zeros
_WHOLE_NAME = -1  # tells Plotly not to shorten a curve's name under the pointer


@dataclass(frozen=True)
class Look:
    """The colours and sizes for one screen."""

    dark: bool = False
    large: bool = False  # for a projector

    @property
    def ink(self) -> str:
        """For what must stand out, such as equilibria."""
        return "#e4e8ee" if self.dark else "#1e2733"

    @property
    def muted(self) -> str:
        """For labels, and for curves that are there only to compare with."""
        return "#9ba6b5" if self.dark else "#5a6675"

    @property
    def grid(self) -> str:
        return "#2a323e" if self.dark else "#e9edf2"

    @property
    def paper(self) -> str:
        """The background."""
        return "#1a2029" if self.dark else "#ffffff"

    @property
    def alarm(self) -> str:
        """For what is unstable, rejected or not to be trusted."""
        return "#ff8585" if self.dark else "#c2262e"

    @property
    def accent(self) -> str:
        """For a main curve that belongs to no one species, such as an orbit."""
        return "#b5a3ff" if self.dark else "#5546a8"

    @property
    def pale_accent(self) -> str:
        """For the true orbit, which lies under a wrong one."""
        return "#5f5a8c" if self.dark else "#bdb6e0"

    @property
    def deep_grid(self) -> str:
        """Stronger than a plane's grid, since in 3-D it alone shows the depth."""
        return "#3a4452" if self.dark else "#d5dbe3"

    @property
    def scale(self) -> float:
        """What sizes are multiplied by."""
        return _PROJECTOR_SCALE if self.large else 1.0

    def colour(self, index: int) -> str:
        """The colour of a species or a method. The colours repeat when they run out."""
        palette = _DARK if self.dark else _LIGHT
        return palette[index % len(palette)]

    def line(self, colour: str, width: float = _LINE_WIDTH, dash: str = "solid") -> Style:
        """Lines are scaled twice, since a projector washes out a thin line sooner than text."""
        return {"color": colour, "width": width * self.scale**2, "dash": dash}

    def series_line(self, index: int, width: float = _LINE_WIDTH) -> Style:
        """The line of a species or a method, with its own colour and dashes."""
        dash = _DASHES[index % len(_DASHES)]
        return self.line(self.colour(index), width, dash)

    def marker(self, colour: str, size: float = _MARKER_SIZE, symbol: str = "circle") -> Style:
        return {"color": colour, "size": size * self.scale, "symbol": symbol}


def light_colours() -> dict[str, str]:
    """For each colour of the dark look, that of the light one. With these the page exports any figure light."""

    def colours(look: Look) -> list[str]:
        named = [look.ink, look.muted, look.grid, look.deep_grid, look.paper, look.alarm, look.accent, look.pale_accent]
        return named + [look.colour(index) for index in range(len(_LIGHT))]

    return dict(zip(colours(Look(dark=True)), colours(Look()), strict=True))


def translucent(colour: str, opacity: float) -> str:
    """`colour` is written as #rrggbb, and `opacity` runs from 0, invisible, to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_text(text: str) -> str:
    """Plotly reads tags, entities, TeX and templates in labels; people's text must stay text."""
    text = html.escape(text, quote=False)
    text = text.replace("$", "&#36;")  # would start TeX
    return text.replace("%{", "%&#123;")  # would start a template


def as_text_in_3d(text: str) -> str:
    """The axes of a 3-D view would show an entity as it is. So a space of no width breaks up tags and templates."""
    return text.replace("<", "<\u200b").replace("%{", "%\u200b{")


def trace(x: ArrayLike, y: ArrayLike, name: str = "", *, legend: bool = True, **style: Any) -> Trace:
    """Lines, markers or both, according to which of `line` and `marker` are given.

    A trace without a name is not in the legend, and shows nothing under the pointer.
    """
    parts = []
    if "line" in style:
        parts.append("lines")
    if "marker" in style:
        parts.append("markers")
    drawn: Trace = {"type": "scatter", "mode": "+".join(parts), "showlegend": legend and bool(name)}
    if name:
        drawn["name"] = as_text(name)
        drawn["meta"] = name  # for the page's own legend, which needs no escaping
    else:
        drawn["hoverinfo"] = "skip"
    drawn["x"] = packed(x)
    drawn["y"] = packed(y)
    drawn.update(style)
    return drawn


def axis(title: str, look: Look, **settings: Any) -> Style:
    """A linear axis. `settings` are Plotly's own, and take the place of the usual ones."""
    return {
        "title": {"text": as_text(title), "standoff": _TITLE_GAP, "font": {"size": _FONT_SIZE * look.scale}},
        "gridcolor": look.grid,
        "zerolinecolor": translucent(look.muted, _ZERO_LINE_OPACITY),
        "exponentformat": "power",
        "minexponent": _FIRST_POWER_SHOWN,
        "ticklabelstandoff": _TICK_LABEL_GAP,
        "hoverformat": _HOVER_FORMAT,
        "type": "linear",
        **settings,
    }


def figure(data: list[Trace], look: Look, summary: str, note: str = "", **layout: Any) -> Figure:
    """`summary` says in words what is drawn; `note` is a remark to show with it; `meta` is more for the page."""
    meta = {"summary": summary, "note": note, **layout.pop("meta", {})}
    margin = {
        "l": _LEFT_MARGIN * look.scale,
        "r": _RIGHT_MARGIN * look.scale,
        "t": _TOP_MARGIN,
        "b": _BOTTOM_MARGIN * look.scale,
    }
    return {
        "data": data,
        "layout": {
            "font": {"family": FONT, "size": _FONT_SIZE * look.scale, "color": look.muted},
            "paper_bgcolor": look.paper,
            "plot_bgcolor": look.paper,
            "hoverlabel": {"bgcolor": look.paper, "font": {"color": look.ink}, "namelength": _WHOLE_NAME},
            "margin": margin,
            "meta": meta,
            **layout,
        },
    }


def species_title(model: Model, index: int) -> str:
    """The title of an axis that shows one species."""
    caption = model.caption(model.species[index])
    return f"{caption}, {model.amount_unit}" if model.amount_unit else caption


def time_title(model: Model) -> str:
    return with_unit("Time", model.time_unit)
