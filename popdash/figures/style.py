"""Colours, line styles and the parts that every figure shares."""

import base64
import html
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from popdash.models.model import Model

Figure = dict[str, Any]
Trace = dict[str, Any]
Range = tuple[float, float]

FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
# After Okabe and Ito's colour-blind safe palette, adjusted for contrast on each background.
_LIGHT = ("#0072b2", "#d55e00", "#00875f", "#b0518f", "#8f6d00", "#3d4a5c", "#7a5bd1")
_DARK = ("#56b4e9", "#ff9147", "#35c79a", "#e79ac8", "#e6cf4b", "#c3ccd9", "#ab93ff")
_DASHES = ("solid", "7px,3px", "2px,2px", "9px,3px,2px,3px", "14px,4px", "4px,5px")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star")
LARGEST_DRAWN = 1e300


@dataclass(frozen=True)
class Look:
    dark: bool = False
    large: bool = False

    @property
    def ink(self) -> str:
        return "#e4e8ee" if self.dark else "#1e2733"

    @property
    def muted(self) -> str:
        return "#9ba6b5" if self.dark else "#5a6675"

    @property
    def grid(self) -> str:
        return "#2a323e" if self.dark else "#e9edf2"

    @property
    def paper(self) -> str:
        return "#1a2029" if self.dark else "#ffffff"

    @property
    def alarm(self) -> str:
        return "#ff8585" if self.dark else "#c2262e"

    @property
    def accent(self) -> str:
        return "#b5a3ff" if self.dark else "#5546a8"

    @property
    def scale(self) -> float:
        return 1.4 if self.large else 1.0

    def colour(self, index: int) -> str:
        palette = _DARK if self.dark else _LIGHT
        return palette[index % len(palette)]

    def line(self, colour: str, width: float = 2, dash: str = "solid") -> dict[str, Any]:
        return {"color": colour, "width": width * self.scale**2, "dash": dash}

    def series_line(self, index: int, width: float = 2) -> dict[str, Any]:
        return self.line(self.colour(index), width, _DASHES[index % len(_DASHES)])

    def marker(self, colour: str, size: float = 8, symbol: str = "circle") -> dict[str, Any]:
        return {"color": colour, "size": size * self.scale, "symbol": symbol}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def as_text(text: str) -> str:
    """Plotly reads tags, entities, TeX and templates in labels; people's text must stay text."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def packed(values: ArrayLike) -> dict[str, str]:
    """An array in Plotly's binary form: 32 bits where they are enough, otherwise 64."""
    array = np.asarray(values, dtype=float)
    high, low = (np.fmax.reduce(array, None), np.fmin.reduce(array, None)) if array.size else (1.0, 0.0)
    size = max(abs(high), abs(low))
    if size > LARGEST_DRAWN:
        array = np.where(np.abs(array) <= LARGEST_DRAWN, array, np.nan)
    kind = "f4" if 1e-30 < size < 1e30 and high - low > 0.02 * size else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def unpacked(array: dict[str, str]) -> NDArray[np.float64]:
    return np.frombuffer(base64.b64decode(array["bdata"]), f"<{array['dtype']}").astype(float)


def trace(x: ArrayLike, y: ArrayLike, name: str = "", *, legend: bool = True, **style: Any) -> Trace:
    """Lines, markers or both, according to which of `line` and `marker` are given."""
    mode = "+".join(part for part, key in (("lines", "line"), ("markers", "marker")) if key in style)
    named = {"name": as_text(name), "meta": name} if name else {"hoverinfo": "skip"}
    shown = {"type": "scatter", "mode": mode, "showlegend": legend and bool(name), **named}
    return {**shown, "x": packed(x), "y": packed(y), **style}


def axis(title: str, look: Look, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": as_text(title), "standoff": 4, "font": {"size": 12 * look.scale}},
        "gridcolor": look.grid,
        "zerolinecolor": translucent(look.muted, 0.5),
        "exponentformat": "power",
        "minexponent": 4,
        "ticklabelstandoff": 3,
        "hoverformat": ".5~g",
        "type": "linear",
        **settings,
    }


def figure(data: list[Trace], look: Look, summary: str, note: str = "", **layout: Any) -> Figure:
    """`summary` says in words what is drawn; `note` is a remark to show with it; `meta` is more for the page."""
    meta = {"summary": summary, "note": note, **layout.pop("meta", {})}
    margin = {"l": 62 * look.scale, "r": 14 * look.scale, "t": 8, "b": 40 * look.scale}
    return {
        "data": data,
        "layout": {
            "font": {"family": FONT, "size": 12 * look.scale, "color": look.muted},
            "paper_bgcolor": look.paper,
            "plot_bgcolor": look.paper,
            "hoverlabel": {"bgcolor": look.paper, "font": {"color": look.ink}, "namelength": -1},
            "margin": margin,
            "meta": meta,
            **layout,
        },
    }


def species_title(model: Model, index: int) -> str:
    return model.caption(model.species[index])
