"""The outlook in sentences. They use "will", which suits a name in any number."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.held import Held
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Doubt, Evidence, Fate, Future, Futures
from popdash.analysis.outlook.following import follow
from popdash.analysis.outlook.invariants import shares_in
from popdash.analysis.outlook.nudges import Upset
from popdash.models.language.expression import evaluate
from popdash.models.model import Model
from popdash.solvers.simulate import solve
from popdash.wording import from_log10, listing, number

_MOST_DETAILED = 4  # with more species, their numbers would bury the sentence
_PEAK_STEPS = 4000
_POINTS_IN_A_STEP = 200
_SEEN_STEPS = 20_000
_LAST_PART = 0.05  # of the run
_PLAIN_TO_SEE = 0.04  # of a species' peak: a curve that ends so near its level looks as if it had arrived


def names_of(model: Model, names: Iterable[str]) -> str:
    return listing(model.called(name) for name in names)


def _sentence(model: Model, clause: str) -> str:
    """With a capital letter, unless that would turn a symbol into another, or spoil a name such as mRNA."""
    first_word = clause.split()[0].rstrip(",")
    if first_word in model.species or first_word != first_word.lower():
        return f"{clause}."
    return f"{clause[0].upper()}{clause[1:]}."


def _grouped(futures: Futures, key: Callable[[Future], Hashable]) -> Iterable[Futures]:
    groups: dict[Hashable, Futures] = {}
    for name, future in futures.items():
        groups.setdefault(key(future), {})[name] = future
    return groups.values()


def _with_fate(futures: Futures, fate: Fate) -> Futures:
    return {name: future for name, future in futures.items() if future.fate == fate}


def _settling(model: Model, futures: Futures) -> Iterator[str]:
    for group in _grouped(futures, lambda future: future.evidence == Evidence.AT_REST):
        (first, future), *others = group.items()
        verb = "stay" if future.evidence == Evidence.AT_REST else "settle"
        clause = f"{names_of(model, group)} will {verb}"
        if len(others) <= _MOST_DETAILED:
            parts = [f"{model.called(first)} will {verb} at {model.as_amount(number(future.mean))}"]
            parts += [f"{model.called(name)} at {model.as_amount(number(each.mean))}" for name, each in others]
            clause = listing(parts)
        if any(each.damped for each in group.values()):
            clause += ", in damped cycles"
        yield clause


def _swing(model: Model, future: Future) -> str:
    low = from_log10(future.log10_low, 3) if math.isfinite(future.log10_low) else number(future.low)
    mean = 0.0 if abs(future.mean) < 1e-6 * (future.high - future.low) else future.mean
    digits = 3
    while number(future.low, digits) == number(future.high, digits) and digits < 12:
        digits += 1  # a tiny cycle
        low = number(future.low, digits)
    return f"from {low} to {model.as_amount(number(future.high, digits))} (mean {number(mean, digits)})"


def _cycling(model: Model, futures: Futures) -> Iterator[str]:
    for group in _grouped(futures, lambda future: number(future.period)):
        first = next(iter(group.values()))
        clause = f"{names_of(model, group)} will cycle with period {model.as_time(number(first.period))}"
        if len(group) == 1:
            clause += f", {_swing(model, first)}"
        elif len(group) <= _MOST_DETAILED:
            clause += ": " + ", ".join(f"{model.called(name)} {_swing(model, each)}" for name, each in group.items())
        yield clause


def _wandering(model: Model, futures: Futures) -> Iterator[str]:
    if chaotic := _with_fate(futures, Fate.CHAOTIC):
        followed = model.as_time(number(min(future.time for future in chaotic.values()), 2))
        yield f"{names_of(model, chaotic)} will fluctuate chaotically (followed to t = {followed})"
    if torus := _with_fate(futures, Fate.QUASIPERIODIC):
        yield f"{names_of(model, torus)} will follow unrelated rhythms, and never quite repeat (quasiperiodic)"
    if turns := _with_fate(futures, Fate.TURNS):
        yield f"{names_of(model, turns)} will take turns, for ever longer spells"


def _growing(model: Model, futures: Futures) -> Iterator[str]:
    for group in _grouped(futures, lambda future: (future.low, future.high, number(future.time, 5))):
        future = next(iter(group.values()))
        verb = "swing ever more widely,"
        if future.low == future.high:
            verb = "grow" if future.low > 0 else "fall"
        clause = f"{names_of(model, group)} will {verb} without bound"
        if future.evidence == Evidence.BLOW_UP:
            clause += f", and blow up at t = {model.as_time(number(future.time, 5))}"
        yield clause


def _passing_zero(community: Community, futures: Futures) -> Iterator[str]:
    """Typed equations need not say what is a population. If one that ends below zero is, this is when it was gone."""
    falling = [name for name, future in futures.items() if future.high < 0 and community.problem.start[name] > 0]
    if not falling:
        return
    run = follow(community, _PEAK_STEPS)
    for name in falling:
        index = community.species.index(name)
        step = int((run.y[:, index] < 0).argmax())
        if step:
            times = np.linspace(run.t[step - 1], run.t[step], _POINTS_IN_A_STEP)
            time = np.interp(0, -run.at(times)[:, index], times)
            model = community.problem.model
            yield f"{model.called(name)} will pass 0 at t = {model.as_time(number(time, 4))}"


def _has_too_little(community: Community, futures: Futures, dying: Iterable[str]) -> bool:
    """Whether every species that stays is food to those that die, and none a rival."""
    resting = all(future.fate in (Fate.SETTLES, Fate.DIES, Fate.ABSENT) for future in futures.values())
    if not resting or not community.forcing.absent:
        return False
    levels = np.array([future.mean for future in futures.values()])
    rows = [community.species.index(name) for name in dying]
    conditions = conditions_of(community.problem.model)
    effects = conditions.at(levels, community.params)[2][rows][:, levels > 0]
    return bool(conditions.factored[rows].all() and (effects > 0).any(axis=1).all() and not (effects < 0).any())


def _ending(community: Community, name: str) -> str:
    """For a species whose file has its own words for its end, such as an outbreak."""
    model, index = community.problem.model, community.species.index(name)
    clause = model.slider(name).words.ending
    run = follow(community, _PEAK_STEPS)
    times = np.append(0.0, run.steps.turning_times(index, 1, len(run.t)))
    heights = run.at(times)[:, index]
    if run.y[-1, index] > heights.max() / 2:
        return clause  # the run has not got past the peak
    if heights.argmax() == 0:
        return f"{clause}, with no rise above its start"
    peak = model.as_amount(number(heights.max()))
    return f"{clause}, after a peak of {peak} at t = {model.as_time(number(times[heights.argmax()]))}"


def _reaching_zero(community: Community, futures: Futures) -> Iterator[str]:
    model = community.problem.model
    for name, future in sorted(futures.items(), key=lambda item: item[1].time):
        if future.time == 0:
            yield f"{model.called(name)} will be gone from the start"
        else:
            verb = "be gone" if model.units else "reach 0"
            late = ", after this run ends" if future.time > community.problem.t_end else ""
            yield f"{model.called(name)} will {verb} at t = {model.as_time(number(future.time, 4))}{late}"


def _dying(community: Community, futures: Futures, dying: Futures) -> Iterator[str]:
    model = community.problem.model
    plain = {name: future for name, future in dying.items() if not model.slider(name).words.ending}
    for group in _grouped(plain, lambda future: future.on_edge):
        who, on_edge = names_of(model, group), next(iter(group.values())).on_edge
        if not model.units:
            yield f"{who} will fall towards 0, ever more slowly" if on_edge else f"{who} will fall towards 0"
        elif on_edge:
            yield f"{who} will fade ever more slowly, right at the edge of survival"
        elif _has_too_little(community, futures, group):
            yield f"{who} will die out, with too little to live on"
        else:
            yield f"{who} will die out"


def _in_brief(future: Future) -> str:
    match future.fate:
        case Fate.SETTLES:
            return f"settle at {number(future.mean)}"
        case Fate.CYCLES:
            return f"cycle up to {number(future.high)}"
        case Fate.DIES:
            return "die out"
        case Fate.GROWS:
            return "fall without bound" if future.high < 0 else "grow without bound"
        case Fate.TURNS:
            return "take turns"
    return f"be {future.fate}"


def _in_doubt(model: Model, futures: Futures) -> Iterator[str]:
    for group in _grouped(futures, lambda future: future.doubt):
        who, (first, future) = names_of(model, group), next(iter(group.items()))
        until = f"t = {model.as_time(number(future.time, 3))}"
        match future.doubt:
            case Doubt.KNIFE_EDGE:
                one, other = map(_in_brief, future.either)
                choice = f"whether {model.called(first)} will {one} or {other}"
                yield f"this start is on a knife edge: its last digits decide {choice}"
            case Doubt.LONGER_SPELLS:
                yield f"the run has ever longer spells near extinction, up to {until}. The fate of {who} is not known"
            case Doubt.CHANGING_RATES:
                yield f"the rates are still changing with time at {until}, so the long run of {who} is not known"
            case Doubt.BELOW_ZERO:
                yield f"the equations then go below zero, so they say nothing true of {who}"
            case Doubt.MAY_RETURN:
                yield f"a population reaches 0 at {until} and could come back, so the long run of {who} is not known"
            case Doubt.STOPPED if future.stop:
                yield f"the long run of {who} is not known. {future.stop.finding.removesuffix('.')}"
            case _:
                yield f"up to {until}, no lasting pattern could be shown for {who}. What follows is not known"


def _on_nudges(model: Model, futures: Futures, upset: Upset) -> Iterator[str]:
    if not upset.by_nudge:
        return
    if upset.only_direction:
        [(name, other)] = upset.by_nudge[0].items()
        way = "up" if upset.only_direction > 0 else "down"
        yield f"but after any nudge {way}, {model.called(name)} would {_in_brief(other)}"
    elif upset.in_step:
        yield f"that holds only while {names_of(model, upset.in_step)} stay exactly in step: any nudge would change it"
    elif all(outcome and _with_fate(outcome, Fate.CYCLES) for outcome in upset.by_nudge):
        yield "any nudge would start a cycle"
    else:
        yield "this balance is unstable: any nudge would change it"


def _tallies(community: Community, futures: Futures) -> Iterator[str]:
    """What a species has lost by the end, where its file has words for that: the size of an outbreak."""
    model = community.problem.model
    for name, future in _with_fate(futures, Fate.SETTLES).items():
        lost = community.problem.start[name] - future.mean
        if model.slider(name).words.loss and lost > 0:
            yield f"in all, {number(lost)} {model.slider(name).words.loss}"


def _is_out_of_sight(community: Community, futures: Futures) -> bool:
    """Whether the run on the page ends before a fate is plain to see."""
    problem = community.problem
    if any(future.period > problem.t_end for future in futures.values()):
        return True
    resting = {
        name: future for name, future in futures.items() if future.low == future.high and future.fate != Fate.GROWS
    }
    if not resting or any(future.evidence == Evidence.REACHES_ZERO for future in futures.values()):
        return False
    run = solve(problem._replace(max_steps=_SEEN_STEPS))
    if run.stop:
        return False
    last_part = run.at(np.linspace((1 - _LAST_PART) * problem.t_end, problem.t_end, 20))
    for index, name in enumerate(community.species):
        if name in resting:
            gap = np.abs(last_part[:, index] - resting[name].mean).max()
            if gap > _PLAIN_TO_SEE * np.abs(run.y[:, index]).max():
                return True
    return False


def key_numbers(community: Community) -> list[str]:
    """The helpers that are there to be looked at and do not move, such as R0."""
    equations = community.equations
    names = [name for name in equations.shown if name not in equations.moving]
    values = evaluate([equations.shown[name] for name in names], community.problem.params)
    return [f"{name} = {number(value)}." for name, value in zip(names, values, strict=True) if math.isfinite(value)]


def sentences(community: Community, futures: Futures, upset: Upset) -> list[str]:
    """Who is gone comes first, then who stays, then who does not, and last what is in doubt."""
    model = community.problem.model
    dying = _with_fate(futures, Fate.DIES)
    gone = {name: future for name, future in dying.items() if future.evidence == Evidence.REACHES_ZERO}
    fading = {name: future for name, future in dying.items() if name not in gone}
    settling = _with_fate(futures, Fate.SETTLES)

    clauses = [*_reaching_zero(community, gone), *_passing_zero(community, futures)]
    clauses += [_ending(community, name) for name in fading if model.slider(name).words.ending]
    clauses += _tallies(community, futures)
    clauses += [
        *_cycling(model, _with_fate(futures, Fate.CYCLES)),
        *_wandering(model, futures),
        *_settling(model, settling),
    ]
    leaving = [*_growing(model, _with_fate(futures, Fate.GROWS)), *_dying(community, futures, fading)]
    if absent := _with_fate(futures, Fate.ABSENT):
        leaving.append(f"{names_of(model, absent)} will stay at 0")
        if upset.invaders == tuple(absent):
            leaving[-1] += ", though a few would spread"
        elif upset.invaders:
            leaving[-1] += f", though {names_of(model, upset.invaders)} would spread from a few"
    if leaving:
        clauses.append("; ".join(leaving))
    if any(future.on_edge for future in settling.values()) and not any(future.on_edge for future in fading.values()):
        clauses.append("the values are at a tipping point: the least change in them could alter this")
    if shares := shares_in(community):
        total = f"{Held(tuple(shares)).text(model.species)} holds throughout"
        clauses.append(f"{total}, but any nudge off that would change the outcome" if upset.by_nudge else total)
    if not shares or upset.in_step:
        clauses += _on_nudges(model, futures, upset)
    clauses += _in_doubt(model, _with_fate(futures, Fate.UNKNOWN))
    # On an unstable set it is round-off that takes the run elsewhere, and a longer one would not help.
    if not upset.by_nudge and _is_out_of_sight(community, futures):
        clauses.append("this run is too short to show it")
    return [_sentence(model, clause) for clause in clauses]
