"""Solves for a closed orbit by shooting, finds its multipliers, and describes it.

A multiplier is the factor by which a small disturbance changes in one lap. They are the eigenvalues of the
monodromy matrix, which says how the end of a lap moves with its start.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.fates import Evidence, Future, Futures
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.stability import Complex
from popdash.solvers.trajectory import Trajectory

_NUDGE = 1e-5  # for the monodromy matrix: errors of 1e-12 in a shot then leave it good to about 1e-7
CLOSED = 1e-8  # a lap that misses its start by less than this share of its size has closed
NOISE = 3e-11  # what a shot can be off by, whatever the size of the orbit
_NEWTON_STEPS = 7
_NEUTRAL_DIRECTION = 1e-6  # Newton's method does not move along a direction that changes the miss by less
_POINTS_IN_A_STEP = 4  # for Gauss-Legendre quadrature, which is exact to degree 7 then
_REPEATS = 1e-5  # of the orbit's size
_MOST_REPEATS = 32
_STILL = 1e-9  # a variable that changes by less than this share of itself, or in its logarithm, is constant
_NEARLY_STILL, _UNCLOSED = 1e-6, 0.01  # of its size, and of the way that it travels in a lap
_NO_DRIFT = 3e-8  # of the way that a rider travels: a gain in one lap that is below this cannot be told from none


@dataclass(frozen=True)
class Lap:
    """A guess at a closed orbit. Only the `free` coordinates need to close. `sizes` are their units."""

    chart: Chart
    start: Floats
    period: float
    free: Mask
    sizes: Floats
    amplitude: float  # in those units, and at most 1
    forced: bool  # whether the period is that of the seasons, and so not to be solved for

    def miss(self, start: Floats) -> Floats:
        return np.asarray(((self.chart.after(start, self.period) - self.start) / self.sizes)[self.free])

    def heading(self) -> Floats:
        return np.asarray((self.chart.velocities(self.start[None])[0][0] / self.sizes)[self.free])

    def across(self) -> Floats:
        """Columns that span the disturbances which matter. One along a free orbit only shifts its timing."""
        if self.forced:
            return np.eye(int(self.free.sum()))
        return np.asarray(np.linalg.svd(self.heading()[None])[2][1:].T)

    def moved(self, shift: Floats) -> Floats:
        start = self.start.copy()
        start[self.free] += shift * self.sizes[self.free]
        return start

    def monodromy(self, across: Floats) -> Floats:
        """How the end of the lap moves with each column of `across`, by central differences."""
        nudge = _NUDGE * math.sqrt(self.amplitude)
        columns = [self.miss(self.moved(nudge * way)) - self.miss(self.moved(-nudge * way)) for way in across.T]
        return np.reshape(columns, across.T.shape).T / (2 * nudge)

    def multipliers(self) -> Complex | None:
        across = self.across()
        matrix = across.T @ self.monodromy(across)
        if not np.isfinite(matrix).all():
            return None
        values = np.linalg.eigvals(matrix).astype(complex)
        return np.asarray(values[np.argsort(-np.abs(values))])


def closed(lap: Lap) -> Lap | None:
    """Newton's method on the start, and for a free orbit on the period."""
    earlier = math.inf
    for _ in range(_NEWTON_STEPS):
        miss = lap.miss(lap.start)
        size = float(np.abs(miss).max(initial=0))
        if size <= CLOSED * lap.amplitude + NOISE:
            return lap
        if not size < earlier:
            return None
        across, earlier = lap.across(), size
        matrix = lap.monodromy(across) - across
        if not lap.forced:
            matrix = np.c_[matrix, lap.heading() / np.linalg.norm(lap.heading())]
        if not np.isfinite(matrix).all():
            return None
        step = np.linalg.lstsq(matrix, -miss, rcond=_NEUTRAL_DIRECTION)[0]
        longer = 0.0 if lap.forced else float(step[-1] / np.linalg.norm(lap.heading()))
        if abs(longer) > lap.period / 2:
            return None
        lap = replace(lap, start=lap.moved(across @ step[: across.shape[1]]), period=lap.period + longer)
    return None


def quadrature(run: Trajectory) -> tuple[Floats, Floats]:
    """Times and weights that give an average over the whole run."""
    nodes, weights = _GAUSS
    lengths = np.diff(run.t)[:, None]
    return (run.t[:-1, None] + lengths * (nodes + 1) / 2).ravel(), (lengths * weights / 2).ravel() / run.t[-1]


_GAUSS = np.polynomial.legendre.leggauss(_POINTS_IN_A_STEP)


def _shortest_period(chart: Chart, run: Trajectory, index: int, swing: float) -> float:
    """A lap may go round the orbit several times, and one species may repeat sooner than another."""
    period = float(run.t[-1])
    # Irregular times, so that no symmetry can fool them, and the peak and trough, so that no spike slips between.
    own = chart.points(run.states)[:, index]
    shares = np.array([0.137, 0.411, 0.683, 0.899, *(run.t[[own.argmax(), own.argmin()]] / period)])
    divisors = np.arange(_MOST_REPEATS, 1, -1)
    times = np.concatenate([shares[None], (shares + 1 / divisors[:, None]) % 1]) * period
    levels = chart.along(run, times.ravel())[:, index].reshape(times.shape)
    repeats = (np.abs(levels[1:] - levels[0]) <= _REPEATS * swing).all(axis=1)
    return period / int(divisors[repeats.argmax()]) if repeats.any() else period


def extremes(chart: Chart, run: Trajectory) -> tuple[Floats, Floats]:
    """The lowest and highest point of each coordinate."""
    count = len(run.t)
    turns = [run.steps.turning_times(index, sign, count) for index in range(run.y.shape[1]) for sign in (1, -1)]
    points = chart.along(run, np.concatenate([run.t, *turns]))
    return points.min(axis=0), points.max(axis=0)


def futures_on(lap: Lap, multipliers: Complex, evidence: Evidence) -> Futures:
    """For the free variables and the riders. A rider that gains or loses in one lap does so in every lap."""
    chart, community = lap.chart, lap.chart.community
    run = chart.shoot(lap.start, lap.period)
    if not run:
        return {}
    times, weights = quadrature(run)
    states = run.states_at(times)
    means = weights @ states.values()
    lowest, highest = extremes(chart, run)
    # From the rates, since a slow change is lost in the round-off of a large variable.
    velocities, terms = chart.velocities(chart.points(states), times)
    gains, travels = lap.period * weights @ velocities, lap.period * weights @ np.abs(velocities)
    at_rest = (np.abs(velocities) <= _STILL * terms).all(axis=0)
    # What is left of the approach to a level is no cycle: it is tiny, and it does not close.
    arriving = (travels <= _NEARLY_STILL * lap.sizes) & (np.abs(gains) > _UNCLOSED * travels)
    still = at_rest | (lap.free & (arriving | (travels <= _STILL * lap.sizes)))
    futures = {}
    for index in np.flatnonzero(lap.free | chart.riders).tolist():
        name, logarithmic = community.species[index], chart.logarithmic[index]
        if still[index]:
            is_zero = abs(means[index]) <= _NEARLY_STILL * lap.sizes[index] and not logarithmic
            futures[name] = Future.at_level(0.0 if is_zero else means[index], name in community.populations, evidence)
        elif lap.free[index] or abs(gains[index]) <= _NO_DRIFT * travels[index]:
            low, high = (np.exp(end[index]) if logarithmic else end[index] for end in (lowest, highest))
            period = _shortest_period(chart, run, index, highest[index] - lowest[index])
            futures[name] = Future.cycling(low, high, means[index], period, evidence)._replace(
                log10_low=lowest[index] / math.log(10) if logarithmic else math.nan,
                multipliers=tuple(multipliers.tolist()),
            )
        elif logarithmic and gains[index] < 0:
            futures[name] = Future.at_level(0.0, True, Evidence.GROWTH_WHEN_RARE)
        else:
            futures[name] = Future.unbounded(gains[index], Evidence.STEADY_GROWTH)
    return futures
