"""Finds the table among a sheet's rows: its header, its body, and which way round it lies."""

from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.observations.cells import DATE, MISSING, NUMBER, TEXT, Cell, kind_of
from popdash.observations.sheets import Row, too_large
from popdash.observations.table import MAX_CELLS, MAX_ROWS, Reading
from popdash.wording import exact, listing, quoted

_LONGEST_NAME = 120


class Grid(NamedTuple):
    """`named` says for each column whether the file gave it its name."""

    names: list[str]
    named: list[bool]
    lines: list[int]
    columns: list[list[Cell]]


def cell_text(cell: Cell) -> str:
    return exact(cell) if isinstance(cell, float) else str(cell)


def _is_value(cell: Cell) -> bool:
    return kind_of(cell) in (NUMBER, DATE)


def _upright(rows: list[Row], reading: Reading) -> list[Row]:
    """A table with a row for each species and time running across is turned."""
    wide = [row for row in rows if not row.comment and sum(map(_is_value, row.cells)) >= 3]
    if not 2 <= len(wide) <= 13 or any(_is_value(row.cells[0]) for row in wide):
        return rows
    above = [row for row in rows if row.line < wide[0].line and len(row.cells) > 2 and not row.comment]
    if above or len(wide[0].cells) <= len(wide) or any(kind_of(cell) == TEXT for row in wide for cell in row.cells[1:]):
        return rows
    reading.notes.append("Time runs across the table, so its rows were read as columns.")
    turned = zip_longest(*(row.cells for row in wide), fillvalue="")
    return [Row(wide[0].line, list(cells)) for cells in turned]


def _header(above: list[Row], width: int, numeric: list[int], delimiter: str, reading: Reading) -> list[Cell]:
    """The first of the full rows just above the body: one of units may follow it, and titles precede it."""

    def is_full(row: Row) -> bool:
        filled = sum(cell != "" for cell in row.cells)
        return (
            filled >= max(len(numeric) - 1, 1)
            and len(row.cells) >= max(width - 1, 2)
            and (len(row.cells) == width or not row.comment)
        )

    plain = [row for row in above if not row.comment]
    candidates = [row for row in plain if is_full(row)][-2:] or [row for row in above[-1:] if is_full(row)]
    if not candidates:
        return []
    units = all(str(cell)[:1] in "([-:" or str(cell).islower() or not cell for cell in candidates[-1].cells)
    first = candidates[0]
    header = (
        first.cells
        if units and len(first.cells) == len(candidates[-1].cells) and plain[-2:] == candidates
        else candidates[-1].cells
    )
    if delimiter == " " and len(header) > width:
        reading.notes.append("The header has more words than the table has columns, so the columns are numbered.")
        return []
    return header


def _distinct(header: list[Cell], width: int) -> list[str]:
    names: list[str] = []
    for index, cell in zip_longest(range(width), header[:width], fillvalue=""):
        name = cell_text(cell)[:_LONGEST_NAME] or f"Column {int(index) + 1}"
        while name in names:
            name = f"{name} (again)"
        names.append(name)
    return names


def find_grid(rows: list[Row], delimiter: str, reading: Reading) -> Grid:
    rows = _upright(rows, reading)
    body = [row for row in rows if not row.comment]
    values, texts = Counter[int](), Counter[int]()
    for row in (row for row in body[:2000] if sum(map(_is_value, row.cells)) >= 2):
        values.update(index for index, cell in enumerate(row.cells) if _is_value(cell))
        texts.update(index for index, cell in enumerate(row.cells) if kind_of(cell) == TEXT)
    numeric = [index for index in sorted(values) if values[index] > texts[index]]

    def tally(row: Row) -> tuple[int, int]:
        kinds = [kind_of(row.cells[index]) for index in numeric if index < len(row.cells)]
        return len(kinds) - kinds.count(TEXT) - kinds.count(MISSING), kinds.count(TEXT)

    first = next(
        (index for index, row in enumerate(body) if (counts := tally(row))[0] >= 2 and counts[0] > counts[1]), None
    )
    if first is None:
        raise PopdashError("No table was found. It needs a column of times and at least one column of counts.")
    # Rows with gaps or a slip may come before the first whole one.
    while (
        first and (counts := tally(body[first - 1]))[0] >= max(1, counts[1]) and (first > 1 or len(body[0].cells) > 1)
    ):
        first -= 1
    body = body[first:]
    widths = Counter(len(row.cells) for row in body if tally(row)[0])
    width = widths.most_common(1)[0][0]
    header = _header(
        [row for row in rows if row.line < body[0].line or row is rows[0] is not body[0]],
        width,
        numeric,
        delimiter,
        reading,
    )
    if header and len(header) == width - 1 and _is_row_names(body):
        header = ["", *header]  # R leaves the column of row names out of the header
    full = max(width, len(header))
    for row in body if delimiter else ():
        surplus = any(map(_is_value, row.cells[full:])) and (bool(header) or widths[len(row.cells)] * 4 < len(body))
        if tally(row)[0] and (
            surplus
            or (delimiter == " " and len(row.cells) != width)
            or (
                delimiter == ","
                and header
                and len(row.cells) > len(header)
                and all(map(_is_value, row.cells[len(header) :]))
            )
        ):
            shown = quoted(delimiter.join(map(cell_text, row.cells)), 60)
            raise PopdashError(
                f"Line {row.line}, {shown}, has {len(row.cells)} cells where {len(header) or width} are expected. "
                "Write NA for a missing value, and put quotes around a number that has a comma in it."
            )
    repeated = [row.line for row in body if header and row.cells == header]
    if repeated:
        reading.notes.append(
            f"The header is repeated on line {listing(map(str, repeated[:5]))}; all parts were read as one."
        )
    body = [row for row in body if row.cells != header]
    full = max(full, *widths)
    if len(body) > MAX_ROWS or len(body) * full > MAX_CELLS:
        raise too_large("rows" if len(body) > MAX_ROWS else "cells")
    columns = [[row.cells[index] if index < len(row.cells) else "" for row in body] for index in range(full)]
    named = [index < len(header) and header[index] != "" for index in range(full)]
    return Grid(_distinct(header, full), named, [row.line for row in body], columns)


def _is_row_names(body: list[Row]) -> bool:
    firsts = [cell_text(row.cells[0]) for row in body]
    return firsts == [str(number) for number in range(1, len(body) + 1)]
