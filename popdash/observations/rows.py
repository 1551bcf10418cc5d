"""A row of cleaned cells, whatever kind of file it came from."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from popdash.observations.cells import Cell, Kind, is_text, is_value, kind_of
from popdash.observations.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, too_large

_MOST_FILLED_LINES = MAX_ROWS + 200  # with room for titles and notes
MOST_LINES = 4 * _MOST_FILLED_LINES  # and for blank lines between the rows
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")) | {ord("−"): "-"}
_RAISED_OR_LOWERED = re.compile("[¹²³⁰-₉]")
_TIMES_TEN = re.compile(r"([0-9]+(?:[.,][0-9]+)?) ?[x×*·] ?10(\^-?[0-9]{1,2}|⁻?[⁰¹²³⁴-⁹]{1,2})")  # 1.2 x 10^5
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


class Row(NamedTuple):
    """`padding` counts the empty cells that were cut from its end. `text` is the line, if it was split at spaces."""

    line: int
    cells: list[Cell]
    comment: bool = False
    padding: int = 0
    text: str = ""

    def value_count(self) -> int:
        return sum(map(is_value, self.cells))

    def filled_count(self) -> int:
        return sum(cell != "" for cell in self.cells)


def cleaned(text: str) -> str:
    if text.isascii() and text.replace(".", "").isalnum():  # nearly every cell
        return text
    if "10" in text and (power := _TIMES_TEN.fullmatch(text.strip())):
        return f"{power[1]}e{power[2].removeprefix('^').translate(_LOWERED)}"
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        # Wide digits and thin spaces become plain ones, but 10² must not become 102.
        plain = unicodedata.normalize("NFKC", text).strip()
        if not is_text(plain) and not _RAISED_OR_LOWERED.search(text):
            text = plain
    text = " ".join(text.split())
    # Spreadsheets protect a value with a leading apostrophe, or as ="value".
    if text.startswith(("'", "“", "=")):
        return text.strip("'“”").removeprefix('="').removesuffix('"')
    return text


def trimmed(row: Row) -> Row:
    if row.cells and row.cells[-1] != "" and not row.padding:
        return row
    length = len(row.cells)
    while length and row.cells[length - 1] == "":
        length -= 1
    return Row(row.line, row.cells[:length], row.comment, len(row.cells) - length, row.text)


def bounded(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything. Reading stops as soon as a limit is passed."""
    kept, cells = [], 0
    for row in map(trimmed, rows):
        if row.cells:
            kept.append(row)
        cells += len(row.cells)
        if len(kept) > _MOST_FILLED_LINES:
            raise too_large("rows")
        if len(row.cells) > MAX_COLUMNS:
            raise too_large("columns")
        if cells > MAX_CELLS:
            raise too_large("cells")
    return kept


def purities(rows: Iterable[Row]) -> list[float]:
    """For each row that could be a time and a count, the share of its cells that are values."""
    shares = []
    for row in rows:
        kinds = [kind for kind in map(kind_of, row.cells) if kind is not Kind.MISSING]
        values = len(kinds) - kinds.count(Kind.TEXT)
        if values >= 2 and not row.comment:
            shares.append(values / len(kinds))
    return shares
