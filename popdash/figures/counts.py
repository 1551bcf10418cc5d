"""Counts on a model's curves, on the data's own years or dates."""

from typing import Any

import numpy as np

from popdash.analysis.fitting.report import Fit
from popdash.analysis.fitting.target import Target
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.figures.calendar import Calendar
from popdash.figures.sampling import keep_extremes, sample
from popdash.figures.scales import Scale, bounds_of
from popdash.figures.series import shading
from popdash.figures.style import SYMBOLS, Figure, Look, Range, Trace, axis, figure, trace, translucent
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing

_MOST_MARKERS = 600


def _dots(calendar: Calendar, values: Floats, index: int, name: str, look: Look) -> Trace:
    known = np.isfinite(values)
    t, shown = keep_extremes(calendar.target.t[known], values[known], _MOST_MARKERS // 2)
    marker = look.marker(look.colour(index), 7 if len(t) < 150 else 4, SYMBOLS[index % len(SYMBOLS)])
    return trace(calendar.place(t), shown, name, marker=marker)


def _with_counts(
    calendar: Calendar, columns: list[str], curves: list[Trace], scale: Scale, look: Look, summary: str, **layout: Any
) -> Figure:
    counts = scale.place(scale.level_of(calendar.target.counts))
    dots = [_dots(calendar, counts[:, i], i, f"Counted: {name}", look) for i, name in enumerate(columns) if name]
    many = calendar.target.used.sum(axis=0).max() > _MOST_MARKERS
    note = "Only the highest and lowest counts of each short stretch are drawn. All are fitted." if many else ""
    axes = {"xaxis": calendar.axis(look), "yaxis": scale.axis("Count", look), "hovermode": "closest"}
    return figure([*curves, *dots], look, f"{summary} {listing(filter(None, columns))}.", note, **axes, **layout)


def _scale(target: Target, levels: Floats, log: bool, frame: Range | None = None) -> Scale:
    counted = Scale(log, (0, 1)).level_of(target.counts)
    return Scale.fit(np.array([*bounds_of(counted), *bounds_of(levels)]), log, keep=frame)


def counts_figure(
    calendar: Calendar,
    columns: list[str],
    run: Trajectory,
    trusted_until: float,
    log: bool,
    frame: Range | None,
    look: Look,
) -> Figure:
    """`columns` names each species' column, or is empty for one without."""
    samples = sample(run, log)
    scale, curves = _scale(calendar.target, samples.levels, log, frame), []
    for index, name in enumerate(run.model.species):
        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        curves.append(
            trace(calendar.place(t), scale.place(levels), run.model.label(name), line=look.series_line(index))
        )
    begin, end = calendar.place(np.array([trusted_until, calendar.target.t[-1]])).tolist()
    shapes = [shading(begin, end, "Not trusted", look)] if begin < end else []
    return _with_counts(
        calendar, columns, curves, scale, look, "The model at the sliders' values, with the counts of", shapes=shapes
    )


def fit_figure(calendar: Calendar, columns: list[str], uncertainty: Uncertainty, log: bool, look: Look) -> Figure:
    """Species without counts are left out, since nothing holds their band in."""
    target, model = calendar.target, uncertainty.objective.problem.model
    times = np.linspace(0, target.t[-1], 700)
    best, low, high = map(Scale(log, (0, 1)).level_of, uncertainty.band(times))
    seen = [index for index, name in enumerate(columns) if name]
    scale = _scale(target, np.r_[best[:, seen], np.minimum(high, np.nanmax(best, axis=0) * 1.5)[:, seen]], log)
    around, curves = calendar.place(np.r_[times, times[::-1]]), []
    for index in seen:
        label, colour = model.label(model.species[index]), look.colour(index)
        edge = np.nan_to_num(np.r_[low[:, index], high[::-1, index]], nan=scale.range[0]).clip(*scale.range)
        band = {"line": look.line(colour, 0), "fill": "toself", "fillcolor": translucent(colour, 0.17)}
        curves += [
            trace(around, scale.place(edge), legendgroup=label, **band),  # type: ignore[arg-type]
            trace(calendar.place(times), scale.place(best[:, index]), label, line=look.series_line(index)),
        ]
    return _with_counts(calendar, columns, curves, scale, look, "The best fit and its 95 % band, with the counts of")


def residual_figure(
    calendar: Calendar, columns: dict[str, str], species: tuple[str, ...], fit: Fit, look: Look
) -> Figure:
    data = [_dots(calendar, values, species.index(name), columns[name], look) for name, values in fit.residuals.items()]
    title = "ln count − ln model" if calendar.target.loss == "log" else "Count − model"
    note = "A good fit leaves no pattern."
    return figure(data, look, "Residuals over time.", note, xaxis=calendar.axis(look), yaxis=axis(title, look))
