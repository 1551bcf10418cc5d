"""Finds pulses and switches in the rates that a solver's samples could miss.

Interval arithmetic bounds each sharp function over a whole stretch of time, so nothing can hide
between samples. Stretches are halved until each is quiet; where the action is, a run must land.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from popdash.models.language.equations import Equations
from popdash.models.language.expression import FUNCTIONS, Node, depending_on, names_in, walk
from popdash.models.language.intervals import Interval, enclose
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats

_QUIET = 0.25  # share of a function's whole range that it may cover in one stretch
_PARTS = 8
_MAX_STRETCHES = 200_000
_MAX_CELLS = 4_000_000  # stretches times operations, which bounds memory
_SMOOTH = ("log", "log10", "sqrt", "if")  # a switch in an `if` is in its condition


@lru_cache(maxsize=128)
def sharp_parts(equations: Equations) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    """Functions that can hide a pulse: those of time alone, then all of them."""
    timed = depending_on(equations.rates, ["t"])
    moving = depending_on(equations.rates, equations.species)
    parts = [
        part
        for part in walk(equations.rates)
        if (part.op in FUNCTIONS and part.op not in _SMOOTH and (part in timed or part in moving))
        or (part.op in ("^", "/") and part not in moving and part.args[part.op == "/"] in timed)
        or (part.op == "^" and part.args[1] in timed | moving)
    ]
    # Error control follows a plain wave unaided.
    forcing = [part for part in parts if part not in moving and part.op not in ("sin", "cos")]
    return tuple(forcing), tuple(parts)


def landing_times(
    parts: Sequence[Node], params: Mapping[str, float], times: Floats, path: Callable[[Floats], dict[str, Floats]]
) -> Floats | None:
    """Times inside `times` to land on, or None if there are too many. `path` gives species at times."""
    most = min(_MAX_STRETCHES, _MAX_CELLS // len(walk(parts)))
    finest = 32 * np.spacing(times[-1])
    times = np.append(times[: -1 : 1 + 4 * len(times) // most], times[-1])
    while len(times) <= most and not out_of_time():
        variation = _variation(parts, params, {"t": times, **path(times)})
        busy = (variation > _QUIET) & (np.diff(times) > finest)
        if not busy.any():
            level = np.floor(np.concatenate([[0], np.cumsum(np.minimum(variation, 1))]) / _QUIET)
            changes = np.flatnonzero(np.diff(level))
            found = np.union1d(times[changes], times[changes + 1])
            return found[(found > 0) & (found < times[-1] - finest)]
        shares = np.arange(1, _PARTS) / _PARTS
        times = np.union1d(times, times[:-1][busy, None] + np.diff(times)[busy, None] * shares)
    return None


def steps_over(times: Floats, stops: Floats) -> bool:
    """Whether a step between `times` spans so many landings that something sharp happened within it."""
    return len(stops) > 0 and int(np.bincount(np.searchsorted(times, stops)).max()) >= 4


def _variation(parts: Sequence[Node], params: Mapping[str, float], samples: Mapping[str, Floats]) -> Floats:
    """For each stretch, the largest share of its range that any part may cover there."""
    fixed: dict[str, Interval] = {name: (value, value) for name, value in params.items()}
    boxes = {name: (np.minimum(at[:-1], at[1:]), np.maximum(at[:-1], at[1:])) for name, at in samples.items()}
    bounds = enclose(parts, fixed | boxes)
    seen = enclose(parts, fixed | {name: (at, at) for name, at in samples.items()})
    variation = np.zeros(len(samples["t"]) - 1)
    with np.errstate(all="ignore"):
        for (low, high), (values, _) in zip(bounds, seen, strict=True):
            finite = values[np.isfinite(values)]
            if len(finite):
                reach = max(np.ptp(finite), 1e-9 * np.abs(finite).max(), 1e-300)
                if not np.ptp(finite) or np.nanmax(high - low, initial=0) > 1e3 * reach:
                    # A pulse not yet sampled: look where the bounds are widest first.
                    reach = max(reach, np.max((high - low)[np.isfinite(high - low)], initial=0))
                variation = np.fmax(variation, (high - low) / reach)
    return variation


def forcing_times(equations: Equations, params: Mapping[str, float], t_end: float) -> Floats | None:
    """Landing times for switches and pulses that depend on time alone."""
    parts = sharp_parts(equations)[0]
    if not parts:
        return None
    return _forcing_times(parts, tuple((name, params[name]) for name in names_in(parts) if name != "t"), t_end)


@lru_cache(maxsize=16)
def _forcing_times(parts: tuple[Node, ...], params: tuple[tuple[str, float], ...], t_end: float) -> Floats | None:
    return landing_times(parts, dict(params), np.linspace(0, t_end, 65), lambda _: {})


def shortest_pulse(equations: Equations, params: Mapping[str, float], t_end: float) -> float:
    """The longest step at which a solver that cannot land on switches still sees every pulse."""
    stops = forcing_times(equations, params, t_end)
    gaps = np.diff([] if stops is None else stops)
    return float(gaps[gaps > 1e-10 * t_end].min(initial=np.inf))
