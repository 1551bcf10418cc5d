"""A table's columns, sorted by what they hold."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from popdash.observations.cells import Cell, Kind, kind_of, numbers
from popdash.observations.layout import Grid
from popdash.observations.names import GROUP_WORDS, words_in
from popdash.observations.spellings import hours_in
from popdash.observations.table import Floats, Reading


class Columns(NamedTuple):
    grid: Grid
    numeric: dict[str, Floats]  # NaN where a cell is missing or is no number
    unreadable: dict[str, list[int]]  # for each numeric column, the rows whose cell is no number
    dates: list[str]
    clocks: dict[str, Floats]  # in hours
    labels: list[str]
    empty: list[str]


def _usual_kind(column: list[Cell]) -> tuple[Kind, int]:
    """And how many cells are of that kind."""
    counts = Counter[Kind]()
    for cell, count in Counter(column).items():
        counts[kind_of(cell)] += count
    usual = max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=counts.__getitem__)
    return (usual if counts[usual] else Kind.MISSING), counts[usual]


def _names_a_group(name: str) -> bool:
    """The numbers under "Plot" or "Replicate" are labels."""
    words = set(words_in(name))
    return bool(words) and words <= GROUP_WORDS


def sort_columns(grid: Grid, delimiter: str, reading: Reading) -> Columns:
    columns = Columns(grid, {}, {}, [], {}, [], [])
    with_numbers = {}
    for name, cells in grid.columns.items():
        kind, count = _usual_kind(cells)
        if kind is Kind.MISSING:
            columns.empty.append(name)
        elif kind is Kind.DATE:
            hours = np.array([hours_in(cell) if isinstance(cell, str) else None for cell in cells], dtype=float)
            if 2 * np.isfinite(hours).sum() >= count:
                columns.clocks[name] = hours
            else:
                columns.dates.append(name)
        elif kind is Kind.TEXT or _names_a_group(name):
            columns.labels.append(name)
        else:
            with_numbers[name] = cells
    for name, values in zip(with_numbers, numbers(list(with_numbers.values()), delimiter, reading), strict=True):
        columns.numeric[name] = np.array(values, dtype=float)
        columns.unreadable[name] = [row for row, value in enumerate(values) if value is None]
    return columns


def known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def distinct_count(values: Floats) -> int:
    return len(np.unique(known(values)))


def is_row_number(values: Floats) -> bool:
    values = known(values)
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_in_order(values: Floats) -> bool:
    """Rising or falling throughout. Values may repeat."""
    steps = np.diff(known(values))
    return bool((steps >= 0).all() or (steps <= 0).all())
