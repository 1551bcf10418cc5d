"""Populations over time."""

from collections.abc import Sequence

import numpy as np

from popdash.figures.framing import near_truth, without_plunge
from popdash.figures.packing import LARGEST_DRAWN
from popdash.figures.pinned import Pinned
from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import LOG_AXIS_NOTE, Scale, bounds_of, extent
from popdash.figures.shown import HelperCurve, helper_trace
from popdash.figures.style import (
    SYMBOLS,
    Figure,
    Look,
    Range,
    Style,
    Trace,
    axis,
    figure,
    time_title,
    trace,
    translucent,
)
from popdash.figures.truth import NOT_TRUSTED, Truth, true_line
from popdash.models.model import with_unit
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory
from popdash.wording import from_log10, number

_MOST_MARKED_STEPS = 80  # a fixed-step run has a dot at each step, unless they are so many that they would merge
_STEP_DOT_SIZE = 5

# A second method has thin lines, and open markers that show even where the two methods agree.
_SECOND_LINE_WIDTH = 1
_SECOND_MARKER_SIZE = 7
_MOST_SECOND_MARKERS = 60  # on one curve; more would hide it
_SECOND_SYMBOLS = SYMBOLS[:4]  # the simple shapes, which are still clear as small outlines

_LONGEST_TIME_AXIS = 1.5  # in lengths of the run; one that stops very early would be a sliver on the full axis
_SHADING_OPACITY = 0.1  # the curves must stay readable on it


def _species_traces(run: Trajectory, samples: Samples, scale: Scale, look: Look) -> list[Trace]:
    is_one_point = len(samples.t) == 1  # which no line could show
    has_few_steps = run.problem.method.fixed_step and len(samples.t) <= _MOST_MARKED_STEPS
    traces = []
    for index, name in enumerate(run.model.species):
        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        line = look.series_line(index)
        line["simplify"] = False  # the curve is thinned already, and Plotly is to drop no more of it
        style: Style = {"line": line, "legendgroup": name}
        if (is_one_point or has_few_steps) and not scale.is_too_far_to_mark(levels).any():
            style["marker"] = look.marker(look.colour(index), _STEP_DOT_SIZE)
        traces.append(trace(t, scale.place(levels), run.model.label(name), **style))
    return traces


def _second_method_traces(run: Trajectory, samples: Samples, scale: Scale, look: Look) -> list[Trace]:
    """For each species a line and its markers, which share an entry in the legend."""
    stride = 1 + len(samples.t) // _MOST_SECOND_MARKERS
    marked = Samples(samples.t[::stride], samples.levels[::stride])
    traces = []
    for index, name in enumerate(run.model.species):
        colour = look.colour(index)
        label = f"{run.model.label(name)}, {run.problem.method.title}"

        t, levels = keep_extremes(samples.t, samples.levels[:, index])
        line = look.line(colour, _SECOND_LINE_WIDTH)
        traces.append(trace(t, scale.place(levels), line=line, legendgroup=label))

        symbol = _SECOND_SYMBOLS[index % len(_SECOND_SYMBOLS)]
        marker = look.marker(colour, _SECOND_MARKER_SIZE, f"{symbol}-open")
        levels = marked.levels[:, index]
        levels = np.where(scale.is_too_far_to_mark(levels), np.nan, levels)
        traces.append(trace(marked.t, scale.place(levels), label, marker=marker, legendgroup=label))
    return traces


def _summary(run: Trajectory, samples: Samples, log: bool, helpers: Sequence[HelperCurve]) -> str:
    """The figure in words, for someone who cannot see it."""
    spoken = from_log10 if log else number
    sentences = [f"Populations from t = {number(samples.t[0])} to {number(samples.t[-1])}."]
    for name, levels in zip(run.model.species, samples.levels.T, strict=True):
        label = run.model.label(name)
        low, high = extent(levels)
        sentences.append(f"{label}: between {spoken(low)} and {spoken(high)}, ending at {spoken(levels[-1])}.")
    for curve in helpers:
        if bounds := bounds_of(curve.levels):
            low, high = bounds
            sentences.append(f"{curve.name}: between {spoken(low)} and {spoken(high)}.")
        else:
            sentences.append(f"{curve.name}: no value to draw.")
    return " ".join(sentences)


def _note(samples: Samples, log: bool, helpers: Sequence[HelperCurve]) -> str:
    """What the figure has to leave out."""
    remarks = []
    if log and not np.isfinite(samples.levels).all():
        remarks.append(LOG_AXIS_NOTE)
    if not log and samples.levels.max() > LARGEST_DRAWN:
        remarks.append("Values above 1e300 show only on the log axis.")
    remarks += [curve.remark for curve in helpers if curve.remark]
    return " ".join(remarks)


def _quantity(run: Trajectory, with_helpers: bool) -> str:
    """The axis's title. A helper may be a share or a rate as well as a population."""
    if with_helpers:
        return "Value"
    if not all(run.model.populations):
        return with_unit("Value", run.model.amount_unit)
    return with_unit("Density" if run.model.units == "density" else "Population", run.model.amount_unit)


def _true_label(run: Trajectory, index: int) -> str:
    return f"{run.model.label(run.model.species[index])}, true"


def _true_traces(run: Trajectory, samples: Samples, scale: Scale, look: Look) -> list[Trace]:
    traces = []
    for index, column in enumerate(samples.levels.T):
        t, levels = keep_extremes(samples.t, column)
        line = true_line(look.colour(index), look)
        traces.append(trace(t, scale.place(levels), _true_label(run, index), line=line))
    return traces


def _bounds(
    species: list[int], runs: Sequence[Floats], pins: Sequence[Pinned], helpers: Sequence[HelperCurve]
) -> list[float]:
    """The lowest and highest level of each curve that the axis must hold."""
    bounds = []
    for levels in runs:
        for index in species:
            bounds += bounds_of(levels[:, index])
    for pin in pins:
        bounds += pin.bounds(species)
    for curve in helpers:
        bounds += bounds_of(curve.levels)
    return bounds


def _end_of_time_axis(run: Trajectory, truth: Truth | None) -> float:
    reached = float(run.t[-1])
    if truth:
        reached = max(reached, truth.known_until)
    if reached == 0:
        return run.problem.t_end
    return min(run.problem.t_end, _LONGEST_TIME_AXIS * reached)


def shading(start: float, end: float, label: str, look: Look) -> Style:
    """A band of time in which the curve is not to be believed."""
    return {
        "type": "rect",
        "xref": "x",
        "x0": start,
        "x1": end,
        "yref": "paper",  # in which 0 to 1 is the plot's whole height
        "y0": 0,
        "y1": 1,
        "fillcolor": translucent(look.alarm, _SHADING_OPACITY),
        "line": {"width": 0},
        "layer": "below",
        "name": label,
        "showlegend": True,
    }


def _doubtful_times(run: Trajectory, trusted_until: float, axis_end: float, look: Look) -> list[Style]:
    """Shading from where the run is no longer trusted, or has stopped. Empty if it is sound to the end."""
    reached = float(run.t[-1])
    sound_until = min(trusted_until, reached)
    if sound_until < axis_end:
        label = NOT_TRUSTED if trusted_until < reached else "Not computed"
        return [shading(sound_until, axis_end, label, look)]
    return []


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
    truth: Truth | None = None,
    hidden: Sequence[str] = (),
    pins: Sequence[Pinned] = (),
    helpers: Sequence[HelperCurve] = (),
) -> Figure:
    """A curve for each species.

    `samples` are those of the whole run, if the caller has them already. `second` is the run by another method.
    `window` is the time that a person zoomed to, and `frame` the range of levels on show during a drag.
    `hidden` names the species and pins that they switched off. Those are still sent, but the axis ignores them.
    `truth` is drawn beside a wrong run, and the axes are then scaled to it.
    """
    if samples is None or window:
        samples = sample(run, log, window)
    held = [without_plunge(run, samples, log)]
    if second:
        second_samples = sample(second, log, window)
        held.append(without_plunge(second, second_samples, log))

    species_on = [index for index, name in enumerate(run.model.species) if name not in hidden]
    pins_on = [pin for pin in pins if pin.label not in hidden]
    helpers_on = [curve for curve in helpers if curve.is_on]
    bounds = []
    if truth:
        true_samples = truth.samples(log, window)
    # Zoomed in past the end of the true curve, there is only the run to scale to.
    if truth and true_samples.t[0] < truth.known_until:
        true_levels = without_plunge(truth.run, true_samples, log)
        held = [near_truth(levels, true_levels) for levels in held]
        true_on = [index for index in range(len(run.model.species)) if _true_label(run, index) not in hidden]
        bounds += _bounds(true_on, [true_levels], pins=(), helpers=())
    bounds += _bounds(species_on, held, pins_on, helpers_on)
    scale = Scale.fit(np.array(bounds), log, keep=frame)

    species_count = len(run.model.species)
    data = _species_traces(run, samples, scale, look)
    # Helpers take the colours that follow those of the species.
    for index, curve in enumerate(helpers, start=species_count):
        data.append(helper_trace(curve, index, scale, look))
    if second:
        data += _second_method_traces(second, second_samples, scale, look)
    note = _note(samples, log, helpers_on)
    if truth:
        data += _true_traces(run, true_samples, scale, look)
        note = f"{truth.note} {note}".strip()
    for pin in pins:
        data += pin.series_traces(scale, look)
    letters = []
    for pin in pins_on:
        letters += pin.letters(look)

    axis_end = _end_of_time_axis(run, truth)
    return figure(
        data,
        look,
        _summary(run, samples, log, helpers_on),
        note,
        xaxis=axis(time_title(run.model), look, range=[0, axis_end]),
        yaxis=scale.axis(_quantity(run, bool(helpers_on)), look),
        shapes=_doubtful_times(run, trusted_until, axis_end, look),
        annotations=letters,
        meta={"species": species_count, "helpers": len(helpers)},
        hovermode="x unified",
    )
