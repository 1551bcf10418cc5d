"""Finds the table among a sheet's rows: its header, its body, and which way round it lies."""

from collections import Counter
from itertools import takewhile, zip_longest
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.observations.cells import DATE, MISSING, NUMBER, TEXT, Cell, kind_of
from popdash.observations.sheets import Row, too_large
from popdash.observations.table import MAX_CELLS, MAX_ROWS, Reading
from popdash.observations.times import is_time_name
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


def _is_units(row: Row) -> bool:
    """Such as "(years), (thousands)", a Markdown rule, or "year, count, count"."""
    texts = [cell_text(cell) for cell in row.cells]
    bracketed = all(text[:1] in "([-:" for text in texts)
    return bracketed or (all(text.islower() for text in texts if text) and len(set(texts) - {""}) < len(texts))


def _stacked(upper: list[Cell], lower: list[Cell]) -> list[Cell]:
    """Two header rows. The lower one holds units, or tells apart the columns under one merged name."""
    pairs = [(cell_text(top), cell_text(below)) for top, below in zip_longest(upper, lower, fillvalue="")]
    tops: list[str] = []
    for top, _ in pairs:
        tops.append(top or "".join(tops[-1:]))
    return [
        top if tops.count(top) == 1 and top else f"{top} {below}".strip()
        for top, (_, below) in zip(tops, pairs, strict=True)
    ]


def _header(above: list[Row], width: int, numeric: int) -> list[Cell]:
    """The last full row above the body that is not one of units. Failing that, a comment may hold it."""
    full = [
        row
        for row in above
        if sum(cell != "" for cell in row.cells) >= max(numeric - 1, 1) and len(row.cells) >= max(width - 1, 2)
    ]
    plain = [row for row in full if not row.comment]
    if len(above) > 1 and plain[-1:] == above[-1:] and not above[-2].comment:
        upper = above[-2].cells
        if sum(cell != "" for cell in upper) > 1 and any(is_time_name(cell_text(cell)) for cell in upper):
            return _stacked(upper, above[-1].cells)
    if len(plain) > 1 and _is_units(plain[-1]) and len(plain[-2].cells) >= len(plain[-1].cells):
        return plain[-2].cells
    commented = [row for row in full[-1:] if row is above[-1] and len(row.cells) == width]
    return next((row.cells for row in (*plain[-1:], *commented)), [])


def _distinct(header: list[Cell], width: int) -> list[str]:
    names: list[str] = []
    for index, cell in zip_longest(range(width), header[:width], fillvalue=""):
        name = cell_text(cell)[:_LONGEST_NAME] or f"Column {int(index) + 1}"
        while name in names:
            name = f"{name} (again)"
        names.append(name)
    return names


def _numeric_columns(rows: list[Row]) -> list[int]:
    values, texts = Counter[int](), Counter[int]()
    for row in (row for row in rows[:2000] if sum(map(_is_value, row.cells)) >= 2):
        values.update(index for index, cell in enumerate(row.cells) if _is_value(cell))
        texts.update(index for index, cell in enumerate(row.cells) if kind_of(cell) == TEXT)
    return [index for index in sorted(values) if values[index] > texts[index]]


def _tally(row: Row, numeric: list[int]) -> tuple[int, int]:
    """How many of a row's cells in the numeric columns are values, and how many are text."""
    kinds = [kind_of(row.cells[index]) for index in numeric if index < len(row.cells)]
    return len(kinds) - kinds.count(TEXT) - kinds.count(MISSING), kinds.count(TEXT)


def _first_of_body(rows: list[Row], numeric: list[int]) -> int:
    for first, row in enumerate(rows):
        values, texts = _tally(row, numeric)
        if values < 2 or values <= texts:
            continue
        # Rows with gaps or a slip may come before the first whole one. A lone number at the top is a title.
        for earlier in range(first - 1, -1, -1):
            values, texts = _tally(rows[earlier], numeric)
            if values < max(1, texts) or (earlier == 0 and len(rows[0].cells) == 1):
                return earlier + 1
        return 0
    texts_seen = [(row.line, cell) for row in rows[1:4] for cell in row.cells if kind_of(cell) == TEXT]
    example = f" On line {texts_seen[0][0]}, {quoted(texts_seen[0][1])} is not one." if texts_seen else ""
    raise PopdashError(f"No table was found. It needs a column of times and one of counts, as plain numbers.{example}")


def _require_aligned(counted: list[Row], expected: int, delimiter: str) -> None:
    """A cell too many, or one missing between spaces, would shift the rest into the wrong columns."""
    for row in counted:
        if any(map(_is_value, row.cells[expected:])) or (delimiter == " " and len(row.cells) < expected):
            shown = quoted(delimiter.join(map(cell_text, row.cells)), 60)
            raise PopdashError(
                f"Line {row.line}, {shown}, has {len(row.cells)} cells where {expected} are expected. "
                "Write NA for a missing value, name every column, and put quotes around a number that has a comma."
            )


def _has_row_names(body: list[Row]) -> bool:
    return all(cell_text(row.cells[0]) == str(number) for number, row in enumerate(body, start=1))


def find_grid(rows: list[Row], delimiter: str, reading: Reading) -> Grid:
    rows = _upright(rows, reading)
    plain = [row for row in rows if not row.comment]
    numeric = _numeric_columns(plain)
    body = plain[_first_of_body(plain, numeric) :]
    counted = [row for row in body if _tally(row, numeric)[0]]
    widths = Counter(len(row.cells) for row in counted)
    width = widths.most_common(1)[0][0]
    header = _header(list(takewhile(lambda row: row is not body[0], rows)), width, len(numeric))
    if delimiter == " " and len(header) > width:
        reading.notes.append("The header has more words than the table has columns, so the columns are numbered.")
        header = []
    if header and len(header) == width - 1 and _has_row_names(body):
        header = ["", *header]  # R leaves the column of row names out of the header
    if delimiter:
        usual = width if delimiter == " " else max(size for size, count in widths.items() if 4 * count >= widths[width])
        _require_aligned(counted, len(header) if header and delimiter in ",;" else max(len(header), usual), delimiter)
    if repeated := [str(row.line) for row in body if row.cells == header]:
        reading.notes.append(f"The header is repeated on line {listing(repeated[:5])}; all parts were read as one.")
    body, size = [row for row in body if row.cells != header], max(len(header), *widths)
    if len(body) > MAX_ROWS or len(body) * size > MAX_CELLS:
        raise too_large("rows" if len(body) > MAX_ROWS else "cells")
    columns = [[row.cells[index] if index < len(row.cells) else "" for row in body] for index in range(size)]
    named = [index < len(header) and header[index] != "" for index in range(size)]
    return Grid(_distinct(header, size), named, [row.line for row in body], columns)
