"""Counts at their times, and several such series on the union of their times."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popdash.observations.table import MAX_CELLS, MAX_ROWS, Floats, too_large

_MOST_CELLS_WITH_GAPS = 10 * MAX_CELLS  # series that share no times leave most cells empty


class Series(NamedTuple):
    t: Floats
    counts: dict[str, Floats]


def united(parts: Sequence[Series]) -> Series:
    """A row for each time, or several where a series has that time more than once. NaN fills the gaps."""
    if len(parts) == 1:
        return parts[0]
    rows: dict[tuple[float, int], int] = {}
    places = []
    for part in parts:
        seen, own_rows = Counter[float](), []
        for time in part.t.tolist():
            own_rows.append(rows.setdefault((time, seen[time]), len(rows)))
            seen[time] += 1
        places.append(own_rows)
    if len(rows) > MAX_ROWS:
        raise too_large("rows")
    if len(rows) * sum(len(part.counts) for part in parts) > _MOST_CELLS_WITH_GAPS:
        raise too_large("cells")
    counts = {}
    for part, own_rows in zip(parts, places, strict=True):
        for name, values in part.counts.items():
            counts[name] = np.full(len(rows), np.nan)
            counts[name][own_rows] = values
    return Series(np.array([time for time, _ in rows]), counts)
