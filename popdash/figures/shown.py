"""Curves over time of the helpers that no equation uses, such as total = S + I + R."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from popdash.figures.sampling import Samples, keep_extremes, sample
from popdash.figures.scales import Scale
from popdash.figures.style import Look, Range, Trace, trace
from popdash.models.language.expression import Node, evaluate, names_in, walk
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

MOST_CURVES = 12  # a longer legend would squash the figure
# The solver's steps suit the species, and may stride over the seasons of a helper such as sin(2*pi*t).
# So a helper that uses the time also gets this many evenly spaced times: about four for each pixel.
_EVEN_TIMES = 4000
# Evaluating keeps an array for every operation. A batch holds this many numbers in all, which is 16 MB.
_NUMBERS_IN_A_BATCH = 2_000_000
# Operations times points for one curve: some tens of milliseconds. Beyond it points are skipped.
_MOST_WORK = 20_000_000


class HelperCurve(NamedTuple):
    """`levels` are its values, or their log10 for a log axis, and NaN where there is none to draw."""

    name: str
    t: Floats
    levels: Floats
    remark: str = ""

    @property
    def is_on(self) -> bool:
        """One that is switched off is not computed, and has no points."""
        return len(self.t) > 0


def legend_group(name: str) -> str:
    """Curves are switched by group across all figures, so a helper's must differ from any other curve's."""
    return f"helper:{name}"


def _values(tree: Node, operations: int, run: Trajectory, samples: Samples) -> Floats:
    values = np.empty(len(samples.t))
    batch_size = _NUMBERS_IN_A_BATCH // operations
    for first in range(0, len(values), batch_size):
        batch = slice(first, first + batch_size)
        species = dict(zip(run.model.species, samples.levels[batch].T, strict=True))
        [values[batch]] = evaluate([tree], {**run.problem.params, **species, "t": samples.t[batch]})
    return values


def _with_even_times(run: Trajectory, samples: Samples, window: Range | None) -> Samples:
    first, last = samples.t[0], samples.t[-1]
    begin, end = np.clip(window or (first, last), first, last)
    # Steps outside the window would take most of the points that are left after thinning.
    t = np.union1d(samples.t.clip(begin, end), np.linspace(begin, end, _EVEN_TIMES))
    return Samples(t, run.at(t))


def _curve(name: str, run: Trajectory, samples: Samples, log: bool, window: Range | None) -> HelperCurve:
    tree = run.model.equations.shown[name]
    # A fixed-step run is drawn at its steps alone, and so are its helpers.
    has_dense_output = not run.problem.method.fixed_step and len(samples.t) > 1
    if has_dense_output and "t" in names_in([tree]):
        samples = _with_even_times(run, samples, window)

    remarks = []
    operations = len(walk([tree]))
    most_points = _MOST_WORK // operations
    if len(samples.t) > most_points:
        kept = np.linspace(0, len(samples.t) - 1, most_points, dtype=int)
        samples = Samples(samples.t[kept], samples.levels[kept])
        remarks.append(f"{name} is drawn from fewer points and may miss peaks: zoom in.")

    levels = _values(tree, operations, run, samples)
    if not np.isfinite(levels).all():
        remarks.append(f"{name} is left out where it is undefined or infinite.")
    if log:
        if (levels <= 0).any():
            remarks.append(f"The log axis leaves out {name} where it is zero or negative.")
        with np.errstate(all="ignore"):
            levels = np.log10(levels)
    levels[~np.isfinite(levels)] = np.nan
    return HelperCurve(name, *keep_extremes(samples.t, levels), " ".join(remarks))


def helper_curves(run: Trajectory, switched_on: Collection[str], log: bool, window: Range | None) -> list[HelperCurve]:
    """One for each shown helper that moves. `switched_on` holds legend groups."""
    equations = run.model.equations
    names = [name for name in equations.shown if name in equations.moving][:MOST_CURVES]
    curves = {name: HelperCurve(name, np.empty(0), np.empty(0)) for name in names}
    if wanted := [name for name in names if legend_group(name) in switched_on]:
        # A formula needs the values themselves, also for a log axis: a negative one has no logarithm.
        samples = sample(run, log=False, window=window)
        curves |= {name: _curve(name, run, samples, log, window) for name in wanted}
    return list(curves.values())


def helper_trace(curve: HelperCurve, style_index: int, scale: Scale, look: Look) -> Trace:
    line = {**look.series_line(style_index), "simplify": False}
    drawn = trace(curve.t, scale.place(curve.levels), curve.name, line=line, legendgroup=legend_group(curve.name))
    if not curve.is_on:
        drawn["visible"] = "legendonly"
    return drawn
