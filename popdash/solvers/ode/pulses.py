"""Finds pulses and switches in the rates that a solver's samples could miss.

Interval arithmetic bounds each sharp function over a whole stretch of time, so nothing can hide
between samples. Stretches are divided until each is quiet; where the action is, a run must land.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from popdash.models.language.equations import Equations
from popdash.models.language.expression import FUNCTIONS, ZERO, Node, depending_on, evaluate, fold, names_in, node, walk
from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.budget import cache_unless_cut_short, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem, Tuning

_QUIET = 0.25  # share of a function's whole range that it may cover in one stretch
_FIRST_STRETCHES = 64
_PARTS = 8  # into which a busy stretch is divided
_FINEST = 32  # floats between the ends of the shortest stretch, so that it can still be divided
_MAX_STRETCHES = 200_000
_MAX_CELLS = 4_000_000  # stretches times operations, which bounds memory
_ROOM_TO_DIVIDE = 4  # the search starts with at most a quarter of the stretches that it may use
_LANDINGS_IN_A_SWING = 4  # 1 / _QUIET: a step that spans so many has passed over a function's whole range
_ROUND_OFF = 1e-9  # a function that varies by less than this share of its size is taken as constant
_UNSAMPLED = 1e3  # bounds so many times wider than any sample point to a pulse between the samples
_ACROSS_A_JUMP = 1e-10  # landings closer than this share of the run are the two sides of one jump
_SMOOTH = ("log", "log10", "sqrt", "if")  # a switch in an `if` is in its condition
_WAVES = ("sin", "cos")  # error control follows a plain wave unaided
_ROUNDED = ("exp", "sin", "cos", "sinh", "cosh", "tanh", "atan")  # these bend only as their argument changes by about 1


class SharpParts(NamedTuple):
    """The parts of the rates that can hide a pulse."""

    forcing: tuple[Node, ...]  # those of time alone, which can be searched before any run
    all: tuple[Node, ...]


def _is_sharp(part: Node, timed: set[Node], moving: set[Node]) -> bool:
    """`timed` are the parts that depend on t, and `moving` those that depend on a species."""
    if part.op in FUNCTIONS:
        return part.op not in _SMOOTH and (part in timed or part in moving)
    if part.op == "/":
        return part not in moving and part.args[1] in timed
    if part.op == "^":
        base, exponent = part.args
        return exponent in timed or exponent in moving or (part not in moving and base in timed)
    return False


@lru_cache(maxsize=128)
def sharp_parts(equations: Equations) -> SharpParts:
    timed = depending_on(equations.rates, ["t"])
    moving = depending_on(equations.rates, equations.species)
    parts = [part for part in walk(equations.rates) if _is_sharp(part, timed, moving)]
    forcing = [part for part in parts if part not in moving and part.op not in _WAVES]
    return SharpParts(tuple(forcing), tuple(parts))


def landing_times(
    parts: Sequence[Node], params: Mapping[str, float], times: Floats, path: Callable[[Floats], dict[str, Floats]]
) -> Floats | None:
    """Times inside `times` to land on, or None if there are too many. `path` gives species at times."""
    most = min(_MAX_STRETCHES, _MAX_CELLS // len(walk(parts)))
    finest = _FINEST * np.spacing(times[-1])
    stride = 1 + _ROOM_TO_DIVIDE * len(times) // most
    times = np.append(times[:-1:stride], times[-1])
    species = path(times)
    parts = _without_cancelled_sums(parts, species, {**params, "t": times, **species})
    while len(times) <= most and not out_of_time():
        variation = _variation(parts, params, times, path(times))
        lengths = np.diff(times)
        busy = (variation > _QUIET) & (lengths > finest)
        if not busy.any():
            found = _where_variation_adds_up(times, variation)
            return found[(found > 0) & (found < times[-1] - finest)]
        shares = np.arange(1, _PARTS) / _PARTS
        times = np.union1d(times, times[:-1][busy, None] + lengths[busy, None] * shares)
    return None


def _without_cancelled_sums(parts: Sequence[Node], species: Iterable[str], values: Mapping[str, Any]) -> Sequence[Node]:
    """Puts 0 for each sum of species that is only round-off all along the path, as y - x is for two equal patches.

    Bounds let x and y vary apart, so they would show a switch in abs(y - x) in every stretch, however short.
    """
    moving = depending_on(parts, species)
    sums = [part for part in walk(parts) if part.op in ("+", "-") and moving.issuperset(part.args)]
    found = evaluate([*sums, *(part.args[0] for part in sums)], values)
    cancelled = {
        part
        for part, total, term in zip(sums, found, found[len(sums) :], strict=False)
        if np.isfinite(term).all() and np.all(np.abs(total) <= _ROUND_OFF * np.abs(term))
    }
    if not cancelled:
        return parts

    def simplify(part: Node, args: list[Node]) -> Node:
        return ZERO if part in cancelled else node(part.op, *args, value=part.value)

    # A function inside such a sum is among the parts itself, so a pulse in it is still found.
    simpler = fold(parts, simplify)
    varying = depending_on(simpler, ["t", *species])
    return [part for part in simpler if part in varying]


def _where_variation_adds_up(times: Floats, variation: Floats) -> Floats:
    """Both ends of each stretch in which the variation so far passes another multiple of `_QUIET`."""
    so_far = np.concatenate([[0], np.cumsum(np.minimum(variation, 1))])
    passes = np.flatnonzero(np.diff(np.floor(so_far / _QUIET)))
    return np.union1d(times[passes], times[passes + 1])


def steps_over(times: Floats, stops: Floats) -> bool:
    """Whether a step between `times` spans so many landings that something sharp happened within it."""
    if not len(stops):
        return False
    landings_in_each_step = np.bincount(np.searchsorted(times, stops))
    return int(landings_in_each_step.max()) >= _LANDINGS_IN_A_SWING


def _whole_range(values: Floats, widths: Floats) -> float:
    """How far a function varies over the run, from its finite samples and the widths of its bounds."""
    sampled = np.ptp(values)
    reach = max(sampled, _ROUND_OFF * np.abs(values).max(), 1e-300)
    if not sampled or np.nanmax(widths, initial=0) > _UNSAMPLED * reach:
        # A pulse not yet sampled: look where the bounds are widest first.
        reach = max(reach, np.max(widths[np.isfinite(widths)], initial=0))
    return float(reach)


def _bending(part: Node, bounds: Mapping[Node, Interval]) -> Floats | float:
    """How far a smooth part's argument moves in each stretch, in units of the distance over which the part bends.

    Where that is little the part hides nothing, even if it covers the whole of a tiny range.
    """
    low, high = bounds[part.args[0]]
    if part.op in _ROUNDED:
        return np.asarray(high - low)
    if part.op == "^" and np.ndim(exponent := bounds[part.args[1]][0]) == 0:
        distance_from_zero = np.abs(np.clip(0.0, low, high))
        return np.where(high == low, 0.0, abs(exponent) * (high - low) / distance_from_zero)
    return np.inf


def _variation(parts: Sequence[Node], params: Mapping[str, float], times: Floats, species: dict[str, Floats]) -> Floats:
    """For each stretch, the largest share of its range that any part may cover there."""
    samples, moving = {"t": times, **species}, depending_on(parts, species)
    fixed: dict[str, Interval] = {name: (value, value) for name, value in params.items()}
    stretches = {name: (np.minimum(at[:-1], at[1:]), np.maximum(at[:-1], at[1:])) for name, at in samples.items()}
    points = {name: (at, at) for name, at in samples.items()}
    needed = [*parts, *(arg for part in parts for arg in part.args)]
    bounds = dict(zip(needed, enclose(needed, fixed | stretches), strict=True))
    variation = np.zeros(len(times) - 1)
    with np.errstate(all="ignore"):
        for part, (values, _) in zip(parts, enclose(parts, fixed | points), strict=True):
            finite = values[np.isfinite(values)]
            if not len(finite):
                continue
            low, high = bounds[part]
            share = (high - low) / _whole_range(finite, high - low)
            if part in moving:
                share = np.minimum(share, _bending(part, bounds))
            variation = np.fmax(variation, share)
    return variation


def forcing_times(equations: Equations, params: Mapping[str, float], t_end: float) -> Floats | None:
    """Landing times for switches and pulses that depend on time alone."""
    parts = sharp_parts(equations).forcing
    if not parts:
        return None
    # Only the parameters that these parts use, so that moving another slider needs no new search.
    used = tuple((name, params[name]) for name in names_in(parts) if name != "t")
    return _forcing_times(parts, used, t_end)


@cache_unless_cut_short(size=16)
def _forcing_times(parts: tuple[Node, ...], params: tuple[tuple[str, float], ...], t_end: float) -> Floats | None:
    return landing_times(parts, dict(params), np.linspace(0, t_end, _FIRST_STRETCHES + 1), lambda _: {})


def times_to_land_on(problem: Problem, tuning: Tuning) -> Floats:
    """For an adaptive method. The last is the end time."""
    stops, equations = tuning.stops, problem.model.equations
    if stops is None and equations.depends_on_time:
        stops = forcing_times(equations, problem.params, problem.t_end)
    return np.array([problem.t_end]) if stops is None else np.append(stops, problem.t_end)


def shortest_pulse(equations: Equations, params: Mapping[str, float], t_end: float) -> float:
    """The longest step at which a solver that cannot land on switches still sees every pulse."""
    stops = forcing_times(equations, params, t_end)
    if stops is None:
        return np.inf
    gaps = np.diff(stops)
    return float(gaps[gaps > _ACROSS_A_JUMP * t_end].min(initial=np.inf))
