"""Which part of a run the axes should hold, when the whole would flatten what there is to see."""

import numpy as np

from popdash.figures.sampling import Samples
from popdash.figures.scales import extent
from popdash.figures.truth import Truth
from popdash.solvers.codegen.native import Floats
from popdash.solvers.events import EventKind
from popdash.solvers.trajectory import Trajectory

_SHOWN_BELOW_ZERO = 0.25  # of a fall far below zero, as a share of the range that the curve had before it
_SHOWN_ASTRAY = 0.5  # of a wrong run, beyond the true curve's range and as a share of it


def without_plunge(run: Trajectory, samples: Samples, log: bool) -> Floats:
    """The levels, less the depths of a fall below zero. A harvested stock can fall without bound from there."""
    levels = samples.levels
    if log:
        return levels
    for event in run.events:
        if event.kind != EventKind.CROSSES_ZERO or event.time <= samples.t[0]:
            continue
        curve = samples.levels[:, event.species]
        _, peak = extent(curve[samples.t <= event.time])
        comes_back = (curve[samples.t > event.time] > 0).any()
        if peak > 0 and not comes_back and extent(curve)[0] < -peak:
            is_deep = curve < -_SHOWN_BELOW_ZERO * peak
            levels = np.where(is_deep[:, None], np.nan, levels)
            levels[is_deep, event.species] = -_SHOWN_BELOW_ZERO * peak
    return levels


def near_truth(levels: Floats, true_levels: Floats) -> Floats:
    """A run's levels, with NaN in place of those that are far outside the range of their species' true curve."""
    low, high = np.array([extent(column) for column in true_levels.T]).T
    margin = _SHOWN_ASTRAY * (high - low)
    is_near = (levels >= low - margin) & (levels <= high + margin)
    return np.where(is_near, levels, np.nan)


def levels_to_hold(runs: list[tuple[Trajectory, Samples]], truth: Truth | None, log: bool) -> list[Floats]:
    """For the axes of a phase space. The true curve comes first, or else the first run."""
    held = [without_plunge(run, samples, log) for run, samples in runs]
    if not truth:
        return held
    true_levels = without_plunge(truth.run, truth.samples(log), log)
    return [true_levels, *(near_truth(levels, true_levels) for levels in held)]
