"""Why a run ended before its end time."""

from enum import StrEnum
from typing import NamedTuple


class StopCause(StrEnum):
    # The equations cannot be followed further, by any method.
    BLOW_UP = "blow-up"  # a variable reaches infinity in a finite time
    OVERFLOW = "overflow"  # a variable grows past the largest float
    DOMAIN = "domain"  # a function is asked for a value that it does not have
    SINGULAR = "singular"  # the rates become infinite
    # The run could have gone on, with more work.
    STIFF = "stiff"  # it spent its budget on steps that a fast mode kept tiny
    BUDGET = "budget"  # it spent its budget of steps, memory or time
    UNRESOLVED = "unresolved"  # a reference run met something that it cannot vouch for
    # Neither.
    METHOD = "method"  # a fixed step was too large, and the numbers ran away
    PRECISION = "precision"  # the solver's own error took it where no solution goes
    FAILED = "failed"  # no step succeeded, and why is not known

    @property
    def in_equations(self) -> bool:
        return self in (StopCause.BLOW_UP, StopCause.OVERFLOW, StopCause.DOMAIN, StopCause.SINGULAR)

    @property
    def failed(self) -> bool:
        """Whether more steps would not have helped."""
        return self.in_equations or self in (StopCause.METHOD, StopCause.PRECISION, StopCause.FAILED)

    @property
    def spent_budget(self) -> bool:
        return self in (StopCause.STIFF, StopCause.BUDGET)


class Stop(NamedTuple):
    cause: StopCause
    time: float
    finding: str  # a sentence on what happened
    remedy: str = ""
    species: tuple[int, ...] = ()  # those that blow up

    @property
    def message(self) -> str:
        return f"{self.finding} {self.remedy}".strip()
