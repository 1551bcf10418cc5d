"""Coordinates in which to compare states and to shoot for closed orbits.

A population is given by its logarithm, so that its troughs count as much as its peaks. Any other variable is itself.
"""

from functools import cached_property

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.following import rerun
from popdash.models.language.expression import names_in
from popdash.solvers.codegen.native import Floats
from popdash.solvers.states import States
from popdash.solvers.trajectory import Trajectory

_SHOOTING_RTOL = 1e-12
_MOST_STEPS = 60_000  # in one shot
_LN_RANGE = -600.0, 600.0  # well within the range of a float


class Chart:
    """`logarithmic` marks the variables that are given by their logarithms."""

    def __init__(self, community: Community, run: Trajectory) -> None:
        self.community = community
        self._like = run.problem._replace(rtol=_SHOOTING_RTOL, max_steps=_MOST_STEPS)
        self._factored = community.rates.factored
        present = community.never_negative & (run.y.max(axis=0) > 0)
        # A tally, such as the cases so far, gains the same amount in each lap and not the same factor.
        tally = self.riders & ~self._factored
        self.logarithmic: Mask = present & ~tally

    @cached_property
    def riders(self) -> Mask:
        """Variables whose size bears on nothing, not even on their own growth."""
        felt = set(names_in(self.community.rates.growth))
        return np.array([name not in felt for name in self.community.species])

    def points(self, states: States) -> Floats:
        points = states.values()
        for index in np.flatnonzero(self.logarithmic).tolist():
            ln = states.ln(index)
            points[:, index] = np.where(ln == -np.inf, _LN_RANGE[0], ln)  # one that has underflowed
        return points

    def along(self, run: Trajectory, times: Floats) -> Floats:
        return self.points(run.states_at(times))

    def values(self, points: Floats) -> Floats:
        return np.where(self.logarithmic, np.exp(np.clip(points, *_LN_RANGE)), points)

    def velocities(self, points: Floats, t: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The rates of change of the coordinates, and the sizes of their terms."""
        values = self.values(points)
        local = self.community.rates.at(values, self.community.params, t)
        per_capita = self.logarithmic & self._factored
        divisors = np.where(self.logarithmic, values, 1.0)
        return (
            np.where(per_capita, local.growth, local.rates / divisors),
            np.where(per_capita, local.growth_terms, local.rate_terms / divisors),
        )

    def shoot(self, point: Floats, duration: float) -> Trajectory | None:
        """None if the run cannot get so far."""
        if not (np.isfinite(point).all() and duration > 0):
            return None
        ln_start = np.where(self.logarithmic & self._factored, point, np.nan)
        run = rerun(self.community, self._like, self.values(point), duration, ln_start)
        return None if run.stop or run.events else run

    def after(self, point: Floats, duration: float) -> Floats:
        """NaN if the run cannot get so far."""
        run = self.shoot(point, duration)
        return self.points(run.states.rows(slice(-1, None)))[0] if run else np.full(len(point), np.nan)
