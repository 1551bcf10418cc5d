"""Parameters such as a11 ... a44 are laid out as the table that they are."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import permutations
from typing import Any

from popdash.web.components import Bound

Cells = dict[tuple[int, int], str]  # the parameter in each row and column, from 1

_ENTRY = re.compile(r"(?P<symbol>[^\W\d_]+)_?(?P<row>[1-9])_?(?P<column>[1-9])")
_FEWEST_ROWS = 3  # four sliders take no more room than a table of two rows


def _size(cells: Cells) -> int:
    return max(max(place) for place in cells)


def _is_table(cells: Cells) -> bool:
    """The diagonal may be missing, as it is often written as 1."""
    size = _size(cells)
    return size >= _FEWEST_ROWS and all(place in cells for place in permutations(range(1, size + 1), 2))


def tables_among(names: Iterable[str]) -> dict[str, Cells]:
    """By the symbol that their entries share."""
    found: dict[str, Cells] = defaultdict(dict)
    for name in names:
        if entry := _ENTRY.fullmatch(name):
            found[entry["symbol"]].setdefault((int(entry["row"]), int(entry["column"])), name)
    return {symbol: cells for symbol, cells in found.items() if _is_table(cells)}


def with_tables(sliders: Mapping[str, Bound]) -> list[Any]:
    """From each parameter's slider: those that are in no table, and then the tables."""
    alone = dict(sliders)
    tables = []
    for symbol, cells in tables_among(sliders).items():
        indices = range(1, _size(cells) + 1)
        rows = [[cells.get((row, column), "") for column in indices] for row in indices]
        own_sliders = [alone.pop(name) for row in rows for name in row if name]
        tables.append(Bound("Coefficients", own_sliders, symbol=symbol, rows=rows))
    return [*alone.values(), *tables]
