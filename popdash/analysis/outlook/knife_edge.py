"""Tests whether an outcome hangs on the last digits of the start, and so on the solver's own errors."""

from collections.abc import Callable

import numpy as np

from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Doubt, Fate, Future, Futures
from popdash.analysis.outlook.following import RTOL, rerun
from popdash.analysis.outlook.steady import peaks_of
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Trajectory

# Well above the error of a run. If nudges both ways lead to one outcome, no such error can have tipped it.
_NUDGE = 100 * RTOL
_SAME_PLACE = 1e-3
_NEGLIGIBLE = 1e-3  # a variable is compared as if it were at least this share of its peak
_SAME_OUTCOME = 0.01


def irregular_direction(count: int) -> Floats:
    """It is unlikely to lie along any boundary that a model's symmetry makes."""
    return np.asarray(np.sqrt(np.arange(1, count + 1) / count) * (-1) ** np.arange(count))


def _ends_beside(run: Trajectory, other: Trajectory) -> bool:
    if other.events or (other.stop and not other.stop.cause.spent_budget):
        return False
    end = [min(run.t[-1], other.t[-1])]
    own, theirs = run.at(end)[0], other.at(end)[0]
    sizes = np.abs(own) + _NEGLIGIBLE * np.minimum(peaks_of(run), np.abs(run.y[len(run.t) // 2 :]).max(axis=0) * 1e6)
    beside = (np.abs(own - theirs) <= _SAME_PLACE * sizes) | (own == theirs)
    return bool(beside.all() and other.t[-1] > run.t[-1] / 2)


def on_knife_edge(
    community: Community, run: Trajectory, futures: Futures, decide: Callable[[Community], Futures]
) -> Futures:
    """`futures`, with any that a nudge of the start flips made unknown."""
    start, sides = community.problem.start_array, []
    chaotic = any(future.fate == Fate.CHAOTIC for future in futures.values())
    # In chaos every run is a fresh trial, and one more shows whether the chaos lasts as a rule.
    for sign in (1,) if chaotic else (1, -1):
        nudged = start * (1 + sign * _NUDGE * irregular_direction(len(start)))
        like = run.problem._replace(max_steps=2 * len(run.t) + 100)
        if chaotic or not _ends_beside(run, rerun(community, like, nudged, float(run.t[-1]))):
            sides.append(decide(community.starting_at(nudged)))
    checked = dict(futures)
    for name, peak in zip(community.species, peaks_of(run), strict=True):
        for side in sides:
            own, other = futures.get(name), side.get(name)
            if own and other and other.known and own.differs_from(other, _SAME_OUTCOME, peak):
                checked[name] = Future.unknown(Doubt.KNIFE_EDGE, run.t[-1])._replace(either=(own, other))
    return checked
