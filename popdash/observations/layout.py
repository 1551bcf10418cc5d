"""Finds the table among a sheet's rows: its header and its body."""

from collections import Counter
from itertools import pairwise, takewhile
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.observations.across import upright
from popdash.observations.cells import Cell, Kind, cell_text, is_text, is_value, kind_of
from popdash.observations.headers import distinct_names, find_header, find_short_header, is_indented_past, respaced
from popdash.observations.names import is_time_name
from popdash.observations.rows import Row
from popdash.observations.side_blocks import without_side_blocks
from popdash.observations.table import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Reading, first_few, too_large
from popdash.observations.worded_times import with_plain_times
from popdash.wording import quoted

_ROWS_SAMPLED = 2000
_USUAL_WIDTH_SHARE = 0.25  # a width that is this common, against the commonest, is no slip


class Grid(NamedTuple):
    """`unnamed` holds the columns that the file gave no name. `lines` has each row's line in the file."""

    columns: dict[str, list[Cell]]
    unnamed: set[str]
    lines: list[int]


def _numeric_columns(rows: list[Row]) -> list[int]:
    values, texts = Counter[int](), Counter[int]()
    for row in rows[:_ROWS_SAMPLED]:
        if row.value_count() >= 2:
            values.update(index for index, cell in enumerate(row.cells) if is_value(cell))
            texts.update(index for index, cell in enumerate(row.cells) if is_text(cell))
    return [index for index in sorted(values) if values[index] > texts[index]]


def _tally(row: Row, numeric: list[int]) -> tuple[int, int]:
    """How many of a row's cells in the numeric columns are values, and how many are text."""
    kinds = [kind_of(row.cells[index]) for index in numeric if index < len(row.cells)]
    texts = kinds.count(Kind.TEXT)
    return len(kinds) - texts - kinds.count(Kind.MISSING), texts


def _has_value(row: Row, numeric: list[int]) -> bool:
    if numeric[0] < len(row.cells) and is_value(row.cells[numeric[0]]):  # nearly every row
        return True
    return any(is_value(row.cells[index]) for index in numeric if index < len(row.cells))


def _no_table(rows: list[Row]) -> PopdashError:
    message = "No table was found. It needs a column of times and one of counts, as plain numbers."
    if rows and cell_text(rows[0].cells[0]).startswith(("<", "[{", "{")):
        return PopdashError("The file is a web page, XML or JSON, not a table. Save it as CSV or xlsx.")
    for row in rows[1:4]:
        for cell in filter(is_text, row.cells):
            return PopdashError(f"{message} On line {row.line}, {quoted(cell)} is not one.")
    return PopdashError(message)


def _heads_the_times(row: Row, numeric: list[int]) -> bool:
    """Such as "Day, 0, 10, 20", where the other columns are named by their doses."""
    return any(is_time_name(cell_text(row.cells[index])) for index in numeric if index < len(row.cells))


def _first_of_body(rows: list[Row], numeric: list[int]) -> int:
    for first, row in enumerate(rows):
        values, texts = _tally(row, numeric)
        if values < 2 or values <= texts or _heads_the_times(row, numeric):
            continue
        # Rows with gaps or a slip may come before the first whole one. A lone number at the top is a title.
        for earlier in reversed(range(first)):
            values, texts = _tally(rows[earlier], numeric)
            is_title = earlier == 0 and len(rows[0].cells) == 1
            if values < max(1, texts) or is_title or _heads_the_times(rows[earlier], numeric):
                return earlier + 1
        return 0
    raise _no_table(rows)


def _require_aligned(counted: list[Row], expected: int, delimiter: str) -> None:
    """A cell too many, or one missing between spaces, would shift the rest into the wrong columns."""
    for row in counted:
        if len(row.cells) == expected:
            continue
        too_many = any(map(is_value, row.cells[expected:]))
        too_few = delimiter == " " and len(row.cells) < expected
        if too_many or too_few:
            shown = quoted(delimiter.join(map(cell_text, row.cells)), 60)
            raise PopdashError(
                f"Line {row.line}, {shown}, has {len(row.cells)} cells where {expected} are expected. "
                "Write NA for a missing value, name every column, and put quotes around a number that has a comma."
            )


def _has_row_names(body: list[Row]) -> bool:
    return all(cell_text(row.cells[0]) == str(number) for number, row in enumerate(body, start=1))


def _names_the_first_columns(short: Row, body: list[Row], width: int, delimiter: str) -> bool:
    """The rows may instead be wider because the delimiter also stands inside their cells, as in 30,5 for 30.5."""
    if len(short.cells) + short.padding >= width or delimiter not in (",", " "):
        return True
    has_points = any("." in cell_text(cell) for row in body for cell in row.cells)
    return delimiter == "," and (has_points or width >= 2 * len(short.cells))


def _header(above: list[Row], body: list[Row], width: int, numeric: list[int], delimiter: str) -> Row | None:
    """Its padding says how many more columns it allows for."""
    header = find_header(above, width, len(numeric))
    if header is None:
        short = find_short_header(above)
        if short and _names_the_first_columns(short, body, width, delimiter):
            return short._replace(padding=max(short.padding, width - len(short.cells)))
        return None
    if delimiter == " " and len(header.cells) > width:
        header = respaced(header, width)
    # R and pandas leave the column of row names out of the header.
    is_one_short = len(header.cells) == width - 1 and not header.padding
    if is_one_short and (_has_row_names(body) or is_indented_past(header, body[0])):
        header = header._replace(cells=["", *header.cells])
    # pandas gives the name of that column a line of its own.
    last = above[-1]
    if header.cells[0] == "" and last.line > header.line and len(last.cells) == 1 and not last.comment:
        header = header._replace(cells=[last.cells[0], *header.cells[1:]])
    return header


def _under_one_header(names: list[Cell], body: list[Row], reading: Reading) -> tuple[list[Cell], list[Row]]:
    """Tables one below another, with their own headers. Each cell goes to the column of its own header's name."""
    keys = [name.casefold() for name in distinct_names(names, len(names))]
    times = {key for key in keys if is_time_name(key)}
    time_places = [keys.index(time) for time in times]
    names, rows, places = list(names), [], None
    first_header = list(names)
    for above, row in pairwise([body[0], *body]):
        has_no_time = not any(is_value(row.cells[place]) for place in time_places if place < len(row.cells))
        is_units = above.cells == first_header
        if times and has_no_time and not is_units and len(row.cells) > 1 and row.value_count() == 0:
            own = distinct_names(row.cells, len(row.cells))
            if times & {name.casefold() for name in own} and (places or row.cells != first_header):
                reading.note(f"Line {row.line} is another header. The counts below it were read under its names.")
                names += [name for name in own if name.casefold() not in keys]
                if len(names) > MAX_COLUMNS:
                    raise too_large("columns")
                keys += [name.casefold() for name in own if name.casefold() not in keys]
                places = [keys.index(name.casefold()) for name in own]
                continue
        if places is None:
            rows.append(row)
            continue
        by_place = dict(zip(places, row.cells, strict=False))
        rows.append(row._replace(cells=[by_place.get(place, "") for place in range(len(keys))]))
    return names, rows


def _without_unmade_readings(body: list[Row], reading: Reading) -> list[Row]:
    """A plate reader that is stopped early writes 0:00:00, and nothing else, for each reading it did not make."""
    unmade = {row.line for row in body[1:] if row.cells in (["0:00:00"], ["00:00:00"])}
    if unmade:
        reading.note(f"Left out for holding only a time of zero: line {first_few(sorted(unmade))}.")
    return [row for row in body if row.line not in unmade]


def _expected_width(header: Row | None, widths: Counter[int], delimiter: str) -> int:
    commonest, count = widths.most_common(1)[0]
    usual = commonest
    if delimiter != " ":
        usual = max(width for width in widths if widths[width] >= _USUAL_WIDTH_SHARE * count)
    if header is None:
        return usual
    if delimiter in (",", ";"):
        usual = min(usual, len(header.cells) + header.padding)
    return max(len(header.cells), usual)


def find_grid(rows: list[Row], delimiter: str, reading: Reading) -> Grid:
    rows = upright(with_plain_times(without_side_blocks(rows, reading), reading), reading)
    plain = [row for row in rows if not row.comment]
    numeric = _numeric_columns(plain)
    body = plain[_first_of_body(plain, numeric) :]
    above = list(takewhile(lambda row: row is not body[0], rows))
    counted = [row for row in body if _has_value(row, numeric)]
    widths = Counter(len(row.cells) for row in counted)
    width = widths.most_common(1)[0][0]

    header = _header(above, body, width, numeric, delimiter)
    if header and delimiter == " " and len(header.cells) > width:
        reading.note("The header has more words than the table has columns, so the columns are numbered.")
        header = None
    if delimiter:
        _require_aligned(counted, _expected_width(header, widths, delimiter), delimiter)
    names = header.cells if header else []
    titles = [row.line for row in above if not row.comment and (header is None or row.line < header.line)]
    if titles:
        reading.note(f"Passed over, above the table: line {first_few(titles)}.")
    if commented := [row.line for row in rows[len(above) :] if row.comment and row.value_count() >= 2]:
        reading.note(f"Left out for being marked as a comment: line {first_few(commented)}.")
    if repeated := [row.line for row in body if row.cells == names]:
        reading.note(f"The header is repeated on line {first_few(repeated)}; all parts were read as one.")
    if header and len(names) < width:
        reading.note(f"The header ends after {len(names)} of {width} columns. The others are numbered.")

    first_names = names
    if len(counted) < len(body):
        names, body = _under_one_header(names, body, reading)
    body = [row for row in _without_unmade_readings(body, reading) if row.cells != first_names]
    size = max(len(names), *widths)
    if len(body) > MAX_ROWS:
        raise too_large("rows")
    if len(body) * size > MAX_CELLS:
        raise too_large("cells")
    columns, unnamed = {}, set()
    for index, name in enumerate(distinct_names(names, size)):
        columns[name] = [row.cells[index] if index < len(row.cells) else "" for row in body]
        if index >= len(names) or names[index] == "":
            unnamed.add(name)
    return Grid(columns, unnamed, [row.line for row in body])
