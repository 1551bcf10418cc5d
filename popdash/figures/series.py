"""Populations over time."""

from collections.abc import Sequence

import numpy as np

from popdash.figures.pinned import Pinned
from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import Scale, bounds_of, extent
from popdash.figures.shown import HelperCurve, helper_trace
from popdash.figures.style import LARGEST_DRAWN, SYMBOLS, Figure, Look, Range, Trace, axis, figure, trace, translucent
from popdash.solvers.trajectory import Trajectory
from popdash.wording import from_log10, number

_FEW_STEPS = 80


def species_traces(run: Trajectory, samples: Samples, scale: Scale, look: Look) -> list[Trace]:
    show_steps = len(samples.t) == 1 or (run.problem.method.fixed_step and len(samples.t) <= _FEW_STEPS)
    traces = []
    for index, name in enumerate(run.model.species):
        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        style = {"line": {**look.series_line(index), "simplify": False}, "legendgroup": name}
        if show_steps:
            style["marker"] = look.marker(look.colour(index), 5)
        traces.append(trace(t, scale.place(levels), run.model.label(name), **style))  # type: ignore[arg-type]
    return traces


def _overlay_traces(run: Trajectory, samples: Samples, scale: Scale, look: Look) -> list[Trace]:
    """A second method: thin lines, with open markers that show even where the two agree."""
    traces = []
    marked = slice(None, None, 1 + len(samples.t) // 60)
    for index, name in enumerate(run.model.species):
        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        colour, label = look.colour(index), f"{run.model.label(name)}, {run.problem.method.title}"
        marker = look.marker(colour, 7, f"{SYMBOLS[index % 4]}-open")
        traces += [
            trace(t, scale.place(levels), line=look.line(colour, 1), legendgroup=label),
            trace(
                samples.t[marked], scale.place(samples.levels[marked, index]), label, marker=marker, legendgroup=label
            ),
        ]
    return traces


def _helper_summary(curve: HelperCurve, log: bool) -> str:
    spoken = from_log10 if log else number
    bounds = bounds_of(curve.levels)
    if not bounds:
        return f"{curve.name}: no value to draw."
    low, high = bounds
    return f"{curve.name}: between {spoken(low)} and {spoken(high)}."


def _summary(run: Trajectory, samples: Samples, log: bool, helpers: Sequence[HelperCurve]) -> str:
    spoken = from_log10 if log else number
    parts = []
    for name, levels in zip(run.model.species, samples.levels.T, strict=True):
        low, high = extent(levels)
        parts.append(
            f"{run.model.label(name)}: between {spoken(low)} and {spoken(high)}, ending at {spoken(levels[-1])}."
        )
    parts += [_helper_summary(curve, log) for curve in helpers]
    return f"Populations from t = {number(samples.t[0])} to {number(samples.t[-1])}. {' '.join(parts)}"


def _note(samples: Samples, log: bool) -> str:
    if log:
        return "" if np.isfinite(samples.levels).all() else "A log axis leaves out zero and negative values."
    return "Values above 1e300 show only on the log axis." if samples.levels.max() > LARGEST_DRAWN else ""


def _quantity(run: Trajectory, with_helpers: bool) -> str:
    """The axis's title. A helper may be a share or a rate as well as a population."""
    if with_helpers or not all(run.model.populations):
        return "Value"
    return "Density" if run.model.units == "density" else "Population"


def shading(start: float, end: float, label: str, look: Look) -> dict[str, object]:
    """A band of time in which the curve is not to be believed."""
    return {
        **{"type": "rect", "xref": "x", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1},
        **{"fillcolor": translucent(look.alarm, 0.1), "line": {"width": 0}, "layer": "below"},
        "name": label,
        "showlegend": True,
    }


def series_figure(
    run: Trajectory,
    look: Look,
    *,
    log: bool = False,
    samples: Samples | None = None,
    second: Trajectory | None = None,
    window: Range | None = None,
    frame: Range | None = None,
    trusted_until: float = np.inf,
    hidden: Sequence[str] = (),
    pins: Sequence[Pinned] = (),
    helpers: Sequence[HelperCurve] = (),
) -> Figure:
    """`window` is the time a person zoomed to, and `hidden` the species they switched off."""
    samples = sample(run, log, window) if samples is None or window else samples
    others = sample(second, log, window) if second else None
    shown = [index for index, name in enumerate(run.model.species) if name not in hidden]
    bounds = [end for each in (samples, others) if each for index in shown for end in bounds_of(each.levels[:, index])]
    bounds += [end for pin in pins if pin.label not in hidden for end in pin.bounds(shown)]
    helpers_on = [curve for curve in helpers if curve.is_on]
    bounds += [end for curve in helpers_on for end in bounds_of(curve.levels)]
    scale = Scale.fit(np.array(bounds), log, keep=frame)
    data = species_traces(run, samples, scale, look)
    species_count = len(run.model.species)
    data += [helper_trace(curve, index, scale, look) for index, curve in enumerate(helpers, start=species_count)]
    if second and others:
        data += _overlay_traces(second, others, scale, look)
    data += [each for pin in pins for each in pin.series_traces(scale, look)]
    t_end, reached = run.problem.t_end, float(run.t[-1])
    # A run that stops very early would be a sliver on the full axis.
    t_end = min(t_end, 1.5 * reached) or t_end
    shapes = []
    if min(trusted_until, reached) < t_end:
        label = "Not trusted" if trusted_until < reached else "Not computed"
        shapes.append(shading(min(trusted_until, reached), t_end, label, look))
    notes = [_note(samples, log), *(curve.remark for curve in helpers_on)]
    return figure(
        data,
        look,
        _summary(run, samples, log, helpers_on),
        " ".join(filter(None, notes)),
        xaxis=axis("Time", look, range=[0, t_end]),
        yaxis=scale.axis(_quantity(run, bool(helpers_on)), look),
        shapes=shapes,
        annotations=[note for pin in pins if pin.label not in hidden for note in pin.letters(scale, look)],
        meta={"species": species_count, "helpers": len(helpers)},
        hovermode="x unified",
    )
