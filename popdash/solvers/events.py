"""Moments in a run that were located exactly, and at which something changes."""

from enum import StrEnum
from typing import NamedTuple


class EventKind(StrEnum):
    REACHES_ZERO = "reaches zero"  # a population is gone, and is held at zero
    CROSSES_ZERO = "crosses zero"  # typed equations take a population below zero, and the numbers are kept


class Event(NamedTuple):
    time: float
    kind: EventKind
    species: int
