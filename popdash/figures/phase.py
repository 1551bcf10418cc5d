"""Phase space: a pair of species, or three in 3-D."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popdash.figures.sampling import Samples, thin_orbit
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.style import Figure, Look, Range, Trace, figure, packed, species_title, trace
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.wording import listing, number

_ARROWS_AT = (0.12, 0.45, 0.78)  # shares of the first stretch of the orbit's length
_FIRST_STRETCH = 2.2  # in widths of the axes: about one lap


@dataclass(frozen=True)
class Space:
    """The species on the axes, and their scales."""

    model: Model
    axes: tuple[int, ...]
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
        frames: Sequence[Range | None] = (None,) * 3,
    ) -> "Space":
        """The space that holds every row of each of `levels`."""
        bounds = [np.array([bound for each in levels for bound in bounds_of(each[:, index])]) for index in axes]
        return cls(
            model,
            tuple(axes),
            tuple(Scale.fit(each, log, len(axes) < 3, frame) for each, frame in zip(bounds, frames, strict=False)),
            look,
        )

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [scale.range for scale in self.scales]

    @property
    def beyond_floats(self) -> bool:
        return any(scale.exponents or np.abs(scale.range).max() > 1e100 for scale in self.scales)

    def trace(self, points: Floats, name: str = "", **style: object) -> Trace:
        """`points` are levels of the species on the axes."""
        placed = [scale.place(column) for scale, column in zip(self.scales, points.T, strict=True)]
        drawn = trace(placed[0], placed[1], name, **style)  # type: ignore[arg-type]
        if len(placed) == 3:
            drawn |= {"type": "scatter3d", "z": packed(placed[2])}
            if "line" in drawn:
                dash = "solid" if drawn["line"]["dash"] == "solid" else "dash"
                drawn["line"] = {**drawn["line"], "width": 2 * drawn["line"]["width"], "dash": dash}
            if "marker" in drawn:
                drawn["marker"] = {**drawn["marker"], "size": 0.55 * drawn["marker"]["size"]}
        return drawn

    def label(self, point: Floats, text: str, group: str) -> Trace:
        return self.trace(point[None], text=[text], mode="text", textposition="top right", legendgroup=group)

    def orbit(self, samples: Samples, colour: str, name: str, width: float = 2) -> tuple[list[Trace], str]:
        """An orbit with its direction, and a note if it was too tangled to draw whole."""
        points, reached = thin_orbit(samples.levels, self.axes, self.ranges)
        width = width if len(points) < 1500 else width / 2
        traces = [self.trace(points, name, line=self.look.line(colour, width)), self._arrows(points, colour)]
        whole = reached >= len(samples.t) - 1
        return traces, "" if whole else f"The orbit is drawn up to t = {number(samples.t[reached])}."

    def _arrows(self, points: Floats, colour: str) -> Trace:
        with np.errstate(all="ignore"):
            strides = (points[1:600] - points[:-1][:599]) / [high - low for low, high in self.ranges]
            lengths = np.fmax(np.sqrt((strides * strides).sum(axis=1)), 0)
        travelled = lengths.cumsum()
        total = min(travelled[-1], _FIRST_STRETCH) if len(travelled) else 0
        at = travelled.searchsorted([total * share for share in _ARROWS_AT if total > 0.05])
        if len(self.axes) == 3:
            return self._chevrons(points[at + 1], strides[at] / lengths[at, None], colour)
        pairs = points[at.repeat(2)]
        pairs[1::2] = (pairs[1::2] + points[at + 1]) / 2
        marker = {"color": colour, "symbol": "arrow", "angleref": "previous", "line": {"width": 0}}
        return self.trace(pairs, marker={**marker, "size": [0, 14 * self.look.scale] * len(at)})

    def _chevrons(self, tips: Floats, headings: Floats, colour: str) -> Trace:
        """Arrowheads of four strokes, since 3-D markers cannot turn."""
        spans = np.diff(self.ranges).ravel()
        strokes = [np.full(3, np.nan)]
        for tip, heading in zip(tips, headings, strict=True):
            for side in np.linalg.svd(heading[None])[2][1:]:
                barbs = [tip - (0.06 * heading + sign * 0.025 * side) * spans for sign in (1, -1)]
                strokes += [barbs[0], tip, barbs[1], strokes[0]]
        return self.trace(np.array(strokes), line=self.look.line(colour, 2))

    def figure(self, data: list[Trace], summary: str, note: str = "") -> Figure:
        look = self.look
        axes = {
            f"{letter}axis": scale.axis(species_title(self.model, index), look)
            for letter, index, scale in zip("xyz", self.axes, self.scales, strict=False)
        }
        if len(axes) == 2:
            return figure(data, look, summary, note, hovermode="closest", meta={"axes": self.axes}, **axes)
        for settings in axes.values():
            del settings["title"]["standoff"]
            settings.pop("minorloglabels", None)
            del settings["ticklabelstandoff"]
            settings |= {"showbackground": False, "nticks": 5, "tickfont": {"size": 10 * look.scale}}
            settings |= {"gridcolor": "#3a4452" if look.dark else "#d5dbe3", "showspikes": False}
        camera = {"eye": {"x": 1.35, "y": -1.6, "z": 0.55}, "center": {"x": 0, "y": 0, "z": -0.12}}
        scene = {**axes, "aspectmode": "cube", "camera": camera}
        return figure(data, look, summary, note, scene=scene, meta={"axes": self.axes}, margin=dict.fromkeys("lrtb", 0))


def phase_figure(
    space: Space, samples: Samples, *, second: tuple[str, Samples] | None = None, behind: Sequence[Trace] = (),
    above: Sequence[Trace] = (),
) -> Figure:  # fmt: skip
    """`second` is another method's name and run; `behind` and `above` are further layers."""
    look = space.look
    orbit, note = space.orbit(samples, look.accent, "Orbit")
    if second:
        orbit += space.orbit(second[1], look.muted, second[0], width=1)[0][:1]
    start = space.trace(samples.levels[:1, space.axes], "Start", marker=look.marker(look.accent, 9, "square"))
    if space.scales[0].log and not all(np.isfinite(samples.levels[:, index]).all() for index in space.axes):
        note = note or "A log axis leaves out zero and negative values."
    names = listing(space.model.label(space.model.species[index]) for index in space.axes)
    marked = listing(dict.fromkeys(each["meta"].lower() for each in above))
    summary = f"The orbit of {names}, from its start point." + f" Equilibria in view: {marked}." * bool(marked)
    return space.figure([*behind, *orbit, start, *above], summary, note)
