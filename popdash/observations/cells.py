"""Numbers and dates as they are written in cells."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from popdash.observations.table import Reading
from popdash.wording import quoted

Cell = str | float | datetime
_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "missing",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
}
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_STYLES = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ '’{other}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?:[ T]+[0-9]{1,2}:[0-9:.]+ ?(?:[ap]m)? ?(?:Z|UTC|[-+][0-9:]+)?)?"
_DATE = re.compile(
    rf"(?:[0-9]{{1,4}}([-/.])[0-9]{{1,2}}\1[0-9]{{1,4}}|[0-9]{{4}}[-/][0-9]{{1,4}}|[0-9]{{1,2}}[-/][0-9]{{4}}"
    rf"|(?:[0-9]{{1,2}}[-. ]+)?{_MONTH}[- ]+(?:[0-9]{{1,2}},? )?[0-9]{{2,4}}){_CLOCK}",
    re.IGNORECASE,
)
_ELAPSED = re.compile(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
MISSING, NUMBER, DATE, TEXT = range(4)


def _is_plain(cell: str) -> bool:
    """Digits with at most one point: nearly every cell, and far quicker to tell than by pattern."""
    return cell.replace(".", "", 1).isdigit() and cell.isascii()


def kind_of(cell: Cell) -> int:
    if not isinstance(cell, str):
        return DATE if isinstance(cell, datetime) else NUMBER
    if _is_plain(cell):
        return NUMBER
    if cell.lower() in _MISSING:
        return MISSING
    if len(cell) > 60:
        return TEXT
    if _STYLES["."].fullmatch(cell) or _STYLES[","].fullmatch(cell):
        return NUMBER
    return DATE if _DATE.fullmatch(cell) or _ELAPSED.fullmatch(cell) else TEXT


def _evidence(cells: Iterable[Cell]) -> tuple[set[str], str]:
    """The decimal marks that some cell demands, and a cell that could be read with either."""
    marks, doubtful = set(), ""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            fits = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
            if len(fits) == 1:
                marks.add(fits[0])
            doubtful = cell if len(fits) == 2 and "," not in doubtful else doubtful
    return marks, doubtful


def numbers(columns: Sequence[Sequence[Cell]], delimiter: str, reading: Reading) -> list[list[float | None]]:
    """NaN for a missing cell, and None for one that is no number. A column's own cells decide its decimal mark."""
    evidence = [_evidence(column) for column in columns]
    in_file = set().union(*(marks for marks, _ in evidence))
    result = []
    for column, (marks, doubtful) in zip(columns, evidence, strict=True):
        mark = min(marks or in_file or ".")
        if doubtful and len(marks or in_file) != 1:
            plain = not in_file and "," not in doubtful and delimiter != ";"
            answers = {".": "Point (1,234.5)", ",": "Comma (1.234,5)"}
            cause = f"{quoted(doubtful)} could have a decimal mark or a thousands separator."
            mark = reading.ask("decimal", "Decimal mark", answers, "." if plain else None, cause)
        result.append([_number(cell, mark if doubtful or len(marks) < 2 else "") for cell in column])
    return result


def _number(cell: Cell, mark: str) -> float | None:
    if mark == "." and isinstance(cell, str) and _is_plain(cell):
        cell = float(cell)
    kind = kind_of(cell)
    if kind != NUMBER or isinstance(cell, datetime):
        return math.nan if kind == MISSING else None
    if isinstance(cell, str):
        mark = mark if mark and _STYLES[mark].fullmatch(cell) else "." if _STYLES["."].fullmatch(cell) else ","
        cell = float(cell if cell.isdigit() else re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", "."))
    return cell if abs(cell) < 1e100 else None


def dates(cells: Sequence[Cell], reading: Reading) -> list[datetime | float | None]:
    """A season such as 1959/60 gives its first year, and a clock time gives hours."""
    from dateutil import parser  # only files with dates need it

    texts = [cell for cell in cells if isinstance(cell, str) and kind_of(cell) == DATE]
    if any(map(_ELAPSED.fullmatch, texts)):
        reading.notes.append("Times were read as hours:minutes, and are counted in hours.")
        clocks = [_ELAPSED.fullmatch(str(cell)) for cell in cells]
        return [
            sum(float(part or 0) / 60**k for k, part in enumerate(each.groups())) if each else None for each in clocks
        ]
    seasons = [re.fullmatch(r"([0-9]{4})[-/]([0-9]{2}|[0-9]{4})", text) for text in texts]
    if texts and all(found and (int(found[1]) + 1 - int(found[2])) % 100 == 0 for found in seasons):
        return [float(str(cell)[:4]) if kind_of(cell) == DATE else None for cell in cells]
    pairs = [found for text in texts if (found := re.match(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2", text))]
    orders = {"day" for found in pairs if int(found[1]) > 12 or found[2] == "."} | {
        "month" for found in pairs if int(found[3]) > 12
    }
    unclear = next((found.string for found in pairs if int(found[1]) != int(found[3])), "")
    order = min(orders or {"day"})
    if unclear and len(orders) != 1:
        answers = {"day": "Day first", "month": "Month first"}
        order = reading.ask(
            "date_order", "Dates", answers, None, f"{quoted(unclear)} could have the day or the month first."
        )

    def parsed(cell: Cell) -> datetime | None:
        if not isinstance(cell, str) or kind_of(cell) != DATE:
            return cell if isinstance(cell, datetime) else None
        try:
            if re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}$", cell):
                return datetime.fromisoformat(cell)
            day_first = order == "day" and not cell[:4].isdigit()
            short_year = re.fullmatch(rf"({_MONTH})[- ]([0-9]{{2}})", cell, re.IGNORECASE)
            text = f"1 {short_year[1]} {short_year[2]}" if short_year else cell
            return parser.parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, ignoretz=True)
        except (ValueError, OverflowError):
            return None

    if any(not re.search(r"[0-9]{4}", text) for text in texts):
        reading.notes.append(
            "Years have two digits, and were taken as those nearest to today. Check the first and last."
        )
    return list(map(parsed, cells))
