"""The fates that a species can have, and the kinds of evidence for them."""

import math
from enum import StrEnum
from typing import NamedTuple

from popdash.solvers.stops import Stop


class Fate(StrEnum):
    SETTLES = "settles"
    CYCLES = "cycles"
    QUASIPERIODIC = "quasiperiodic"
    CHAOTIC = "chaotic"
    TURNS = "turns"
    DIES = "dies"
    GROWS = "grows"  # without bound, in either direction
    ABSENT = "absent"  # starts at zero and stays there
    UNKNOWN = "unknown"

    __repr__ = str.__repr__  # so that a printed dict shows plain words

    @property
    def persists(self) -> bool:
        return self in (Fate.SETTLES, Fate.CYCLES, Fate.QUASIPERIODIC, Fate.CHAOTIC, Fate.TURNS)


class Evidence(StrEnum):
    """Why a fate is believed. `docs/analysis.md` describes each."""

    NONE = "none"
    AT_REST = "at rest"  # its rate is zero at the start, and nothing that the others do can change that
    PHASE_LINE = "phase line"  # the sign of its rate is known all the way from here to there
    DRAWN_IN = "drawn in"  # the run is inside a region that shrinks on to an equilibrium
    SLOW_APPROACH = "slow approach"  # the run nears an equilibrium with a neutral mode, by a power of time
    LYAPUNOV_FUNCTION = "Lyapunov function"  # Volterra's theorem
    RETURN_MAP = "return map"  # every lap between here and there moves the same way
    CLOSED_ORBIT = "closed orbit"
    GROWTH_WHEN_RARE = "growth when rare"
    REACHES_ZERO = "reaches zero"  # in a finite time
    STEADY_GROWTH = "steady growth"  # which the equations keep up at any size
    BLOW_UP = "blow-up"
    POSITIVE_EXPONENT = "positive exponent"
    TORUS = "torus"
    CYCLE_OF_SADDLES = "cycle of saddles"


class Doubt(StrEnum):
    """Why a fate is unknown."""

    NO_PATTERN = "no pattern"
    LONGER_SPELLS = "longer spells"  # near extinction, but no cycle of saddles explains them
    CHANGING_RATES = "changing rates"
    STOPPED = "stopped"  # the equations cannot be followed further
    BELOW_ZERO = "below zero"  # it depends on a population that has gone negative
    MAY_RETURN = "may return"  # a population reached zero, but the equations could bring it back
    KNIFE_EDGE = "knife edge"  # the outcome flips with the last digits


class Future(NamedTuple):
    """What becomes of one species. A number that does not apply is NaN."""

    fate: Fate
    evidence: Evidence = Evidence.NONE
    # Its range and average in the long run. At an equilibrium all three are its level.
    low: float = math.nan
    high: float = math.nan
    mean: float = math.nan
    log10_low: float = math.nan  # for a trough too deep for a float
    period: float = math.nan
    multipliers: tuple[complex, ...] = ()  # of its closed orbit, without the 1 that every free orbit has
    time: float = math.nan  # when it is gone or blows up; for chaos or an unknown fate, how far it was followed
    damped: bool = False  # whether it gets there in fading cycles
    on_edge: bool = False  # whether it hangs on an exact tie between the parameters
    doubt: Doubt | None = None
    stop: Stop | None = None  # of the run on which this rests
    either: tuple["Future", ...] = ()  # the two sides of a knife edge

    @classmethod
    def at_level(cls, level: float, population: bool, evidence: Evidence) -> "Future":
        fate = Fate.DIES if population and level == 0 else Fate.SETTLES
        level = float(level) + 0.0  # no -0
        return cls(fate, evidence, low=level, high=level, mean=level)

    @classmethod
    def cycling(cls, low: float, high: float, mean: float, period: float, evidence: Evidence) -> "Future":
        return cls(Fate.CYCLES, evidence, low=float(low), high=float(high), mean=float(mean), period=float(period))

    @classmethod
    def unbounded(cls, direction: float, evidence: Evidence) -> "Future":
        """`direction` is above zero for growth, below zero for a fall, and zero for ever wider swings."""
        low = math.inf if direction > 0 else -math.inf
        high = -math.inf if direction < 0 else math.inf
        return cls(Fate.GROWS, evidence, low=low, high=high)

    @classmethod
    def unknown(cls, doubt: Doubt, time: float, stop: Stop | None = None) -> "Future":
        return cls(Fate.UNKNOWN, doubt=doubt, time=float(time), stop=stop)

    @property
    def known(self) -> bool:
        return self.fate != Fate.UNKNOWN

    def scaled(self, factor: float) -> "Future":
        """For a species that is always `factor` times this one."""
        low, high = sorted((factor * self.low, factor * self.high))
        return self._replace(
            low=low + 0.0,
            high=high + 0.0,
            mean=factor * self.mean + 0.0,
            log10_low=self.log10_low + math.log10(factor) if factor > 0 else math.nan,
            either=tuple(side.scaled(factor) for side in self.either),
        )

    def delayed(self, by: float) -> "Future":
        """For a future that was worked out from a later start."""
        return self._replace(time=self.time + by, either=tuple(side.delayed(by) for side in self.either))

    def differs_from(self, other: "Future", tolerance: float, size: float) -> bool:
        """Whether two known futures are different outcomes. Levels below `tolerance` times `size` count as zero."""
        if self.fate != other.fate:
            return True
        if self.fate not in (Fate.SETTLES, Fate.CYCLES, Fate.GROWS):
            return False
        pairs = (self.low, other.low), (self.high, other.high)
        reach = max(abs(self.low), abs(self.high))
        slack = tolerance * (reach + tolerance * size) if math.isfinite(reach) else 0.0
        return not all(own == theirs or abs(own - theirs) <= slack for own, theirs in pairs)


Futures = dict[str, Future]
