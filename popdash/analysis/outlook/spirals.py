"""Decides a slow spiral in the plane at once, where a run would need thousands of laps.

Orbits in a plane cannot cross, so a run meets a ray from the equilibrium at its centre at distances that only fall or
only rise. One lap from each of a row of distances shows which. The run ends on the first closed orbit in that
direction, or at the equilibrium if there is none.
"""

import math

import numpy as np

from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.cycles import returns_of
from popdash.analysis.outlook.fates import Evidence, Futures
from popdash.analysis.outlook.orbits import NOISE, Lap, futures_on
from popdash.analysis.outlook.steady import at_levels, equilibrium_near, peaks_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_SLOW = 0.1  # a spiral that gains or loses more than this share in a lap is soon decided by running on
_SPACING = 1.2  # the factor between the distances that are tried
_MOST_LAPS = 100
_NEAR_THE_CENTRE = 0.01  # in ln x, or as a share of a variable's size: linear theory holds within this
_MEASURABLE = 30 * NOISE
_PATIENCE = 2.0  # a lap may take this many times as long as the one beside it
_DIP = 0.7  # a gain that dips below this share of those on both sides may touch zero between the samples


class _Ray:
    """A distance of 1 is the point `through`."""

    def __init__(self, chart: Chart, centre: Floats, through: Floats, period: float) -> None:
        self.chart, self.centre, self.offset = chart, centre, through - centre
        self.period = period  # of the last lap

    def point(self, distance: float) -> Floats:
        return self.centre + distance * self.offset

    def _side(self, points: Floats) -> Floats:
        offsets = points - self.centre
        return np.asarray(self.offset[0] * offsets[:, 1] - self.offset[1] * offsets[:, 0])

    def gain(self, distance: float) -> float:
        """The relative change of distance in one lap. NaN if the run does not come round."""
        from scipy.optimize import brentq  # slow to import, and slow spirals are rare

        run = self.chart.shoot(self.point(distance), _PATIENCE * self.period)
        if not run:
            return math.nan
        sides = self._side(self.chart.points(run.states))[1:]
        # The first change of side is across the line behind the centre, and the second is the return.
        changes = np.flatnonzero(sides[:-1] * sides[1:] < 0) + 1
        if len(changes) < 2:
            return math.nan
        before, after = run.t[changes[1]], run.t[changes[1] + 1]
        self.period = brentq(lambda t: self._side(self.chart.along(run, np.array([t])))[0], before, after, xtol=1e-300)
        # A run that lands there is more exact than the curve between steps.
        end = self.chart.after(self.point(distance), self.period)
        velocity = self.chart.velocities(end[None])[0][0]
        if not np.isfinite(velocity).all():
            return math.nan
        return float(np.linalg.lstsq(np.c_[self.offset, velocity], end - self.centre, rcond=0)[0][0] / distance - 1)


def _dips(gains: list[float]) -> bool:
    sizes = np.abs(gains)
    lower_side = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
    return bool((sizes < _DIP * lower_side).any())


def _on_cycle_between(ray: _Ray, near: float, far: float, sizes: Floats) -> Futures:
    from scipy.optimize import brentq

    try:
        distance = brentq(ray.gain, near, far, rtol=1e-9)
    except ValueError:  # a lap did not come round
        return {}
    # Across the orbit the gain falls through zero, and its slope is the multiplier less 1.
    slope = (ray.gain(1.001 * distance) - ray.gain(0.999 * distance)) / 0.002
    if not abs(ray.gain(distance)) < _MEASURABLE:
        return {}  # the gain jumped through zero, as across a separatrix
    lap = Lap(ray.chart, ray.point(distance), ray.period, np.ones(2, dtype=bool), sizes, 1.0, forced=False)
    return futures_on(lap, np.array([1 + slope], dtype=complex), Evidence.RETURN_MAP)


def by_return_map(chart: Chart, run: Trajectory) -> Futures:
    community, times = chart.community, returns_of(chart, run)
    if len(community.species) != 2 or chart.riders.any() or len(times) < 3:
        return {}
    last_lap = run.at(np.linspace(times[-2], times[-1], 100))
    near = equilibrium_near(community, last_lap.mean(axis=0), peaks_of(run))
    if not near or (near[0][chart.logarithmic] <= 0).any() or not near[1].eigenvalues.imag.all():
        return {}
    levels, modes = near
    centre = np.where(chart.logarithmic, np.log(np.abs(levels)), levels)
    ray = _Ray(chart, centre, chart.along(run, times[-1:])[0], float(times[-1] - times[-2]))
    sizes = np.where(chart.logarithmic, 1.0, peaks_of(run))
    length = float(np.abs(ray.offset / sizes).max())

    distance, gains = 1.0, [ray.gain(1.0)]
    if not abs(gains[0]) * length > _MEASURABLE or abs(gains[0]) > _SLOW:
        return {}
    factor = _SPACING if gains[0] > 0 else 1 / _SPACING
    for _ in range(_MOST_LAPS):
        gain = ray.gain(distance * factor)
        if math.isnan(gain) or _dips(gains):
            return {}
        if gain * gains[0] < 0:
            measurable = (abs(gain) + abs(gains[-1])) * distance * length > _MEASURABLE
            return _on_cycle_between(ray, distance, distance * factor, sizes) if measurable else {}
        distance *= factor
        gains.append(gain)
        if factor < 1 and distance * length < _NEAR_THE_CENTRE and (modes.margins <= 0).all():
            futures = at_levels(community, levels, modes.eigenvalues[0], Evidence.RETURN_MAP)
            return {name: each._replace(on_edge=not modes.margins.any()) for name, each in futures.items()}
        if abs(gain) * distance * length < NOISE:
            return {}
    return {}
