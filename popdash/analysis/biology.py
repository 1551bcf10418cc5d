"""Says when sound mathematics has stopped describing living things."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats
from popdash.solvers.events import EventKind
from popdash.solvers.trajectory import Trajectory
from popdash.wording import from_log10, number

_TRILLION = 12  # as log10: no habitat of a textbook holds more individuals
_ROUND_OFF = 1e-9  # in log10: a count of exactly one is not below one
_POINTS_IN_A_STEP = 200  # enough for the three digits that a remark gives


class Departure(NamedTuple):
    time: float
    message: str


def _crossing(run: Trajectory, index: int, row: int, level: float) -> float:
    """When a species passes `level` in the step that ends at `row`."""
    times = np.linspace(run.t[max(row - 1, 0)], run.t[row], _POINTS_IN_A_STEP)
    above = run.at(times)[:, index] >= level
    return float(times[(above != above[0]).argmax()])


def collapse_time(run: Trajectory) -> tuple[int, float] | None:
    """The first species that the equations themselves take to zero, and when."""
    if not run.events:
        return None
    return run.events[0].species, run.events[0].time


def _below_one(run: Trajectory, index: int, logs: Floats) -> list[Departure]:
    # A species that starts at zero is absent, or yet to arrive.
    has_been_present = np.isfinite(logs[0]) | (np.fmax.accumulate(logs) >= 0)
    below = (logs < -_ROUND_OFF) & has_been_present
    if not below.any():
        return []
    when, label = _crossing(run, index, int(below.argmax()), 1.0), run.model.label(run.model.species[index])
    event = f"fewer than one individual at t = {number(when)}, and as few as {from_log10(logs[below].min())}"
    return [Departure(when, f"{label}: {event}. A real population would be extinct: this is not biology.")]


def _above_a_trillion(run: Trajectory, index: int, logs: Floats) -> list[Departure]:
    above = logs > _TRILLION
    if not above.any():
        return []
    when, label = _crossing(run, index, int(above.argmax()), 10.0**_TRILLION), run.model.label(run.model.species[index])
    event = f"more than a trillion at t = {number(when)}, and as many as {from_log10(np.nanmax(logs))}"
    return [Departure(when, f"{label}: {event}. No habitat holds so many: this is not biology.")]


def extinctions(run: Trajectory) -> str:
    """A sentence for each population that gets to zero, on the first time that it does."""
    firsts = {event.species: event for event in reversed(run.events)}
    return " ".join(event.message(run.model) for event in sorted(firsts.values()))


def departures(run: Trajectory) -> tuple[Departure, ...]:
    """From a trustworthy run, earliest first. Only a count of individuals can be too small or too large."""
    model = run.model
    crossings = [event for event in run.events if event.kind == EventKind.CROSSES_ZERO]
    found = [Departure(event.time, event.message(model)) for event in crossings]
    gone = {event.species for event in run.events}
    if model.units == "individuals":
        for index, logs in enumerate(run.states.log10().T):
            if logs.min() >= 0 and logs.max() <= _TRILLION:
                continue
            if index not in gone:
                found += _below_one(run, index, logs)
            found += _above_a_trillion(run, index, logs)
    return tuple(sorted(found))
