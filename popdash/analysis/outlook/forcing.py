"""How the rates depend on time: not at all, only until some moment, periodically, or in no regular way."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from popdash.models.language.equations import Equations
from popdash.models.language.expression import TIME, Node, depending_on, evaluate, fold, walk
from popdash.models.language.intervals import enclose

# The times from which a switch is asked whether it is over: 0, and then every power of two that a model could mean.
_TIMES = np.concatenate([[0.0], 2.0 ** np.arange(-60, 120)])
_SWITCHES = ("heav", "min", "max", "if")
# Values at which a smooth function has come to rest. Only these count: exp(1/t) also rounds to 1 in the end,
# but what it lacks of 1 adds up without limit.
_RESTING_VALUES = {"exp": (0.0,), "tanh": (-1.0, 1.0)}
_NATURAL_PERIODS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}
# Two periods are related if their ratio is a fraction with terms up to this, as that of a year and a week is.
_LARGEST_TERM = 1000
_SAME_RATIO = 1e-13


class Forcing(NamedTuple):
    """`endings` are the parts of the rates that stay at a constant from the time `last_change` on."""

    endings: dict[Node, float]
    last_change: float = 0.0
    periods: tuple[float, ...] = ()
    irregular: bool = False

    @property
    def absent(self) -> bool:
        return not (self.endings or self.periods or self.irregular)

    @property
    def common_period(self) -> float | None:
        """The shortest time after which all of the forcing repeats. None if there is no such time."""
        if self.irregular or not self.periods:
            return None
        common = max(self.periods)
        for period in self.periods:
            ratio = Fraction(common / period).limit_denominator(_LARGEST_TERM)
            if not math.isclose(ratio, common / period, rel_tol=_SAME_RATIO):
                return None
            common *= ratio.denominator
        return common if common <= _LARGEST_TERM * max(self.periods) else None


def _endings(equations: Equations, params: Mapping[str, float]) -> tuple[dict[Node, float], float]:
    """Interval arithmetic bounds each function of time over all the time from some moment on."""
    of_time_alone = depending_on(equations.rates, ["t"]) - depending_on(equations.rates, equations.species)
    parts = [part for part in walk(equations.rates) if part in of_time_alone]
    ranges = {name: (value, value) for name, value in params.items()} | {"t": (_TIMES, np.full_like(_TIMES, np.inf))}
    bounds = dict(zip(parts, enclose(parts, ranges), strict=True))
    endings, last_change = {}, 0.0
    for part in parts:
        low, high = bounds[part]
        constant = (low == high) & np.isfinite(low)
        if part.op in _RESTING_VALUES:
            constant &= np.isin(low, _RESTING_VALUES[part.op])
        elif part.op == "/" and part.args[1] in bounds:
            constant &= bounds[part.args[1]][0] == np.inf  # as in 1/(1 + exp(t))
        elif part.op not in _SWITCHES:
            continue
        if constant.any():
            first = int(constant.argmax())
            endings[part] = float(low[first])
            last_change = max(last_change, float(_TIMES[first]))
    return endings, last_change


class _Rhythm(NamedTuple):
    """A part of the rates that is `slope` times t, plus something that repeats with these periods."""

    slope: float = 0.0
    periods: frozenset[float] = frozenset()


def _rhythms(equations: Equations, params: Mapping[str, float]) -> list[_Rhythm | None]:
    """One for each rate, or None if it depends on time in some other way."""
    varying = depending_on(equations.rates, ["t", *equations.species])

    def fixed(part: Node) -> float:
        return math.nan if part in varying else float(evaluate([part], params)[0])

    def rhythm(part: Node, of_arguments: list[_Rhythm | None]) -> _Rhythm | None:
        if part is TIME:
            return _Rhythm(1.0)
        known = [each for each in of_arguments if each]
        if len(known) < len(of_arguments):
            return None
        periods = frozenset[float]().union(*(each.periods for each in known))
        if not any(each.slope for each in known):
            return _Rhythm(0.0, periods)
        first, last = known[0].slope, known[-1].slope
        slope, period = math.nan, None
        match part.op:
            case "+":
                slope = first + last
            case "-":
                slope = first - last
            case "neg":
                slope = -first
            case "*":
                slope = first * fixed(part.args[1]) if first else last * fixed(part.args[0])
            case "/":
                slope = first / (fixed(part.args[1]) or math.nan)
            case "mod":
                period = fixed(part.args[1]) / (first or math.nan)
            case "sin" | "cos" | "tan":
                period = _NATURAL_PERIODS[part.op] / first
        if period and math.isfinite(period):
            return _Rhythm(0.0, periods | {abs(period)})
        return _Rhythm(slope, periods) if math.isfinite(slope) else None

    return fold(equations.rates, rhythm)


def forcing_of(equations: Equations, params: Mapping[str, float]) -> Forcing:
    if not equations.depends_on_time:
        return Forcing({})
    endings, last_change = _endings(equations, params)
    rhythms = _rhythms(equations, params)
    irregular = any(each is None or each.slope for each in rhythms)
    periods = {period for each in rhythms if each for period in each.periods}
    return Forcing(endings, last_change, tuple(sorted(periods)), irregular)
