"""Evidence that species take turns: the run goes round a cycle of saddles, and each round takes longer.

While the run waits at a saddle, each missing species has a constant growth rate g, so its depth, in e-folds below
its usual size, changes by -g in each unit of time. The wait ends when the first of them reaches the surface. That
gives the depths at the next saddle from those at this one, exactly so in the limit of great depths. The cycle holds
if this reckoning brings the same species up in the same order, round after round, after ever longer waits.
"""

from typing import NamedTuple

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.fates import Evidence, Fate, Future, Futures
from popdash.analysis.outlook.steady import equilibrium_near, peaks_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

_MISSING = 10.0  # e-folds below its peak
_WAITING = 1e-3  # the others' rates are then below this share of their terms
_ROUNDS = 200
_LONGER = 1 + 1e-9  # a round must outlast the one before by more than round-off


class _Saddle(NamedTuple):
    missing: Mask
    growth: Floats  # of the missing species


class _Round(NamedTuple):
    saddles: list[_Saddle]  # in the order visited
    depths: Floats  # at the last of them
    began: float


def _last_round(chart: Chart, run: Trajectory) -> _Round | None:
    """It ends with the saddle at which the run last waited, and begins after the visit before that one."""
    community, points = chart.community, chart.points(run.states)
    depths = points.max(axis=0) - points
    missing = chart.logarithmic & community.rates.factored & (depths > _MISSING)
    velocities, terms = chart.velocities(points)
    # In a game the winner's terms vanish with its rivals, so the pace of the missing species serves as a scale too.
    scales = np.maximum(terms, np.abs(velocities * missing).max(axis=1, keepdims=True) * chart.logarithmic)
    waiting = np.flatnonzero(((np.abs(velocities) <= _WAITING * scales) | missing).all(axis=1) & missing.any(axis=1))
    if not len(waiting):
        return None
    waits_end = np.append((missing[waiting[1:]] != missing[waiting[:-1]]).any(axis=1), True)
    rows = waiting[waits_end]
    earlier = np.flatnonzero((missing[rows[:-1]] == missing[rows[-1]]).all(axis=1))
    if not len(earlier):
        return None
    saddles = []
    for row in rows[earlier[-1] + 1 :]:
        near = equilibrium_near(community, np.where(missing[row], 0, run.y[row]), peaks_of(run))
        if not near:
            return None
        saddles.append(_Saddle(missing[row], community.rates.at(near[0][None], community.params).growth[0]))
    return _Round(saddles, np.where(missing[rows[-1]], depths[rows[-1]], 0), float(run.t[rows[earlier[-1]]]))


def _rounds_lengthen(saddles: list[_Saddle], depths: Floats) -> bool:
    """`depths` are those at the last saddle."""
    lengthening = 0.0
    for _ in range(_ROUNDS):
        duration = 0.0
        for here, there in zip([saddles[-1], *saddles], saddles, strict=False):
            rising = here.missing & (here.growth > 0)
            if not rising.any():
                return False
            waits = np.where(rising, depths / here.growth, np.inf)
            first = waits.argmin()
            if np.flatnonzero(here.missing & ~there.missing).tolist() != [first]:
                return False
            depths = np.where(here.missing & there.missing, depths - here.growth * waits[first], 0)
            duration += waits[first]
        # With the depths scaled so that this round takes 1, the next one's duration is the ratio of the two.
        depths, lengthening = depths / duration, duration
    return bool(lengthening > _LONGER)


def taking_turns(chart: Chart, run: Trajectory) -> Futures:
    found = _last_round(chart, run)
    if not found or not _rounds_lengthen(found.saddles, found.depths):
        return {}
    never_back = np.all([saddle.missing for saddle in found.saddles], axis=0)
    late = run.y[run.t >= found.began]
    futures = {}
    for index, name in enumerate(chart.community.species):
        if never_back[index]:
            futures[name] = Future.at_level(0.0, True, Evidence.GROWTH_WHEN_RARE)
        elif np.ptp(late[:, index]) > _WAITING * np.abs(late[:, index]).max():
            low, high = late[:, index].min(), late[:, index].max()
            futures[name] = Future(Fate.TURNS, Evidence.CYCLE_OF_SADDLES, low=float(low), high=float(high))
    return futures
