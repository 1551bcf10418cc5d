"""Figures that compare methods on one problem."""

from collections.abc import Mapping, Sequence

import numpy as np

from popdash.analysis.accuracy.convergence import ReferenceSolution, Trial, conserved_drift
from popdash.figures.packing import unpacked
from popdash.figures.regions import complex_plane, region_trace
from popdash.figures.sampling import keep_extremes, sample
from popdash.figures.scales import extent, log_axis
from popdash.figures.style import (
    SYMBOLS,
    Figure,
    Look,
    Style,
    Trace,
    axis,
    figure,
    species_title,
    time_title,
    trace,
    translucent,
)
from popdash.models.model import Model
from popdash.solvers.codegen.native import Floats
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Method
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number

Runs = Mapping[Method, Trajectory]
Trials = Mapping[Method, list[Trial]]

_ERROR_TITLE = "Error, relative to peak"
_FAR_OFF = 10.0  # in peaks; beyond this a curve would flatten all the others
_SMALLEST_ERROR = 1e-16  # about the round-off of a float; it stands in for zero, which a log axis cannot show
_BUCKETS = 250  # of time, for thinning; fewer than usual, since each figure has a curve for every method
_MOST_REJECTIONS = 300  # that are marked; more would merge, and markers are slow to draw

# Log axes. Room is a share of the span of the values.
_FEWEST_DECADES = 1.0  # a shorter axis might show no power of ten
_ROOM_BELOW = 0.05
_ROOM_ABOVE = 0.04
_ROOM_FOR_LABELS = 0.2  # those of the slopes, which stand to the right of the largest step

_METHOD_WIDTH = 1.8
_METHOD_MARKER_SIZE = 7
# The reference is a broad, pale band, so that it still shows under the methods that agree with it.
_REFERENCE_WIDTH = 7
_REFERENCE_OPACITY = 0.3
_SLOPE_WIDTH = 1
_SLOPE_BELOW = 4  # a line of slope p runs this factor below the errors, so that it does not cover them
_SLOPE_LABEL_GAP = 4  # pixels
_ACCEPTED_WIDTH = 1.5
_REJECTED_SIZE = 6


def _style_index(method: Method) -> int:
    """Its place among all methods, so that it looks the same whichever others are chosen."""
    return list(METHODS.values()).index(method)


def _line(method: Method, look: Look) -> Style:
    return look.series_line(_style_index(method), _METHOD_WIDTH)


def _curve_trace(method: Method, t: Floats, values: Floats, look: Look) -> Trace:
    """A method's curve over time."""
    t, values = keep_extremes(t, values, _BUCKETS)
    return trace(t, values, method.title, line=_line(method, look))


def _trials_trace(method: Method, across: Sequence[float], errors: Floats, look: Look) -> Trace:
    """A method's errors, with a marker for each trial."""
    index = _style_index(method)
    marker = look.marker(look.colour(index), _METHOD_MARKER_SIZE, SYMBOLS[index % len(SYMBOLS)])
    return trace(across, errors, method.title, line=_line(method, look), marker=marker)


def _log_axis_around(
    data: list[Trace], coordinate: str, title: str, look: Look, room_above: float = _ROOM_ABOVE
) -> Style:
    """A log axis that holds the `coordinate`, "x" or "y", of every point in `data`."""
    values = np.empty(0)
    for drawn in data:
        values = np.append(values, unpacked(drawn[coordinate]))
    with np.errstate(all="ignore"):
        low, high = extent(np.log10(values))
    decades = max(high - low, _FEWEST_DECADES)
    bottom = low - _ROOM_BELOW * decades
    top = low + (1 + room_above) * decades
    return log_axis(title, look, (bottom, top))


def _log_figure_over_time(
    model: Model, data: list[Trace], title: str, look: Look, summary: str, note: str = ""
) -> Figure:
    up = _log_axis_around(data, "y", title, look)
    return figure(data, look, summary, note, xaxis=axis(time_title(model), look), yaxis=up)


def _points_in_range(run: Trajectory, reference: ReferenceSolution) -> int:
    """How many of a run's points come before the first that is far off, or is not a number."""
    is_in_range = (np.abs(run.y) <= _FAR_OFF * reference.peaks).all(axis=1)
    if is_in_range.all():
        return len(run.t)
    return int(is_in_range.argmin())


def _steps_with_errors(run: Trajectory, reference: ReferenceSolution) -> slice:
    """The points whose error is drawn. The start is left out, since it has none."""
    return slice(1, _points_in_range(run, reference))


def _reference_trace(reference: ReferenceSolution, species: int, name: str, look: Look) -> Trace:
    samples = sample(reference.run, log=False, window=(0, reference.reach))
    trusted = samples.t <= reference.reach
    t, values = keep_extremes(samples.t[trusted], samples.levels[trusted, species])
    band = look.line(translucent(look.muted, _REFERENCE_OPACITY), _REFERENCE_WIDTH)
    return trace(t, values, name, line=band)


def overlay_figure(runs: Runs, reference: ReferenceSolution, species: int, look: Look) -> Figure:
    """One species over time by each method, on top of the reference solution."""
    reference_name = "Exact" if reference.exact else "Reference"
    data = [_reference_trace(reference, species, reference_name, look)]
    ended_early = []
    for method, run in runs.items():
        count = _points_in_range(run, reference)
        last_time = run.t[count - 1] if count else 0
        samples = sample(run, log=False)
        shown = samples.t <= last_time
        data.append(_curve_trace(method, samples.t[shown], samples.levels[shown, species], look))
        if count < len(run.t) or run.stop:
            ended_early.append(method.title)

    note = ""
    if ended_early:
        note = f"{listing(ended_early)}: drawn until it stops or is far off."
    title = species_title(reference.run.model, species)
    methods = listing(method.title for method in runs)
    summary = f"{title} over time by {methods}, on the {reference_name.lower()} solution."
    return figure(data, look, summary, note, xaxis=axis(time_title(reference.run.model), look), yaxis=axis(title, look))


def error_figure(runs: Runs, reference: ReferenceSolution, look: Look) -> Figure:
    """Each method's error over time, in whichever species it is largest."""
    data = []
    largest = []
    for method, run in runs.items():
        steps = _steps_with_errors(run, reference)
        relative_errors = reference.errors(run)[steps] / reference.peaks
        errors = np.maximum(relative_errors.max(axis=1), _SMALLEST_ERROR)
        data.append(_curve_trace(method, run.t[steps], errors, look))
        if len(errors):
            largest.append(f"{method.title} {number(errors.max(), 2)}")
    summary = f"Error against time. Largest: {listing(largest)}."
    return _log_figure_over_time(reference.run.model, data, _ERROR_TITLE, look, summary)


def _drawable(trials: list[Trial], reference: ReferenceSolution) -> tuple[list[Trial], Floats]:
    """The trials that are not far off, and their relative errors."""
    kept = [trial for trial in trials if trial.relative(reference) < _FAR_OFF]
    errors = [max(trial.relative(reference), _SMALLEST_ERROR) for trial in kept]
    return kept, np.array(errors)


def _slope_line(trials: list[Trial], errors: Floats, order: int) -> tuple[Floats, Floats] | None:
    """The steps and errors at the ends of a line on which error is proportional to step^order.

    It spans the trials whose error can still fall, and needs two. It is fixed at the smallest of their steps,
    where a method follows its order best.
    """
    above_floor = [row for row, trial in enumerate(trials) if not trial.at_floor.all()]
    if len(above_floor) < 2:
        return None
    coarsest, finest = above_floor[0], above_floor[-1]
    steps = np.array([trials[coarsest].setting, trials[finest].setting])
    lowest = errors[finest] / _SLOPE_BELOW
    return steps, lowest * (steps / trials[finest].setting) ** order


def _slope_label(step: float, error: float, order: int) -> Style:
    """On a log axis, Plotly places a label by the log10 of its coordinates."""
    return {
        "x": float(np.log10(step)),
        "y": float(np.log10(error)),
        "text": f"slope {order}",
        "showarrow": False,
        "xanchor": "left",
        "xshift": _SLOPE_LABEL_GAP,
    }


def order_figure(halvings: Trials, reference: ReferenceSolution, look: Look) -> Figure:
    """Error against step, for methods with a tableau. Methods of the same order share one line of that slope."""
    data = []
    label_of_order: dict[int, Style] = {}
    for method, trials in halvings.items():
        kept, errors = _drawable(trials, reference)
        data.append(_trials_trace(method, [trial.setting for trial in kept], errors, look))

        assert method.tableau
        order = method.tableau.order
        slope = _slope_line(kept, errors, order)
        if slope and order not in label_of_order:
            steps, heights = slope
            data.append(trace(steps, heights, line=look.line(look.muted, _SLOPE_WIDTH)))
            label_of_order[order] = _slope_label(steps[0], heights[0], order)
    return figure(
        data,
        look,
        summary="Error against step on log axes. A method of order p runs parallel to the line of slope p.",
        note="All in equal steps. A method of order p follows slope p.",
        annotations=list(label_of_order.values()),
        xaxis=_log_axis_around(data, "x", "Step h", look, room_above=_ROOM_FOR_LABELS),
        yaxis=_log_axis_around(data, "y", _ERROR_TITLE, look),
    )


def work_figure(work: Trials, reference: ReferenceSolution, look: Look) -> Figure:
    """Error against cost, which is counted in evaluations of the rates."""
    data = []
    for method, trials in work.items():
        kept, errors = _drawable(trials, reference)
        data.append(_trials_trace(method, [trial.evaluations for trial in kept], errors, look))
    return figure(
        data,
        look,
        summary="Error against evaluations for each method.",
        note="Lower left is better.",
        xaxis=_log_axis_around(data, "x", "Evaluations of the rates", look),
        yaxis=_log_axis_around(data, "y", _ERROR_TITLE, look),
    )


def steps_figure(run: Trajectory, look: Look) -> Figure:
    """The steps that RK45 took, and those that it tried and found too long."""
    steps = run.steps
    times, sizes = keep_extremes(run.t[:-1], np.diff(run.t), _BUCKETS)
    accepted = trace(times, sizes, "Accepted", line=look.line(look.accent, _ACCEPTED_WIDTH))

    stride = 1 + len(steps.rejections) // _MOST_REJECTIONS
    marked = steps.rejections[::stride]
    times, sizes = marked[:, 0], marked[:, 1]
    rejected = trace(times, sizes, "Rejected", marker=look.marker(look.alarm, _REJECTED_SIZE, "x"))

    note = f"{len(run.t) - 1:,} steps accepted and {steps.rejected:,} rejected, for {steps.evaluations:,} evaluations."
    return _log_figure_over_time(run.model, [accepted, rejected], "Step h", look, f"RK45's step sizes. {note}", note)


def drift_figure(runs: Runs, reference: ReferenceSolution, look: Look) -> Figure:
    """How far each method lets the model's conserved quantity move from its first value."""
    data = []
    is_defined = False
    for method, run in runs.items():
        steps = _steps_with_errors(run, reference)
        drift = np.maximum(np.abs(conserved_drift(run)[steps]), _SMALLEST_ERROR)
        data.append(_curve_trace(method, run.t[steps], drift, look))
        if np.isfinite(drift).any():
            is_defined = True
    note = "The true solution keeps it constant." if is_defined else "It is undefined while a species is absent."
    summary = "Drift of the conserved quantity for each method."
    return _log_figure_over_time(reference.run.model, data, "Change since the start", look, summary, note)


def regions_figure(methods: Sequence[Method], look: Look) -> Figure:
    """The stability regions of methods with a tableau, in outline."""
    data = [region_trace(method, _line(method, look)) for method in methods]
    summary = f"Stability regions of {listing(method.title for method in methods)}."
    return complex_plane(data, look, summary, "A method is stable inside its curve.")
