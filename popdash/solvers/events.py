"""Moments in a run that were located exactly, and at which something changes."""

from enum import StrEnum
from typing import NamedTuple

from popdash.models.model import Model
from popdash.wording import number


class EventKind(StrEnum):
    REACHES_ZERO = "reaches zero"  # a population is gone, and is held at zero
    CROSSES_ZERO = "crosses zero"  # typed equations take a population below zero, and the numbers are kept


class Event(NamedTuple):
    time: float
    kind: EventKind
    species: int

    def message(self, model: Model) -> str:
        arrival = f"{model.label(model.species[self.species])}: gone at t = {number(self.time, 5)}."
        if self.kind == EventKind.CROSSES_ZERO:
            return f"{arrival} What lies below zero is not biology."
        return arrival
