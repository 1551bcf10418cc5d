"""Says when sound mathematics has stopped describing living things."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.trajectory import Run
from popdash.wording import from_log10, number

_SENSELESS = 12  # log10 of a count


class Departure(NamedTuple):
    time: float
    message: str


def _crossing(run: Run, index: int, row: int, level: float) -> float:
    """When a species passes `level` in the step that ends at `row`."""
    times = np.linspace(run.t[max(row - 1, 0)], run.t[row], 200)
    above = run.at(times)[:, index] >= level
    return float(times[(above != above[0]).argmax()])


def collapse_time(run: Run) -> tuple[int, float] | None:
    """The first species that the equations themselves take below zero, and when."""
    if not run.model.units or all(run.logged):
        return None
    negative = np.argwhere((run.variables < 0) & np.logical_not(run.logged))
    if not len(negative):
        return None
    row, index = map(int, negative[0])
    return index, _crossing(run, index, row, 0.0)


def departures(truth: Run) -> tuple[Departure, ...]:
    """From a trustworthy run, earliest first. Only a count of individuals can be too small or too large."""
    model, found = truth.model, []
    if collapse := collapse_time(truth):
        label, when = model.label(model.species[collapse[0]]), collapse[1]
        found.append(Departure(when, f"{label}: gone at t = {number(when)}. What lies below zero is not biology."))
    if model.units != "individuals":
        return tuple(found)
    for index, logs in enumerate(truth.log10_of(truth.variables).T):
        if logs.min() >= 0 and logs.max() <= _SENSELESS:
            continue
        label = model.label(model.species[index])
        # A species that starts at zero is absent, or yet to arrive.
        below = (logs < -1e-9) & (np.isfinite(logs[0]) | (np.fmax.accumulate(logs) >= 0))
        if below.any() and not (collapse and collapse[0] == index):
            when = _crossing(truth, index, int(below.argmax()), 1.0)
            event = f"fewer than one individual at t = {number(when)}, and as few as {from_log10(logs[below].min())}"
            found.append(Departure(when, f"{label}: {event}. A real population would be extinct: this is not biology."))
        if (logs > _SENSELESS).any():
            when = _crossing(truth, index, int((logs > _SENSELESS).argmax()), 10.0**_SENSELESS)
            event = f"more than a trillion at t = {number(when)}, and as many as {from_log10(np.nanmax(logs))}"
            found.append(Departure(when, f"{label}: {event}. No habitat holds so many: this is not biology."))
    return tuple(sorted(found))
