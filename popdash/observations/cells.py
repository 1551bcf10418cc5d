"""What kind of thing a cell holds, and numbers as they are written in cells."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import Enum, auto

from popdash.observations.spellings import hours_in, spelled_date
from popdash.observations.table import Reading
from popdash.wording import exact, quoted

Cell = str | float | datetime

_WORDS_FOR_MISSING = {
    *("", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "null", "none", "nd", "n.d.", "missing"),
    *("-", "--", "–", "—", ".", "?"),
}
_LONGEST_VALUE = 60  # characters; anything longer is prose
_LARGEST_NUMBER = 1e100  # its square, summed over a table, still fits a float
_COMMON_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_DIGIT = re.compile("[0-9]")


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()  # or a clock time
    TEXT = auto()


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[ '’{thousands_mark}][0-9]{{3}})+"
    with_whole_part = rf"(?:[0-9]+|{grouped})(?:[{decimal_mark}][0-9]*)?"
    fraction_only = rf"[{decimal_mark}][0-9]+"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{fraction_only})(?:[eE][-+]?[0-9]+)?")


_NUMBER_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def cell_text(cell: Cell) -> str:
    return exact(cell) if isinstance(cell, float) else str(cell)


def _is_plain(cell: str) -> bool:
    """Digits with at most one point: nearly every cell, and far quicker to tell than by pattern."""
    return cell.replace(".", "", 1).isdigit() and cell.isascii()


def kind_of(cell: Cell) -> Kind:
    if isinstance(cell, datetime):
        return Kind.DATE
    if not isinstance(cell, str) or _is_plain(cell):
        return Kind.NUMBER
    if _COMMON_DATE.fullmatch(cell):
        return Kind.DATE
    if cell.lower() in _WORDS_FOR_MISSING:
        return Kind.MISSING
    if len(cell) > _LONGEST_VALUE or not _DIGIT.search(cell):
        return Kind.TEXT
    if _NUMBER_WITH["."].fullmatch(cell) or _NUMBER_WITH[","].fullmatch(cell):
        return Kind.NUMBER
    if spelled_date(cell) or hours_in(cell) is not None:
        return Kind.DATE
    return Kind.TEXT


def is_value(cell: Cell) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.DATE)


def is_text(cell: Cell) -> bool:
    return kind_of(cell) is Kind.TEXT


def _marks_that_fit(cell: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(cell)]


def _evidence(cells: Iterable[Cell]) -> tuple[set[str], str]:
    """The decimal marks that some cell demands, and a cell that could be read with either, if possible with a comma."""
    demanded, doubtful = set(), ""
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            marks = _marks_that_fit(cell)
            if len(marks) == 1:
                demanded.add(marks[0])
            elif marks and "," not in doubtful:
                doubtful = cell
    return demanded, doubtful


def _looks_grouped(column: Sequence[Cell]) -> bool:
    """Such as 900, 1.200, 12.400: the whole numbers are far above those with a point."""
    return any(isinstance(cell, str) and len(cell) == 3 and cell.isdigit() for cell in column)


def numbers(columns: Sequence[Sequence[Cell]], delimiter: str, reading: Reading) -> list[list[float | None]]:
    """NaN for a missing cell, and None for one that is no number. A column's own cells decide its decimal mark."""
    evidence = [_evidence(column) for column in columns]
    in_file = set().union(*(demanded for demanded, _ in evidence))
    result = []
    for column, (demanded, doubtful) in zip(columns, evidence, strict=True):
        marks = demanded or in_file
        mark = "," if marks == {","} else "."
        if doubtful and len(marks) != 1:
            # 1.234 is taken at face value, unless semicolons hint at a country that writes decimal commas.
            at_face_value = not in_file and "," not in doubtful and delimiter != ";"
            answers = {".": "Point (1,234.5)", ",": "Comma (1.234,5)"}
            cause = f"{quoted(doubtful)} could have a decimal mark or a thousands separator."
            mark = reading.ask("decimal", "Decimal mark", answers, "." if at_face_value else None, cause)
            if at_face_value and "decimal" not in reading.answers and _looks_grouped(column):
                reading.note(f"{quoted(doubtful)} was read with a decimal point, which could also mark thousands.")
        values = {cell: _number(cell, mark) for cell in set(column)}
        result.append([values[cell] for cell in column])
    return result


def _number(cell: Cell, usual_mark: str) -> float | None:
    if isinstance(cell, datetime):
        return None
    if not isinstance(cell, str) or (usual_mark == "." and _is_plain(cell)):
        value = float(cell)
    elif kind_of(cell) is Kind.MISSING:
        return math.nan
    elif kind_of(cell) is Kind.NUMBER:
        marks = _marks_that_fit(cell)
        mark = usual_mark if usual_mark in marks else marks[0]
        ungrouped = re.sub(rf"[^-+0-9eE{mark}]", "", cell)
        value = float(ungrouped.replace(",", "."))
    else:
        return None
    return value if abs(value) < _LARGEST_NUMBER else None
