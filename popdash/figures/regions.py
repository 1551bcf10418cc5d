"""Stability regions, with a run's h λ on them."""

from functools import cache

import numpy as np

from popdash.figures.style import Figure, Look, Trace, axis, figure, trace, translucent
from popdash.solvers.ode.modes import Modes
from popdash.solvers.ode.stability import Complex, is_unstable, region_outline
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.wording import number

_USUAL_REACH = 4.1
_FURTHEST = 12.0


@cache
def _outline(method: str) -> Complex:
    gap = np.array([complex(np.nan, np.nan)])
    return np.concatenate([part for curve in region_outline(TABLEAUX[method]) for part in (curve, gap)])


def region_trace(method: str, line: dict[str, object], filled: bool = True) -> Trace:
    points = _outline(method)
    fill: Trace = {"fill": "toself", "fillcolor": translucent(str(line["color"]), 0.12)} if filled else {}
    return trace(points.real, points.imag, TABLEAUX[method].title, line=line, hoverinfo="skip", **fill)


@cache
def _backdrop(method: str, beside: str | None, look: Look) -> tuple[Trace, ...]:
    if method in TABLEAUX:
        own = region_trace(method, look.line(look.accent, 1.5))
    else:
        far = 10 * _FURTHEST
        fill: Trace = {"fill": "toself", "fillcolor": translucent(look.accent, 0.12), "hoverinfo": "skip"}
        own = trace(
            [-far, 0, 0, -far], [-far, -far, far, far], "Decaying modes", line=look.line(look.accent, 0), **fill
        )
    return (own, region_trace(beside, look.line(look.muted, 1.2, "4px,3px"), False)) if beside else (own,)


def complex_plane(data: list[Trace], look: Look, summary: str, note: str = "", reach: float = _USUAL_REACH) -> Figure:
    """Axes at equal aspect that show at least `reach` around zero."""
    across = axis("Re hλ", look, range=[-reach - 0.6, reach - 1.2 if reach == _USUAL_REACH else reach])
    up = axis("Im hλ", look, range=[-reach, reach], scaleanchor="x", scaleratio=1)
    return figure(data, look, summary, note, xaxis=across, yaxis=up, hovermode="closest")


def _distinct(z: Complex, reach: float) -> Complex:
    """One point for each few pixels, as markers are the dearest thing to draw."""
    return z[np.unique(np.round(z * (60 / reach)), return_index=True)[1]]


def stability_figure(method: str, modes: Modes, look: Look, beside: str | None = None) -> Figure:
    z = modes.z.ravel()
    z = z[np.isfinite(z)]
    unstable = is_unstable(TABLEAUX[method], z) if method in TABLEAUX else np.zeros(len(z), dtype=bool)
    growing = z.real > 1e-9 * np.abs(z)
    distances = np.maximum(np.abs(z.real), np.abs(z.imag))
    furthest = float(distances.max(initial=0))
    fits = furthest < _USUAL_REACH and z.real.max(initial=0) < _USUAL_REACH - 1.3
    reach = _USUAL_REACH if fits else min(_FURTHEST, 2 * np.ceil(furthest / 2 + 0.2))
    drawn = z * np.minimum(1, 0.96 * _FURTHEST / np.maximum(distances, 1))
    kinds = (
        ("hλ", ~unstable & ~growing, look.marker(look.ink, 5)),
        ("Growing mode", growing, look.marker(look.muted, 6, "triangle-up-open")),
        ("Unstable", unstable, look.marker(look.alarm, 8, "x")),
    )
    data = list(_backdrop(method, beside, look))
    for name, chosen, marker in kinds:
        if chosen.any():
            points = _distinct(drawn[chosen], reach)
            data.append(trace(points.real, points.imag, name, marker=marker))
    if unstable.any() and TABLEAUX[method].adaptive:
        note = "A few steps overshoot, and error control pulls back."
    elif unstable.any():
        note = "Outside the region, decaying modes are made to grow."
    elif method in TABLEAUX:
        note = "Every decaying mode lies inside the region."
    else:
        note = "Fast decay does not limit the stiff method's step."
    if furthest > 0.96 * _FURTHEST:
        note += f" Points as far as {number(furthest, 2)} sit at the edge."
    summary = f"The method's stability region, with step times eigenvalue along the run, at most {number(furthest)}."
    return complex_plane(data, look, summary, note, reach)
