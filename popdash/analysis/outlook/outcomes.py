"""Long-run outcomes for many parameter values at once, on the vector-lane path."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.lyapunov import tangent_vector
from popdash.errors import PopdashError
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats, solver_system
from popdash.solvers.ode import lanes
from popdash.solvers.ode.lanes import HIGH, LOW, Batch, Integers, run_batch
from popdash.solvers.ode.pulses import shortest_pulse
from popdash.solvers.ode.rows import first_peaks, first_variables
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import with_usual_method

MOTIONS = ("undecided", "steady", "cycling", "chaotic", "unbounded", "collapse")
UNDECIDED, STEADY, CYCLING, CHAOTIC, UNBOUNDED, COLLAPSE = range(len(MOTIONS))
RTOL = 1e-6
_HORIZONS = (4, 24, 150, 1000)  # in end times; only what is still undecided goes on to the next
_WORK = 6e6  # operations for one run
_CHAOTIC_GROWTH = 2.5  # of ln |v| in each quarter


class Outcomes(NamedTuple):
    motions: Integers
    persists: Mask  # (runs, species)
    turns: Floats  # (runs, species, values): late highs and lows of the populations, NaN for none
    final: Floats  # (runs, species)


def parameter_rows(problem: Problem, values: Mapping[str, Floats]) -> Floats:
    rows = np.tile(problem.param_array, (len(next(iter(values.values()))), 1))
    for name, column in values.items():
        rows[:, list(problem.params).index(name)] = column
    return rows


def _max_step(problem: Problem) -> float:
    return shortest_pulse(problem.model.equations, problem.params, problem.t_end)


def batch_of(problem: Problem, rows: Floats, t_end: float, rtol: float = RTOL, max_steps: int = 10**9) -> Batch:
    logged = problem.logged
    floors = np.where(logged, 0, 1e-6 * np.array(first_peaks(problem)))
    system = solver_system(problem.model.equations, logged)
    return run_batch(
        system, rows, first_variables(problem, logged), floors, float(t_end), rtol, max_steps, _max_step(problem)
    )


def _repeats(peaks: Floats, swing: Floats) -> Mask:
    """Whether the latest peaks repeat those some number of peaks before."""
    lags = range(1, lanes.TURNS // 3 + 1)
    gaps = [np.abs(peaks[..., : 2 * lag] - peaks[..., lag : 3 * lag]).max(axis=-1) for lag in lags]
    return np.asarray((np.array(gaps) < 1e-3 * swing).any(axis=0))


def _read(problem: Problem, batch: Batch) -> tuple[Integers, Mask]:
    logged, populations = np.array(problem.logged), np.array(problem.model.populations)
    lows, highs = batch.ranges[:, :, LOW], batch.ranges[:, :, HIGH]
    sizes = np.maximum(np.abs(lows), np.abs(highs))
    levels = np.where(logged[:, None], highs, np.log(sizes))
    swings = (highs - lows) / np.where(logged, 1, sizes.max(axis=2) + 1e-300)[..., None]
    gains, peak = np.diff(levels, axis=2), levels.max(axis=2)
    deep = levels[..., 3] < peak - np.where(logged, 5, 12)
    # Losing about the same in each quarter, or a little less, tells a decline from a trough.
    sinking = (gains[..., 1:] < -0.1).all(axis=2) & (np.abs(gains[..., 2] / gains[..., 1] - 0.85) < 0.35)
    dying = populations & (np.isinf(peak) | (deep & (sinking | ~logged)))
    growing = (
        (gains[..., 1:] > 0.1).all(axis=2)
        & (levels[..., 3] > levels[..., 0] + 1)
        & (levels[..., 3] > np.log(first_peaks(problem)) + 23)
    )

    fading = swings[..., 2:] / swings[..., 1:3]
    damped = (fading[..., 1] < 0.8) & (fading[..., 1] < 1.05 * fading[..., 0]) & (swings[..., 3] < 0.3)
    steady = ((swings[..., 3] < 1e-3) | damped) & ~(logged & deep & (gains[..., 2] > 0.01))
    repeating = _repeats(batch.last_turns(HIGH), (highs - lows)[..., 3]) & (np.abs(fading[..., 1] - 1) < 0.003)
    finished = batch.status == lanes.FINISHED
    crossed = (~logged & populations & (lows.min(axis=2) < -1e-3 * np.array(first_peaks(problem)))).any(axis=1)
    motions = np.select(
        [
            crossed & bool(problem.model.units),
            (batch.status == lanes.FAILED) | (finished & growing.any(axis=1)),
            ~finished,
            (steady | dying).all(axis=1),
            (steady | dying | repeating).all(axis=1),
        ],
        [COLLAPSE, UNBOUNDED, UNDECIDED, STEADY, CYCLING],
        UNDECIDED,
    )
    return motions, ~dying


def _chaotic(problem: Problem, rows: Floats, t_end: float, max_steps: int) -> Mask:
    """Whether a tangent vector grows at a steady exponential rate, as on no cycle it can."""
    try:
        system, further, sizes = tangent_vector(problem, np.array(first_peaks(problem)))
    except PopdashError:
        return np.zeros(len(rows), dtype=bool)
    floors = np.r_[np.where(problem.logged, 0, 1e-6 * sizes), np.full(len(further), 1e3)]
    first = first_variables(problem, problem.logged) + further
    batch = run_batch(
        system, np.c_[rows, np.tile(sizes, (len(rows), 1))], first, floors, t_end, RTOL, max_steps, _max_step(problem)
    )
    growth = batch.ranges[:, -1]
    steady_growth = (np.diff(growth[:, :, 1:], axis=2) > _CHAOTIC_GROWTH).all(axis=(1, 2))
    return np.asarray((batch.status == lanes.FINISHED) & steady_growth)


def outcomes(problem: Problem, rows: Floats) -> Outcomes:
    """For each row of parameters, from the problem's start values."""
    problem = with_usual_method(problem)
    equations, n = problem.model.equations, len(problem.start)
    max_steps = int(np.clip(_WORK / equations.size, 2000, 60_000))
    runs = len(rows)
    no_turns = np.full((runs, n, 2 * lanes.TURNS), np.nan)
    found = Outcomes(np.zeros(runs, np.int64), np.ones((runs, n), bool), no_turns, np.zeros((runs, n)))
    open_rows = np.arange(len(rows))
    with np.errstate(all="ignore"):
        for horizon, longer in zip(_HORIZONS, (*_HORIZONS[1:], np.inf), strict=True):
            batch = batch_of(problem, rows[open_rows], horizon * problem.t_end, max_steps=max_steps)
            motions, persists = _read(problem, batch)
            irregular = (
                (motions == UNDECIDED) & (batch.status == lanes.FINISHED) & (batch.turn_counts.max(axis=(1, 2)) > 12)
            )
            if irregular.any() and n + equations.depends_on_time >= 3 and not out_of_time():
                chaotic = _chaotic(problem, rows[open_rows[irregular]], horizon * problem.t_end, 2 * max_steps)
                motions[np.flatnonzero(irregular)[chaotic]] = CHAOTIC
            turns = np.concatenate([batch.last_turns(LOW), batch.last_turns(HIGH)], axis=2)
            turns = np.where(np.array(problem.logged)[:, None], np.exp(turns), turns)
            turns[~np.isin(motions, (CYCLING, CHAOTIC)) | (batch.status != lanes.FINISHED)] = np.nan
            turns[~persists] = np.nan
            found.motions[open_rows], found.persists[open_rows], found.turns[open_rows] = motions, persists, turns
            found.final[open_rows] = np.where(problem.logged, np.exp(batch.final), batch.final)
            open_rows = open_rows[(motions == UNDECIDED) & (batch.steps * longer / horizon < 1.5 * max_steps)]
            if not len(open_rows) or out_of_time():
                break
    return found
