"""The bifurcation diagram, and the map of outcomes over two parameters."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from popdash.analysis.continuation.bifurcations import Diagram, PointKind
from popdash.analysis.continuation.curve import Sweep
from popdash.figures.scales import Scale, bounds_of, log_axis
from popdash.figures.style import Figure, Look, axis, figure, packed, species_title, trace, translucent
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.lanes import Integers
from popdash.wording import listing, number

POINT_TITLES = {PointKind.FOLD: "Fold", PointKind.BRANCH: "Branch point", PointKind.HOPF: "Hopf point"}
_SYMBOLS = {"fold": "square", "branch": "circle", "hopf": "star"}
_MOST_DOTS = 3500
_MOST_OUTCOMES = 14


def _sweep_axis(model: Model, sweep: Sweep, look: Look) -> dict[str, Any]:
    title = model.caption(sweep.name)
    if sweep.log:
        return log_axis(title, look, (float(np.log10(sweep.low)), float(np.log10(sweep.high))))
    return axis(title, look, range=[sweep.low, sweep.high])


def _follow(made: Figure, *sweeps: Sweep) -> Figure:
    """The page draws a line at each swept parameter's current value, and sets it on a click."""
    made["layout"]["meta"]["follow"] = [f"p.{sweep.name}" for sweep in sweeps]
    return made


def diagram_figure(
    model: Model, sweep: Sweep, diagram: Diagram, motion: tuple[Floats, Floats], index: int, look: Look
) -> Figure:
    """`motion` is parameter values and, for each, a row of the species' late highs and lows."""
    stretches: dict[bool, list[Floats]] = {True: [], False: []}
    for branch in diagram.branches:
        # At a point of change a mode is neutral, so a stretch is stable if either end is.
        stable = branch.stable[1:] | branch.stable[:-1]
        cuts = [0, *(np.flatnonzero(np.diff(stable)) + 1), len(stable)]
        for first, last in pairwise(cuts) if len(stable) else ():
            part = np.c_[branch.values, branch.states[:, index]][first : last + 1]
            stretches[bool(stable[first])] += [part, np.full((1, 2), np.nan)]
    lines = {key: np.concatenate([np.empty((0, 2)), *parts]) for key, parts in stretches.items()}
    dots = np.c_[np.repeat(motion[0], motion[1].shape[1]), motion[1].ravel()]
    dots = dots[np.isfinite(dots[:, 1])]
    special = [point.state[index] for point in diagram.points]
    # A branch on its way to infinity, or a huge cycle, must not flatten the rest.
    matter = [y[np.isfinite(y)] for y in (lines[True][:, 1], dots[:, 1], lines[False][:, 1])]
    sizes = [np.percentile(np.abs(y), 88) if len(y) else 0.0 for y in matter]
    reach = 4 * (max(*sizes[:2], *np.abs(special)) or sizes[2] or np.abs(np.concatenate(matter)).max(initial=0))
    heights = np.concatenate([lines[True][:, 1], lines[False][:, 1], dots[:, 1]])
    scale = Scale.fit(np.array(bounds_of(heights.clip(-reach, reach))), log=False)
    cells = np.c_[dots[:, 0], np.round(dots[:, 1] * 400 / np.ptp(scale.range))]
    dots = dots[np.unique(cells, axis=0, return_index=True)[1]]
    dots = dots[:: 1 + len(dots) // _MOST_DOTS]
    data = [
        trace(dots[:, 0], dots[:, 1], "Highs and lows", legend=len(dots) > 0, marker=look.marker(look.accent, 2.5)),
        trace(lines[False][:, 0], lines[False][:, 1], "Not stable", line=look.line(look.muted, 1.4, "5px,4px")),
        trace(lines[True][:, 0], lines[True][:, 1], "Stable", line=look.line(look.colour(index), 2.6)),
    ]
    for kind, title in POINT_TITLES.items():
        if points := [point for point in diagram.points if point.kind == kind]:
            place = [point.value for point in points], [point.state[index] for point in points]
            data.append(trace(*place, title, marker=look.marker(look.ink, 12 if kind == "hopf" else 8, _SYMBOLS[kind])))
    named = listing(f"{POINT_TITLES[point.kind]} at {number(point.value)}" for point in diagram.points[:12])
    summary = f"Equilibria as {sweep.name} runs from {number(sweep.low)} to {number(sweep.high)}. {named}"
    note = "Click to set the value." + " Some values lie beyond the axis." * bool((np.abs(heights) > reach).any())
    axes = {"xaxis": _sweep_axis(model, sweep, look), "yaxis": scale.axis(species_title(model, index), look)}
    return _follow(figure(data, look, summary, note, hovermode="closest", **axes), sweep)


def map_figure(
    model: Model, sweeps: tuple[Sweep, Sweep], codes: Integers, titles: Mapping[int, str], look: Look
) -> Figure:
    """`codes` is a grid with -1 where it is not yet filled. Outcomes are numbered, so colour is not needed."""
    from scipy.ndimage import distance_transform_cdt  # slow to import, and only maps need it

    counts = {code: int((codes == code).sum()) for code in titles}
    common = sorted(titles, key=lambda code: -counts[code])[:_MOST_OUTCOMES]
    order = sorted(common, key=lambda code: int((codes == code).argmax()))
    names = [titles[code] for code in order] + ["Other outcomes"] * (len(titles) > len(order))
    numbers = np.where(codes < 0, np.nan, len(names))
    for position, code in enumerate(order, start=1):
        numbers[codes == code] = position
    fills = [translucent(look.colour(k), 0.5 if k < 7 else 0.25) for k in range(len(names))]
    fills = [
        translucent(look.muted, 0.12) if name == "Undecided" else fill for name, fill in zip(names, fills, strict=True)
    ]
    middles = [sweep.values(len(codes)) for sweep in sweeps]
    edges = [[sweep.value(k / len(codes)) for k in range(len(codes) + 1)] for sweep in sweeps]
    heat = {
        **{"type": "heatmap", "x": packed(edges[0]), "y": packed(edges[1]), "showscale": False, "showlegend": False},
        "z": {**packed(numbers), "shape": f"{len(codes)}, {len(codes)}"},
        **{
            "zmin": 0.5,
            "zmax": max(len(names), 1) + 0.5,
            "hovertemplate": "%{x:.3g}, %{y:.3g}: outcome %{z}<extra></extra>",
        },
        "colorscale": [[(k + end) / len(fills), fill] for k, fill in enumerate(fills) for end in (0, 1)] or "Greys",
    }
    data, labels = [heat], []
    for position, (name, fill) in enumerate(zip(names, fills, strict=True), start=1):
        data.append(trace([np.nan], [np.nan], f"{position}. {name}", marker=look.marker(fill, 11, "square")))
        depth = distance_transform_cdt(np.pad(numbers == position, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        x, y = (
            float(np.log10(at[k]) if sweep.log else at[k])
            for sweep, at, k in zip(sweeps, middles, (column, row), strict=True)
        )
        if depth.max() > 1:
            labels.append(
                {
                    "x": x,
                    "y": y,
                    "text": str(position),
                    "showarrow": False,
                    "font": {"color": look.ink, "size": 14 * look.scale},
                }
            )
    axes = {
        f"{letter}axis": {**_sweep_axis(model, sweep, look), "showgrid": False}
        for letter, sweep in zip("xy", sweeps, strict=True)
    }
    summary = f"Outcomes over {sweeps[0].name} and {sweeps[1].name}: {'; '.join(names)}."
    return _follow(
        figure(
            data, look, summary, "From the current start values. Click to set both values.", annotations=labels, **axes
        ),
        *sweeps,
    )
