"""The map of outcomes over two parameters. Outcomes are numbered, so that it can be read without colour."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.equilibria.conditions import Mask
from popdash.figures.bifurcation import following, sweep_axis
from popdash.figures.packing import packed
from popdash.figures.style import Figure, Look, Trace, figure, trace, translucent
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.lanes import Integers

UNKNOWN = "Unknown"  # the title of the outcome that is drawn in grey
_COLOURS = 7  # in the palette
_MOST_OUTCOMES = 2 * _COLOURS  # each colour serves twice: strong, then pale


def _numbered(codes: Integers, titles: Mapping[int, str]) -> tuple[Floats, list[str]]:
    """The grid with its outcomes numbered from 1 in the order in which they first appear, and their titles.

    If there are too many, the rarest share the last number.
    """
    commonest_first = sorted(titles, key=lambda code: -int((codes == code).sum()))
    shown = sorted(commonest_first[:_MOST_OUTCOMES], key=lambda code: int((codes == code).argmax()))
    names = [titles[code] for code in shown]
    if len(shown) < len(titles):
        names.append("Other outcomes")
    numbers = np.where(codes < 0, np.nan, len(names))
    for number, code in enumerate(shown, start=1):
        numbers[codes == code] = number
    return numbers, names


def _fill(index: int, name: str, look: Look) -> str:
    if name == UNKNOWN:
        return translucent(look.muted, 0.12)
    opacity = 0.5 if index < _COLOURS else 0.25
    return translucent(look.colour(index), opacity)


def _heat_map(sweeps: tuple[Sweep, Sweep], numbers: Floats, fills: list[str]) -> Trace:
    size = len(numbers)
    across, up = ([sweep.value(edge / size) for edge in range(size + 1)] for sweep in sweeps)
    # Giving a colour at both ends of its band keeps Plotly from blending one into the next.
    bands = []
    for index, fill in enumerate(fills):
        bands += [[index / len(fills), fill], [(index + 1) / len(fills), fill]]
    return {
        "type": "heatmap",
        "x": packed(across),
        "y": packed(up),
        "z": {**packed(numbers), "shape": f"{size}, {size}"},
        # Each number then falls in the middle of its band.
        "zmin": 0.5,
        "zmax": max(len(fills), 1) + 0.5,
        "colorscale": bands or "Greys",
        "showscale": False,
        "showlegend": False,
        "hovertemplate": "%{x:.3g}, %{y:.3g}: outcome %{z}<extra></extra>",
    }


def _label_place(sweep: Sweep, cell: int, size: int) -> float:
    """The middle of a cell. On a log axis Plotly places a label by its exponent."""
    value = sweep.value((cell + 0.5) / size)
    return float(np.log10(value)) if sweep.log else value


def _label(sweeps: tuple[Sweep, Sweep], region: Mask, text: str, look: Look) -> dict[str, Any] | None:
    """A label at the cell that is deepest inside a region. None if the region is too thin to hold one."""
    from scipy.ndimage import distance_transform_cdt  # slow to import, and only maps need it

    # The padding makes the map's own border count as an edge of the region.
    depths = distance_transform_cdt(np.pad(region, 1))[1:-1, 1:-1]
    if depths.max() <= 1:
        return None
    row, column = np.unravel_index(depths.argmax(), depths.shape)
    return {
        "x": _label_place(sweeps[0], int(column), len(region)),
        "y": _label_place(sweeps[1], int(row), len(region)),
        "text": text,
        "showarrow": False,
        "font": {"color": look.ink, "size": 14 * look.scale},
    }


def map_figure(
    model: Model, sweeps: tuple[Sweep, Sweep], codes: Integers, titles: Mapping[int, str], look: Look
) -> Figure:
    """`codes` is a square grid of outcomes, with -1 where it is not yet filled. `titles` names each code."""
    numbers, names = _numbered(codes, titles)
    fills = [_fill(index, name, look) for index, name in enumerate(names)]
    data = [_heat_map(sweeps, numbers, fills)]
    labels = []
    for number, (name, fill) in enumerate(zip(names, fills, strict=True), start=1):
        # A trace with nothing to draw gives the outcome its entry in the legend.
        swatch = look.marker(fill, size=11, symbol="square")
        data.append(trace([np.nan], [np.nan], f"{number}. {name}", marker=swatch))
        label = _label(sweeps, numbers == number, str(number), look)
        if label:
            labels.append(label)
    across, up = sweeps
    return figure(
        data,
        look,
        summary=f"Outcomes over {across.name} and {up.name}: {'; '.join(names)}.",
        note="From the current start values. Click to set both values.",
        meta=following(across, up),
        annotations=labels,
        xaxis=sweep_axis(model, across, look) | {"showgrid": False},
        yaxis=sweep_axis(model, up, look) | {"showgrid": False},
    )
