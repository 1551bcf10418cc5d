"""Populations over time."""

from collections.abc import Sequence

import numpy as np

from popdash.figures.packing import LARGEST_DRAWN
from popdash.figures.pinned import Pinned
from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import LOG_AXIS_NOTE, Scale, bounds_of, extent
from popdash.figures.shown import HelperCurve, helper_trace
from popdash.figures.style import SYMBOLS, Figure, Look, Range, Style, Trace, axis, figure, trace, translucent
from popdash.solvers.events import EventKind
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
_SHOWN_BELOW_ZERO = 0.25  # of a fall far below zero, as a share of the range that the curves had before it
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
        if is_one_point or has_few_steps:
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
        traces.append(trace(marked.t, scale.place(marked.levels[:, index]), label, marker=marker, legendgroup=label))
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
    if with_helpers or not all(run.model.populations):
        return "Value"
    return "Density" if run.model.units == "density" else "Population"


def _bounds(
    species: list[int], runs: Sequence[Samples], pins: Sequence[Pinned], helpers: Sequence[HelperCurve]
) -> list[float]:
    """The lowest and highest level of each curve that the axis must hold."""
    bounds = []
    for samples in runs:
        for index in species:
            bounds += bounds_of(samples.levels[:, index])
    for pin in pins:
        bounds += pin.bounds(species)
    for curve in helpers:
        bounds += bounds_of(curve.levels)
    return bounds


def _without_plunge(bounds: list[float], run: Trajectory, samples: Samples, species: list[int]) -> list[float]:
    """A harvested stock can fall without bound once it is below zero, which would flatten all that came before."""
    crossings = [event.time for event in run.events if event.kind == EventKind.CROSSES_ZERO]
    if not crossings or samples.t[0] >= crossings[0]:
        return bounds
    low, high = extent(samples.until(crossings[0]).levels[:, species])
    span = high - min(low, 0.0)
    if not span or min(bounds) > -span:
        return bounds
    floor = min(low, 0.0) - _SHOWN_BELOW_ZERO * span
    return [max(bound, floor) for bound in bounds]


def _end_of_time_axis(run: Trajectory) -> float:
    reached = float(run.t[-1])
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
        label = "Not trusted" if trusted_until < reached else "Not computed"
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
    hidden: Sequence[str] = (),
    pins: Sequence[Pinned] = (),
    helpers: Sequence[HelperCurve] = (),
) -> Figure:
    """A curve for each species.

    `samples` are those of the whole run, if the caller has them already. `second` is the run by another method.
    `window` is the time that a person zoomed to, and `frame` the range of levels on show during a drag.
    `hidden` names the species and pins that they switched off. Those are still sent, but the axis ignores them.
    """
    if samples is None or window:
        samples = sample(run, log, window)
    sampled_runs = [samples]
    if second:
        second_samples = sample(second, log, window)
        sampled_runs.append(second_samples)

    species_on = [index for index, name in enumerate(run.model.species) if name not in hidden]
    pins_on = [pin for pin in pins if pin.label not in hidden]
    helpers_on = [curve for curve in helpers if curve.is_on]
    bounds = _bounds(species_on, sampled_runs, pins_on, helpers_on)
    if not log:
        bounds = _without_plunge(bounds, run, samples, species_on)
    scale = Scale.fit(np.array(bounds), log, keep=frame)

    species_count = len(run.model.species)
    data = _species_traces(run, samples, scale, look)
    # Helpers take the colours that follow those of the species.
    for index, curve in enumerate(helpers, start=species_count):
        data.append(helper_trace(curve, index, scale, look))
    if second:
        data += _second_method_traces(second, second_samples, scale, look)
    for pin in pins:
        data += pin.series_traces(scale, look)
    letters = []
    for pin in pins_on:
        letters += pin.letters(look)

    axis_end = _end_of_time_axis(run)
    return figure(
        data,
        look,
        _summary(run, samples, log, helpers_on),
        _note(samples, log, helpers_on),
        xaxis=axis("Time", look, range=[0, axis_end]),
        yaxis=scale.axis(_quantity(run, bool(helpers_on)), look),
        shapes=_doubtful_times(run, trusted_until, axis_end, look),
        annotations=letters,
        meta={"species": species_count, "helpers": len(helpers)},
        hovermode="x unified",
    )
