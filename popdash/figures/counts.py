"""Counts on a model's curves, on the data's own years or dates.

A series is a species or a helper, in the order of the target's names. `columns` maps those that are counted to
their columns in the table.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from popdash.analysis.fitting.losses import LOG_LOSS, PLAIN_LOSS, POISSON_LOSS, SCALED_LOSS
from popdash.analysis.fitting.report import Fit
from popdash.analysis.fitting.target import Target
from popdash.figures.calendar import Calendar
from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.series import shading
from popdash.figures.style import SYMBOLS, Figure, Look, Range, Trace, axis, figure, trace, translucent
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing

_MOST_MARKERS = 600
_CROWDED = 150  # from this many markers on they are small, so as not to hide the curve
_MARKER_SIZE = 7
_SMALL_MARKER_SIZE = 4
_CURVE_POINTS = 700  # about one for each pixel
_BAND_OPACITY = 0.17
_BAND_HEADROOM = 1.5  # a band may run off the top beyond this many times its curve's peak, or it would flatten it
_RESIDUAL_TITLES = {
    PLAIN_LOSS: "Count − model",
    LOG_LOSS: "ln count − ln model",
    SCALED_LOSS: "(Count − model) / mean count",
    POISSON_LOSS: "Deviance residual",
}


def series_label(model: Model, target: Target, index: int) -> str:
    label = model.label(target.names[index])
    return f"Rise of {label}" if target.increments[index] else label


def _levels(values: Floats, log: bool) -> Floats:
    return Scale(log, (0, 1)).level_of(values)


def _counted(target: Target, columns: Mapping[str, str]) -> list[int]:
    return [index for index, name in enumerate(target.names) if name in columns]


def _dots(calendar: Calendar, values: Floats, index: int, name: str, look: Look) -> Trace:
    known = np.isfinite(values)
    t, shown = keep_extremes(calendar.target.t[known], values[known], _MOST_MARKERS // 2)
    size = _MARKER_SIZE if len(t) < _CROWDED else _SMALL_MARKER_SIZE
    marker = look.marker(look.colour(index), size, SYMBOLS[index % len(SYMBOLS)])
    return trace(calendar.place(t), shown, name, marker=marker)


def _with_counts(
    calendar: Calendar,
    columns: Mapping[str, str],
    curves: list[Trace],
    scale: Scale,
    look: Look,
    summary: str,
    **layout: Any,
) -> Figure:
    target = calendar.target
    counts = scale.place(scale.level_of(target.counts))
    dots = [
        _dots(calendar, counts[:, index], index, f"Counted: {columns[target.names[index]]}", look)
        for index in _counted(target, columns)
    ]
    notes = []
    if target.increments.any():
        notes.append("A rise is since the count before.")
    if target.used.sum(axis=0).max() > _MOST_MARKERS:
        notes.append("Only the highest and lowest counts of each short stretch are drawn. All are fitted.")
    axes = {"xaxis": calendar.axis(look), "yaxis": scale.axis("Count", look), "hovermode": "closest"}
    return figure([*curves, *dots], look, f"{summary} {listing(columns.values())}.", " ".join(notes), **axes, **layout)


def _scale(target: Target, levels: Floats, log: bool, frame: Range | None = None) -> Scale:
    counted = _levels(target.counts, log)
    return Scale.fit(np.array([*bounds_of(counted), *bounds_of(levels)]), log, keep=frame)


def _expected(target: Target, run: Trajectory, log: bool) -> Samples:
    """Every series as it is compared with the counts, whose own times are among the samples."""
    even = np.linspace(0, run.t[-1], _CURVE_POINTS)
    times = np.unique(np.concatenate([run.t, even, target.t[target.t <= run.t[-1]]]))
    with np.errstate(all="ignore"):
        if log:
            return Samples(times, target.ln_expected(run, times) / np.log(10))
        return Samples(times, target.expected(run, times))


def counts_figure(
    calendar: Calendar,
    columns: Mapping[str, str],
    run: Trajectory,
    trusted_until: float,
    log: bool,
    frame: Range | None,
    look: Look,
) -> Figure:
    target = calendar.target
    only_species = target.names == run.model.species and not target.increments.any()
    if only_species:
        samples = sample(run, log)
        drawn = list(range(len(target.names)))
    else:
        # A day's new cases would be lost beside the whole population, so uncounted species are left out.
        samples = _expected(target, run, log)
        drawn = _counted(target, columns)
    scale = _scale(target, samples.levels[:, drawn], log, frame)
    curves = []
    for index in drawn:
        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        label = series_label(run.model, target, index)
        curves.append(trace(calendar.place(t), scale.place(levels), label, line=look.series_line(index)))
    begin, end = calendar.place(np.array([trusted_until, target.t[-1]])).tolist()
    shapes = [shading(begin, end, "Not trusted", look)] if begin < end else []
    summary = "The model at the sliders' values, with the counts of"
    return _with_counts(calendar, columns, curves, scale, look, summary, shapes=shapes)


def _band(x: Floats, low: Floats, high: Floats, index: int, scale: Scale, look: Look) -> Trace:
    """One outline, along the lower edge and back along the upper."""
    bottom, top = scale.range
    edge = np.nan_to_num(np.r_[low, high[::-1]], nan=bottom).clip(bottom, top)
    colour = look.colour(index)
    fill = translucent(colour, _BAND_OPACITY)
    return trace(np.r_[x, x[::-1]], scale.place(edge), line=look.line(colour, 0), fill="toself", fillcolor=fill)


def fit_figure(calendar: Calendar, columns: Mapping[str, str], fit: Fit, log: bool, look: Look) -> Figure:
    """Species without counts are left out, since nothing holds their band in."""
    target = calendar.target
    model = fit.uncertainty.objective.problem.model
    times = np.linspace(0, target.t[-1], _CURVE_POINTS)
    best, low, high = fit.uncertainty.band(times)
    drawn = _counted(target, columns)
    headroom = np.minimum(high, _BAND_HEADROOM * np.fmax.reduce(np.abs(best), axis=0))
    scale = _scale(target, _levels(np.r_[best, headroom][:, drawn], log), log)
    curves = []
    for index in drawn:
        defined = np.isfinite(best[:, index])  # a rise begins at the second row
        x = calendar.place(times[defined])
        middle, lower, upper = (_levels(curve[defined, index], log) for curve in (best, low, high))
        label = series_label(model, target, index)
        curves.append(_band(x, lower, upper, index, scale, look) | {"legendgroup": label})
        curves.append(trace(x, scale.place(middle), label, line=look.series_line(index)))
    return _with_counts(calendar, columns, curves, scale, look, "The best fit and its 95 % band, with the counts of")


def residual_figure(calendar: Calendar, columns: Mapping[str, str], fit: Fit, look: Look) -> Figure:
    target = calendar.target
    dots = [
        _dots(calendar, values, target.names.index(name), columns[name], look) for name, values in fit.residuals.items()
    ]
    axes = {"xaxis": calendar.axis(look), "yaxis": axis(_RESIDUAL_TITLES[target.loss], look)}
    return figure(dots, look, "Residuals over time.", "A good fit leaves no pattern.", **axes)
