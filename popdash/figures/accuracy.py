"""Figures that compare methods on one problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from popdash.analysis.accuracy.convergence import ReferenceSolution, Trial, conserved_drift
from popdash.figures.regions import complex_plane, region_trace
from popdash.figures.sampling import keep_extremes, sample
from popdash.figures.scales import extent, log_axis
from popdash.figures.style import (
    SYMBOLS,
    Figure,
    Look,
    Trace,
    axis,
    figure,
    species_title,
    trace,
    translucent,
    unpacked,
)
from popdash.solvers.codegen.native import Floats
from popdash.solvers.methods import METHODS
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number

_FAR_OFF = 10.0  # in peaks; beyond this a curve would flatten all the others
_BUCKETS = 250
_ERROR = "Error, relative to peak"


def _line(method: str, look: Look, width: float = 1.8) -> dict[str, Any]:
    return look.series_line(list(METHODS).index(method), width)


def _marker(method: str, look: Look) -> dict[str, Any]:
    index = list(METHODS).index(method)
    return look.marker(look.colour(index), 7, SYMBOLS[index % len(SYMBOLS)])


def _log_axis(title: str, look: Look, data: list[Trace], key: str, room: float = 0.04) -> dict[str, Any]:
    """Around the `key` values of `data`, with `room` at the upper end."""
    with np.errstate(all="ignore"):
        low, high = extent(np.log10(np.concatenate([[], *(unpacked(each[key]) for each in data)])))
    span = max(high - low, 1.0)
    return log_axis(title, look, (low - 0.05 * span, low + (1 + room) * span))


def _log_over_time(data: list[Trace], title: str, look: Look, summary: str, note: str = "") -> Figure:
    return figure(data, look, summary, note, xaxis=axis("Time", look), yaxis=_log_axis(title, look, data, "y"))


def _over_time(curves: Mapping[str, tuple[Floats, Floats]], look: Look) -> list[Trace]:
    return [
        trace(*keep_extremes(t, values, _BUCKETS), METHODS[method].title, line=_line(method, look))
        for method, (t, values) in curves.items()
    ]


def _near(run: Trajectory, truth: ReferenceSolution) -> slice:
    """A run's steps until it is far off."""
    far = ~(np.abs(run.y) <= _FAR_OFF * truth.peaks).all(axis=1)
    return slice(int(far.argmax()) if far.any() else None)


def overlay_figure(runs: Mapping[str, Trajectory], truth: ReferenceSolution, index: int, look: Look) -> Figure:
    true = sample(truth.run, log=False, window=(0, truth.reach))
    within = true.t <= truth.reach
    name = "Exact" if truth.exact else "Reference"
    data = [
        trace(
            *keep_extremes(true.t[within], true.levels[within, index]),
            name,
            line=look.line(translucent(look.muted, 0.3), 7),
        )
    ]
    curves, cut = {}, []
    for method, run in runs.items():
        samples, steps = sample(run, log=False), run.t[_near(run, truth)]
        shown = samples.t <= (steps[-1] if len(steps) else 0)
        curves[method] = samples.t[shown], samples.levels[shown, index]
        if len(steps) < len(run.t) or run.stop:
            cut.append(METHODS[method].title)
    note = f"{listing(cut)}: drawn until it stops or is far off." if cut else ""
    title = species_title(truth.run.model, index)
    summary = (
        f"{title} over time by {listing(METHODS[method].title for method in runs)}, on the {name.lower()} solution."
    )
    return figure(
        data + _over_time(curves, look), look, summary, note, xaxis=axis("Time", look), yaxis=axis(title, look)
    )


def error_figure(runs: Mapping[str, Trajectory], truth: ReferenceSolution, look: Look) -> Figure:
    curves = {}
    for method, run in runs.items():
        near = _near(run, truth)
        errors = (truth.errors(run)[near] / truth.peaks).max(axis=1)
        curves[method] = run.t[near][1:], np.maximum(errors[1:], 1e-16)
    largest = [
        f"{METHODS[method].title} {number(errors.max(), 2)}" for method, (_, errors) in curves.items() if len(errors)
    ]
    summary = f"Error against time. Largest: {listing(largest)}."
    return _log_over_time(_over_time(curves, look), _ERROR, look, summary)


def _usable(trials: list[Trial], truth: ReferenceSolution) -> tuple[list[Trial], Floats]:
    kept = [trial for trial in trials if trial.relative(truth) < _FAR_OFF]
    return kept, np.array([max(trial.relative(truth), 1e-16) for trial in kept])


def order_figure(halvings: Mapping[str, list[Trial]], truth: ReferenceSolution, look: Look) -> Figure:
    data, labels = [], {}
    for method, trials in halvings.items():
        kept, errors = _usable(trials, truth)
        steps, order = np.array([trial.setting for trial in kept]), TABLEAUX[method].order
        data.append(trace(steps, errors, METHODS[method].title, line=_line(method, look), marker=_marker(method, look)))
        above_floor = [row for row, trial in enumerate(kept) if not trial.at_floor.all()]
        if len(above_floor) > 1 and order not in labels:
            ends = steps[[above_floor[0], above_floor[-1]]]
            heights = errors[above_floor[-1]] / 4 * (ends / ends[1]) ** order
            data.append(trace(ends, heights, line=look.line(look.muted, 1)))
            place = {"x": float(np.log10(ends[0])), "y": float(np.log10(heights[0]))}
            labels[order] = {**place, "text": f"slope {order}", "showarrow": False, "xanchor": "left", "xshift": 4}
    axes = {"xaxis": _log_axis("Step h", look, data, "x", room=0.2), "yaxis": _log_axis(_ERROR, look, data, "y")}
    summary = "Error against step on log axes. A method of order p runs parallel to the line of slope p."
    note = "All in equal steps. A method of order p follows slope p."
    return figure(data, look, summary, note, annotations=list(labels.values()), **axes)


def work_figure(trials: Mapping[str, list[Trial]], truth: ReferenceSolution, look: Look) -> Figure:
    data = []
    for method, own in trials.items():
        kept, errors = _usable(own, truth)
        style: Trace = {"line": _line(method, look), "marker": _marker(method, look)}
        data.append(trace([trial.evaluations for trial in kept], errors, METHODS[method].title, **style))
    axes = {
        "xaxis": _log_axis("Evaluations of the rates", look, data, "x"),
        "yaxis": _log_axis(_ERROR, look, data, "y"),
    }
    return figure(data, look, "Error against evaluations for each method.", "Lower left is better.", **axes)


def steps_figure(run: Trajectory, look: Look) -> Figure:
    rejected = run.steps.rejections[:: 1 + len(run.steps.rejections) // 300]
    data = [
        trace(*keep_extremes(run.t[:-1], np.diff(run.t), _BUCKETS), "Accepted", line=look.line(look.accent, 1.5)),
        trace(rejected[:, 0], rejected[:, 1], "Rejected", marker=look.marker(look.alarm, 6, "x")),
    ]
    steps = run.steps
    note = f"{len(run.t) - 1:,} steps accepted and {steps.rejected:,} rejected, for {steps.evaluations:,} evaluations."
    return _log_over_time(data, "Step h", look, f"RK45's step sizes. {note}", note)


def drift_figure(runs: Mapping[str, Trajectory], truth: ReferenceSolution, look: Look) -> Figure:
    curves = {}
    for method, run in runs.items():
        near = _near(run, truth)
        curves[method] = run.t[near][1:], np.maximum(np.abs(conserved_drift(run)[near][1:]), 1e-16)
    defined = any(np.isfinite(drift).any() for _, drift in curves.values())
    note = "The true solution keeps it constant." if defined else "It is undefined while a species is absent."
    summary = "Drift of the conserved quantity for each method."
    return _log_over_time(_over_time(curves, look), "Change since the start", look, summary, note)


def regions_figure(methods: list[str], look: Look) -> Figure:
    data = [region_trace(method, _line(method, look), filled=False) for method in methods]
    summary = f"Stability regions of {listing(METHODS[method].title for method in methods)}."
    return complex_plane(data, look, summary, "A method is stable inside its curve.")
