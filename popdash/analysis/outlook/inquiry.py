"""Finds each species' future, by trying the kinds of evidence in turn on ever longer runs.

A species is studied together with all that bear on it, and with nothing else. So a bystander can neither change
its fate nor be given it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from popdash.analysis.outlook import growth, steady, wandering
from popdash.analysis.outlook.chart import Chart
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.cycles import on_closed_orbit
from popdash.analysis.outlook.fates import Doubt, Evidence, Fate, Future, Futures
from popdash.analysis.outlook.following import diagnosed, ever_longer_runs, follow, has_failed
from popdash.analysis.outlook.invariants import invariants_of, with_shares_conserved, within, without_zero_parameters
from popdash.analysis.outlook.knife_edge import on_knife_edge
from popdash.analysis.outlook.phase_line import future_alone
from popdash.analysis.outlook.spirals import by_return_map
from popdash.analysis.outlook.turns import taking_turns
from popdash.analysis.recurrence import recurrence_of
from popdash.models.language.calculus import add
from popdash.models.language.expression import TIME, ZERO, Node, constant, symbol
from popdash.models.language.intervals import enclose
from popdash.solvers.budget import out_of_time
from popdash.solvers.events import EventKind
from popdash.solvers.stops import StopCause
from popdash.solvers.trajectory import Trajectory

_LONG_ENOUGH_TO_CLOSE = 2000  # steps: until then, a run that has not closed may only need a few more laps
_LONG_ENOUGH_TO_WANDER = 15_000  # steps: some tens of laps at least
_FURTHER = (1, 30, 1000)  # end times, where the rates keep changing and so set no time scale of their own
_LEAST_FLOAT = 1e-300
_DIMENSIONS_TO_WANDER = 3  # time is one


class Effort(NamedTuple):
    rounds: tuple[int, ...] = (700, 4000, 25_000, 150_000)  # the steps of each run
    checks_knife_edges: bool = True


def futures_of(community: Community, effort: Effort) -> Futures:
    community = without_zero_parameters(community)
    invariants = invariants_of(community)
    futures = {}
    for name, level in invariants.held.items():
        futures[name] = Future.at_level(level, name in community.populations, Evidence.AT_REST)
    if len(futures) < len(community.species):
        futures |= _of_moving_species(within(with_shares_conserved(community), invariants), effort)
    for name, (leader, ratio) in invariants.following.items():
        futures[name] = futures[leader].scaled(ratio)
    return {name: futures[name] for name in community.species}


def _of_moving_species(community: Community, effort: Effort) -> Futures:
    """Group by group, each after those that bear on it. The species of a group all bear on each other."""
    futures: Futures = {}
    for name in sorted(community.species, key=lambda name: len(community.influences_on(name))):
        if name not in futures:
            members = community.influences_on(name)
            upstream = {other: future for other, future in futures.items() if other in members}
            futures = _of_group(community.only(members), upstream, effort) | futures
    return futures


def _of_group(community: Community, upstream: Futures, effort: Effort) -> Futures:
    group = [name for name in community.species if name not in upstream]
    if community.forcing.endings:
        return _after_the_last_switch(community, effort)
    if len(community.species) == 1 and community.forcing.absent and (future := future_alone(community)):
        return _alone(community, future, effort)
    for run in _runs(community, upstream, effort):
        if run.events:
            return _after_reaching_zero(community, run, effort)
        futures: Futures = {}
        for found in _evidence_in(community, run, group, upstream):
            futures = found | futures
            if futures.keys() >= set(group):
                return _checked(community, run, futures, upstream, effort)
    return _without_evidence(community, run)


def _runs(community: Community, upstream: Futures, effort: Effort) -> Iterator[Trajectory]:
    if community.forcing.irregular:
        for factor in _FURTHER:
            *_, run = ever_longer_runs(community, effort.rounds[1:3], until=factor * community.problem.t_end)
            yield run
            if run.stop or out_of_time():
                return
    elif all(future.known for future in upstream.values()):
        yield from ever_longer_runs(community, effort.rounds)
    else:
        # Beside a species whose own future is open, a longer run would settle nothing more.
        yield from ever_longer_runs(community, effort.rounds[:1])


def _evidence_in(community: Community, run: Trajectory, group: list[str], upstream: Futures) -> Iterator[Futures]:
    """The cheapest first. Each gives the futures that it can vouch for, which may be none."""
    if len(run.t) < 2:
        return
    forcing, chart = community.forcing, Chart(community, run)
    sound = not has_failed(run)
    if sound and forcing.absent:
        yield steady.drawn_in(community, run)
    if len(group) == 1 and (upstream or not forcing.absent) and sound:
        yield growth.whatever_the_others_do(community, run, group[0], upstream)
    if forcing.irregular:
        return
    if forcing.absent:
        yield growth.by_linear_theory(community, run)
    if sound and forcing.absent:
        yield steady.by_volterras_theorem(community, run)
    if sound and (forcing.absent or forcing.common_period):
        yield on_closed_orbit(chart, run)
    if forcing.absent:
        yield growth.at_steady_pace(chart, run)
    if not sound:
        return
    if forcing.absent:
        if run.problem.max_steps >= _LONG_ENOUGH_TO_CLOSE:
            yield by_return_map(chart, run)
        yield steady.slow_approach(community, run)
        yield taking_turns(chart, run)
    dimensions = len(community.species) + len(forcing.periods)
    if dimensions >= _DIMENSIONS_TO_WANDER and run.problem.max_steps >= _LONG_ENOUGH_TO_WANDER:
        yield wandering.never_repeating(chart, run)


def _checked(community: Community, run: Trajectory, futures: Futures, upstream: Futures, effort: Effort) -> Futures:
    if not effort.checks_knife_edges or has_failed(run):
        return futures
    unchecked = Effort(rounds=(run.problem.max_steps,), checks_knife_edges=False)
    if not any(future.fate == Fate.CHAOTIC for future in futures.values()):
        unchecked = unchecked._replace(rounds=effort.rounds)  # the other side may take longer to show
    return on_knife_edge(community, run, futures, lambda nudged: _of_group(nudged, upstream, unchecked))


def _without_evidence(community: Community, run: Trajectory) -> Futures:
    if has_failed(run):
        return _after_failure(community, diagnosed(community, run))
    doubt = Doubt.NO_PATTERN
    if community.forcing.irregular:
        doubt = Doubt.CHANGING_RATES
    elif len(run.t) > 2 and recurrence_of(run).deepening.any():
        doubt = Doubt.LONGER_SPELLS
    return dict.fromkeys(community.species, Future.unknown(doubt, run.t[-1]))


def _after_failure(community: Community, run: Trajectory) -> Futures:
    """A species that blows up has its fate. For the others there is no later time."""
    doubt = Doubt.LONGER_SPELLS if len(run.t) > 2 and recurrence_of(run).deepening.any() else Doubt.STOPPED
    futures = dict.fromkeys(community.species, Future.unknown(doubt, run.t[-1], run.stop))
    if run.stop and run.stop.cause == StopCause.BLOW_UP:
        for index in run.stop.species:
            blown_up = Future.unbounded(np.sign(run.y[-1, index]), Evidence.BLOW_UP)
            futures[community.species[index]] = blown_up._replace(time=run.stop.time)
    return futures


def _alone(community: Community, future: Future, effort: Effort) -> Futures:
    """The phase line says where a variable goes. A run says whether it reaches zero, or infinity, in a finite time."""
    [(name, start)] = community.problem.start.items()
    may_reach_zero = not community.rates.factored[0] and start >= 0 and future.low <= 0
    if not (may_reach_zero or future.fate == Fate.GROWS):
        return {name: future}
    run = follow(community, effort.rounds[1])
    if run.events:
        return _after_reaching_zero(community, run, effort)
    if future.fate == Fate.GROWS and has_failed(run):
        blown_up = _after_failure(community, diagnosed(community, run))[name]
        if blown_up.fate == Fate.GROWS:
            return {name: blown_up}
    return {name: future}


def _from_then_on(
    community: Community, run: Trajectory, time: float, replacements: dict[Node, Node], effort: Effort
) -> Futures:
    """The futures from a moment of the run, with parts of the rates replaced from then on."""
    states = run.states_at([time])
    values = states.values()[0]
    # A population too small for a float is not gone. It starts again from the smallest size.
    lost = community.never_negative & (values < _LEAST_FLOAT) & (run.y[run.t <= time].max(axis=0) > 0)
    later = community.starting_at(np.where(lost, _LEAST_FLOAT, values))
    clock = f"#clock {len(community.problem.params)}"
    if community.equations.depends_on_time:
        later = later.replacing({**replacements, TIME: add(TIME, symbol(clock))}, {clock: time})
    else:
        later = later.replacing(replacements)
    futures = futures_of(later, effort) if later.species else {}
    lost_names = [name for name, is_lost in zip(community.species, lost, strict=True) if is_lost]
    recovering = [name for name in lost_names if name in futures and futures[name].fate != Fate.DIES]
    if len(recovering) > 1 or not np.isfinite(values).all():
        # Which of them comes back first may decide everything, and their depths were not kept.
        return dict.fromkeys(futures, Future.unknown(Doubt.NO_PATTERN, time))
    # Rest from then on is not rest from the start.
    return {
        name: future.delayed(time)._replace(evidence=Evidence.DRAWN_IN)
        if future.evidence == Evidence.AT_REST and time > 0
        else future.delayed(time)
        for name, future in futures.items()
    }


def _after_the_last_switch(community: Community, effort: Effort) -> Futures:
    forcing = community.forcing
    endings: dict[Node, Node] = {part: constant(value) for part, value in forcing.endings.items()}
    if not forcing.last_change:
        return futures_of(community.replacing(endings), effort)
    *_, run = ever_longer_runs(community, effort.rounds[1:], until=forcing.last_change)
    if run.events and (run.events[0].kind != EventKind.REACHES_ZERO or _stays_at_zero(community, run)):
        return _after_reaching_zero(community, run, effort)
    if has_failed(run):
        return _without_evidence(community, run)
    if run.stop:
        return dict.fromkeys(community.species, Future.unknown(Doubt.CHANGING_RATES, run.t[-1]))
    return _from_then_on(community, run, forcing.last_change, endings, effort)


def _stays_at_zero(community: Community, run: Trajectory) -> bool:
    """Whether the first species to reach zero has no rate above zero there, whatever the others do and whenever."""
    event = run.events[0]
    ranges = {name: (value, value) for name, value in community.problem.params.items()}
    for name in community.species:
        ranges[name] = (0.0 if name in community.populations else -1e100), 1e100
    ranges |= {community.species[event.species]: (0.0, 0.0), "t": (event.time, np.inf)}
    [(_, highest)] = enclose([community.equations.rates[event.species]], ranges)
    return bool(highest <= 0)


def _after_reaching_zero(community: Community, run: Trajectory, effort: Effort) -> Futures:
    event = run.events[0]
    name = community.species[event.species]
    gone = {name: Future.at_level(0.0, True, Evidence.REACHES_ZERO)._replace(time=event.time)}
    if event.kind == EventKind.CROSSES_ZERO:
        return dict.fromkeys(community.species, Future.unknown(Doubt.BELOW_ZERO, event.time)) | gone
    if not _stays_at_zero(community, run):
        return dict.fromkeys(community.species, Future.unknown(Doubt.MAY_RETURN, event.time))
    return _from_then_on(community, run, event.time, {symbol(name): ZERO}, effort) | gone
