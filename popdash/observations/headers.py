"""The names of the columns, from the rows above a table's body."""

import re
from itertools import zip_longest

from popdash.observations.cells import Cell, cell_text
from popdash.observations.names import is_time_name
from popdash.observations.rows import Row, cleaned

LONGEST_NAME = 120
_UNIT = re.compile(r"^[(\[]|\bper\b|[/%]", re.IGNORECASE)


def _texts(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row.cells]


def _names_a_time(row: Row) -> bool:
    return any(map(is_time_name, _texts(row)))


def _is_units(row: Row) -> bool:
    """Such as "(years), (thousands)", a Markdown rule, or "year, count, count"."""
    texts = [text for text in _texts(row) if text]
    if all(text[0] in "([-:" for text in texts):
        return True
    return all(text.islower() for text in texts) and len(set(texts)) < len(row.cells)


def _measures_its_counts(row: Row) -> bool:
    """Such as "days, per ml": beside the times there are mostly units."""
    others = [text for text in _texts(row) if text and not is_time_name(text)]
    return 2 * sum(bool(_UNIT.search(text)) for text in others) > len(others)


def _stacked(upper: Row, lower: Row) -> Row:
    """Two header rows. One holds units, or the lower tells apart the columns under one merged name."""
    pairs = list(zip_longest(_texts(upper), _texts(lower), fillvalue=""))
    if _measures_its_counts(upper) and _names_a_time(lower) and not _measures_its_counts(lower):
        # Only the unit may show that a column holds times.
        shows_time = [is_time_name(unit) and not is_time_name(name) for unit, name in pairs]
        return Row(upper.line, [unit if shows else name for (unit, name), shows in zip(pairs, shows_time, strict=True)])
    tops, merged = [], ""
    for top, below in pairs:
        # A merged cell is saved as its first column, and reaches as far as the names below it.
        if top or not below:
            merged = top
        tops.append(merged)
    names: list[Cell] = []
    for top, (_, below) in zip(tops, pairs, strict=True):
        names.append(top if top and tops.count(top) == 1 else f"{top} {below}".strip())
    return Row(upper.line, names)


def find_header(above: list[Row], width: int, numeric_count: int) -> Row | None:
    """The last full row above the body that is not one of units. Failing that, a comment may hold it."""
    least_names, least_width = max(numeric_count - 1, 1), max(width - 1, 2)
    full = [row for row in above if row.filled_count() >= least_names and len(row.cells) >= least_width]
    plain = [row for row in full if not row.comment]
    if len(above) > 1 and plain[-1:] == above[-1:]:
        upper = above[-2]
        if not upper.comment and upper.filled_count() > 1 and _names_a_time(upper):
            return _stacked(upper, above[-1])
    if len(plain) > 1 and _is_units(plain[-1]) and len(plain[-2].cells) >= len(plain[-1].cells):
        return plain[-2]
    if plain:
        return plain[-1]
    if full and full[-1] is above[-1] and len(full[-1].cells) == width:
        return full[-1]
    return None


def find_short_header(above: list[Row]) -> Row | None:
    """One that names only the first columns. It is told from a title by naming a time, or three things or more."""
    for row in reversed(above[-2:]):  # a row of units may follow it
        names_enough = row.filled_count() >= (2 if _names_a_time(row) else 3)
        is_caption = cell_text(row.cells[0]).endswith(":") or row.value_count() > 0
        is_under_another = row is above[-1] and len(above) > 1 and _is_units(row) and _names_a_time(above[-2])
        if names_enough and not (row.comment or is_caption or is_under_another):
            return row
    return None


def respaced(header: Row, width: int) -> Row:
    """A header that was split at spaces into too many words. Wide gaps or brackets may show the names."""
    for gap in (r"\s{2,}|\t", r"\s+(?![\s(\[])"):
        names: list[Cell] = [cleaned(name) for name in re.split(gap, header.text.strip())]
        if len(names) == width and not header.comment:
            return header._replace(cells=names)
    return header


def is_indented_past(header: Row, row: Row) -> bool:
    """R and pandas print nothing above the names of the rows."""
    indent = len(header.text) - len(header.text.lstrip())
    first = re.match(r"\s*\S+", row.text)
    return first is not None and indent >= first.end()


def distinct_names(header: list[Cell], width: int) -> list[str]:
    names: list[str] = []
    for index in range(width):
        given = cell_text(header[index])[:LONGEST_NAME] if index < len(header) else ""
        name = given or f"Column {index + 1}"
        while name in names:
            name = f"{name} (again)"
        names.append(name)
    return names
