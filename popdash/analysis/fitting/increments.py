"""The stretch of time that each count of new cases covers."""

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.solvers.codegen.native import Floats

_SAME_STEP = 0.01  # as a share: times are often rounded
_LONG_STEP = 1.5  # times the usual one: nearer to two steps than to one


def times_before(t: Floats) -> Floats:
    """For each row the latest earlier time in the table, or NaN. Repeats of one time share theirs."""
    distinct, places = np.unique(t, return_inverse=True)
    return np.asarray(np.r_[np.nan, distinct[:-1]][places])


def _after_empty_cells(t: Floats, counted: Mask) -> Mask:
    return np.asarray(counted & (t > t[counted].min(initial=np.inf)) & ~np.isin(times_before(t), t[counted]))


def keeps_own_times(t: Floats, values: Floats) -> bool:
    """Whether a column's empty cells are the rows of another series, as with weekly cases beside daily ones.

    A lost count is an exception, and breaks the rhythm. So they are not lost counts if most counts follow one,
    or if the counts are evenly spaced all the same.
    """
    counted = np.isfinite(values)
    after_empty = len(np.unique(t[_after_empty_cells(t, counted)]))
    if not after_empty:
        return False
    steps = np.diff(np.unique(t[counted]))
    return bool(after_empty > len(steps) / 2 or np.ptp(steps) <= _SAME_STEP * steps.min())


def row_notes(name: str, t: Floats, values: Floats) -> list[str]:
    """For a column whose counts each cover the time since the row before."""
    counted = np.isfinite(values)
    notes = [f"Each count of {name} is compared with its rise since the row before."]
    if counted[t == t[0]].any():
        notes.append(f"The first row has none before it, so its count of {name} is left out.")
    if after_empty := _after_empty_cells(t, counted).sum():
        notes.append(f"A count of {name} after an empty cell does not make up for that cell ({after_empty}).")
    return notes


def own_time_notes(name: str, t: Floats, values: Floats) -> list[str]:
    """For a column that keeps its own times."""
    notes = [
        f"{name} is not counted in every row, so each count is compared with its rise since its own count before.",
        f"The first count of {name} has none before it, and is left out.",
    ]
    steps = np.diff(np.unique(t[np.isfinite(values)]))
    if long := (steps > _LONG_STEP * np.median(steps)).sum():
        notes.append(f"A count of {name} after a longer pause than usual is taken to cover the whole pause ({long}).")
    return notes
