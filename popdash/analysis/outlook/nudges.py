"""For a start on an equilibrium, a symmetry or another invariant set: whether a nudge would change the outcome."""

from typing import NamedTuple

import numpy as np

from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Fate, Futures
from popdash.analysis.outlook.following import follow
from popdash.analysis.outlook.inquiry import Effort, futures_of
from popdash.analysis.outlook.invariants import invariants_of, shares_in, without_zero_parameters
from popdash.analysis.outlook.knife_edge import irregular_direction
from popdash.analysis.outlook.steady import equilibrium_near
from popdash.solvers.codegen.native import Floats

_NUDGE = 1e-5  # far below what a slider can set, and large enough to start a cycle that can be measured
_A_FEW = 1e-6  # of the smallest species that is present
_SPREAD = 30  # times the few that came: more than a passing rise
_SAME_OUTCOME = 0.01
_QUICK = Effort(rounds=(700, 4000), checks_knife_edges=False)


class Upset(NamedTuple):
    """What a nudge would do. All is empty for an ordinary start."""

    by_nudge: tuple[Futures, ...] = ()  # the other outcomes: none, one, or one for a nudge each way
    only_direction: int = 0  # for a single species that only a nudge up (1) or down (-1) upsets
    in_step: tuple[str, ...] = ()  # species that stay in proportion only because they start so
    invaders: tuple[str, ...] = ()  # absent species of which a few would spread


def _differs(own: Futures, other: Futures, start: Floats) -> bool:
    for (name, future), size in zip(own.items(), np.abs(start), strict=True):
        comparable = future.known and other[name].known and future.fate != Fate.ABSENT
        if comparable and future.differs_from(other[name], _SAME_OUTCOME, size or np.abs(start).max() or 1.0):
            return True
    return False


def _is_unstable(community: Community, futures: Futures) -> bool:
    """Whether the species that are present rest at an equilibrium with a growing mode."""
    resting = all(future.fate in (Fate.SETTLES, Fate.DIES, Fate.ABSENT) for future in futures.values())
    if not resting or not community.forcing.absent:
        return False
    levels = np.array([future.mean for future in futures.values()])
    near = equilibrium_near(community, levels, np.maximum(np.abs(levels), np.abs(community.problem.start_array)))
    if not near or not np.isfinite(community.rates.at(levels[None], community.params).jacobian).all():
        return False
    absent = np.array([future.fate == Fate.ABSENT for future in futures.values()])
    # A mode with a part in an absent species is an invasion, and not a nudge.
    among_present = ~(np.abs(near[1].vectors[0][absent]) > 1e-9).any(axis=0)
    return bool((near[1].margins[0][among_present] > 0).any())


def _invaders(community: Community, futures: Futures) -> tuple[str, ...]:
    """Each absent species is brought in alone. An outbreak counts as spreading, though it ends."""
    start = community.problem.start_array
    a_few = _A_FEW * (np.abs(start[start != 0]).min() if start.any() else 1.0)
    invaders = []
    for index, (name, future) in enumerate(futures.items()):
        if future.fate == Fate.ABSENT:
            seeded = np.where(np.arange(len(start)) == index, a_few, start)
            run = follow(community.starting_at(seeded), _QUICK.rounds[-1])
            if run.y[:, index].max() > _SPREAD * a_few:
                invaders.append(name)
    return tuple(invaders)


def upset_by_nudge(community: Community, futures: Futures) -> Upset:
    invaders = _invaders(community, futures)
    start = community.problem.start_array
    at_rest = [future.evidence == Evidence.AT_REST and future.fate == Fate.SETTLES for future in futures.values()]
    following = invariants_of(without_zero_parameters(community)).following if len(start) > 1 else {}
    if not (any(at_rest) or following or shares_in(community)):
        return Upset(invaders=invaders)
    # A variable that rests at zero, and is no population, borrows a size to be nudged by.
    sizes = np.where(np.array(at_rest) & (start == 0), np.abs(start).max() or 1.0, np.abs(start))
    outcomes = {}
    for sign in (1, -1):
        nudged = futures_of(
            community.starting_at(start + sign * _NUDGE * sizes * irregular_direction(len(start))), _QUICK
        )
        if _differs(futures, nudged, start):
            outcomes[sign] = nudged
    if not outcomes and _is_unstable(community, futures):
        outcomes = {1: {}, -1: {}}  # it leaves too slowly for those runs to say where to
    one_sided = len(start) == 1 and len(outcomes) == 1
    leaders = {leader for leader, _ in following.values()}
    in_step = tuple(name for name in community.species if name in following or name in leaders)
    return Upset(tuple(outcomes.values()), next(iter(outcomes)) if one_sided else 0, in_step, invaders)
