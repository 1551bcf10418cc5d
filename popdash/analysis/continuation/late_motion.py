"""The highs and lows that long runs end with, along a sweep. These are the dots of a bifurcation diagram."""

from typing import NamedTuple

import numpy as np

from popdash.analysis.batches import HORIZONS, batch_of, populations, steps_allowed
from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.outlook import community_of
from popdash.analysis.outlook.survey import settled_in
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode import lanes
from popdash.solvers.ode.lanes import HIGH, LOW, TURNS, Batch
from popdash.solvers.problem import Problem

_STILL = 1e-3  # in ln x, or of a variable's size: a swing that no figure shows
_REPEATS = 1e-3  # of the swing
# How much a swing may change from one quarter of the run to the next, and be no transient.
_SAME_SWING, _SAME_IRREGULAR_SWING = 0.003, 0.3
_SPARE_STEPS = 1.5  # the steps that a longer run will need are only estimated


class LateMotion(NamedTuple):
    """The first axes are the run and the species. NaN stands for none."""

    turns: Floats  # the last highs and lows, where a species keeps swinging
    levels: Floats  # where it is still


def _repeats(peaks: Floats, swing: Floats) -> Mask:
    """Whether the latest peaks repeat those some number of peaks before."""
    lags = range(1, TURNS // 3 + 1)
    gaps = [np.abs(peaks[..., : 2 * lag] - peaks[..., lag : 3 * lag]).max(axis=-1) for lag in lags]
    return np.asarray((np.array(gaps) < _REPEATS * swing).any(axis=0))


def _read(problem: Problem, batch: Batch) -> tuple[Mask, Mask, Mask]:
    """For each run and species: whether it is still, whether it repeats, and whether it swings irregularly."""
    lows, highs = batch.ranges[:, :, LOW], batch.ranges[:, :, HIGH]
    swings = highs - lows
    values = populations(problem, batch.ranges)
    still = np.ptp(values[..., -1], axis=2) <= _STILL * np.abs(values[..., -1]).max(axis=2)
    still |= np.abs(values[..., -1]).max(axis=2) <= _STILL**2 * np.abs(values).max(axis=(2, 3))
    # The most that either end of the range moved, as a share of the swing.
    change = np.abs(np.diff(batch.ranges[..., -2:], axis=3)).max(axis=(2, 3)) / swings[..., -1]
    peaks = batch.last_turns(HIGH)
    repeats = _repeats(peaks, swings[..., -1]) & (change < _SAME_SWING)
    steps_up = np.diff(peaks, axis=2) > 0
    one_way = steps_up.all(axis=2) | ~steps_up.any(axis=2)  # as in a spiral that is still closing
    finished = (batch.status == lanes.FINISHED)[:, None]
    moving = finished & ~still
    return finished & still, moving & repeats, moving & ~one_way & (change < _SAME_IRREGULAR_SWING)


def late_motion(problem: Problem, rows: Floats) -> LateMotion:
    """For each row of parameters, from the problem's start."""
    community = community_of(problem)
    problem, shape = community.problem, (len(rows), len(problem.start))
    found = LateMotion(np.full((*shape, 2 * TURNS), np.nan), np.full(shape, np.nan))
    still_open, most_steps = np.arange(len(rows)), steps_allowed(problem)
    with np.errstate(all="ignore"):
        for horizon, longer in zip(HORIZONS, (*HORIZONS[1:], np.inf), strict=True):
            batch = batch_of(problem, rows[still_open], horizon * problem.t_end, max_steps=most_steps)
            still, repeats, irregular = _read(problem, batch)
            settled = settled_in(community, rows[still_open], batch)
            proven = ~np.isnan(settled)
            turns = populations(problem, np.concatenate([batch.last_turns(LOW), batch.last_turns(HIGH)], axis=2))
            reached = batch.status == lanes.FINISHED
            found.turns[still_open[reached]] = np.where(((repeats | irregular) & ~proven)[..., None], turns, np.nan)[
                reached
            ]
            levels = np.where(proven, settled, np.where(still, populations(problem, batch.final), np.nan))
            found.levels[still_open[reached]] = levels[reached]
            done = (proven | still | repeats).all(axis=1)
            affordable = batch.steps * longer / horizon < _SPARE_STEPS * most_steps
            still_open = still_open[reached & ~done & affordable]
            if not len(still_open) or out_of_time():
                break
    return found
