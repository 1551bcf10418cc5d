"""Tables in which time runs across, with a row for each series. They are turned upright."""

from itertools import islice, pairwise, zip_longest

from popdash.observations.cells import Cell, Kind, cell_text, is_text, is_value, kind_of
from popdash.observations.names import YEAR_RANGE, hints_at_time, is_time_name
from popdash.observations.rows import Row
from popdash.observations.table import MAX_COLUMNS, Reading, first_few, too_large
from popdash.observations.worded_times import plain_times

_LEAST_TIMES = 3
_MOST_ROWS_UNNAMED = 13  # the times and a dozen species
_MOST_TITLE_ROWS = 100  # a plate reader lists its settings above the table
_TOTALS = {"total", "sum", "mean", "average"}


def _is_series(row: Row) -> bool:
    """A name, followed by values alone."""
    return not is_value(row.cells[0]) and not any(map(is_text, row.cells[1:])) and row.value_count() > 0


def _rising_numbers(cells: list[Cell]) -> list[float]:
    """Empty unless the cells are all numbers, each above the last."""
    try:
        values = [float(cell_text(cell)) for cell in cells]
    except ValueError:
        return []
    return values if all(earlier < later for earlier, later in pairwise(values)) else []


def _names_its_times(row: Row) -> bool:
    """Such as "Time [s], 0, 900, 1800"."""
    return is_time_name(cell_text(row.cells[0])) and len(_rising_numbers(row.cells[1:])) >= _LEAST_TIMES


def _named_rows(rows: list[Row]) -> list[Row]:
    """The rows to turn, if each has a name in its first cell and values in the others."""
    with_times = (row for row in rows if len(row.cells) >= _LEAST_TIMES and row.value_count() >= _LEAST_TIMES)
    wide = list(islice(with_times, MAX_COLUMNS + 1))
    if len(wide) < 2 or not all(map(_is_series, wide)):
        return []
    has_header = any(row.line < wide[0].line and len(row.cells) > 2 for row in rows)
    lies_flat = len(wide) <= _MOST_ROWS_UNNAMED and len(wide[0].cells) > len(wide) and not has_header
    if not lies_flat and not any(map(_names_its_times, wide[:2])):  # the cycle's number may come first
        return []
    # A rare species may have only a count or two.
    return [row for row in rows if row.line >= wide[0].line and _is_series(row)]


def _times_in_header(cells: list[Cell], reading: Reading) -> list[Cell]:
    """Empty unless the cells are years, dates, or words such as Day 1."""
    if len(cells) < _LEAST_TIMES or kind_of(cells[0]) is Kind.MISSING:
        return []
    if all(kind_of(cell) is Kind.DATE for cell in cells):
        return cells
    # R puts an X before a name that is a number.
    years = _rising_numbers([cell_text(cell).removeprefix("X") for cell in cells])
    if years and YEAR_RANGE[0] <= years[0] and years[-1] <= YEAR_RANGE[1]:
        return list(years)
    return plain_times(cells, reading)


def _series_names(series: list[Row], labels: list[int]) -> tuple[list[int], list[str]] | None:
    """The columns that give each row a name of its own, and those names. One is enough, or else it takes them all."""
    for used in [*([index] for index in labels), labels]:
        names = [" ".join(cell_text(row.cells[index]) for index in used).strip() for row in series]
        if names and all(map(is_text, names)) and len(set(names)) == len(names):
            return used, names
    return None


def _under_header_of_times(rows: list[Row], reading: Reading) -> list[Row]:
    """The rows to turn, if the header has some names, as Country and Code, and then the times."""
    place = next((place for place, row in enumerate(rows[:_MOST_TITLE_ROWS]) if row.filled_count() > _LEAST_TIMES), -1)
    if place < 0 or len(rows) - place > MAX_COLUMNS:
        return []
    header, body = rows[place], rows[place + 1 :]
    if any(is_time_name(cell_text(cell)) for row in rows[:place] for cell in row.cells):
        return []  # that is the header, and this a row of counts
    end = len(header.cells) - (cell_text(header.cells[-1]).lower() in _TOTALS)
    for start in range(1, end):
        last_name = header.cells[start - 1]
        if is_value(last_name) or is_time_name(cell_text(last_name)):
            break
        trial = Reading({})
        times = _times_in_header(header.cells[start:end], trial)
        if not times:
            continue
        series = [row for row in body if any(map(is_value, row.cells[start:end]))]
        labels = [index for index in range(start) if any(is_text(row.cells[index]) for row in series)]
        found = _series_names(series, labels)
        if found is None or any(hints_at_time(cell_text(cell)) for cell in header.cells[:start]):
            break
        used, names = found
        for note in trial.notes:
            reading.note(note)
        unused = [header.cells[index] for index in range(start) if index not in used] + header.cells[end:]
        if unused := [cell for cell in unused if cell != ""]:
            reading.note(f"Left out for holding no counts at one time: {first_few(unused)}.")
        counts = [Row(row.line, [name, *row.cells[start:end]]) for name, row in zip(names, series, strict=True)]
        return [Row(header.line, ["Time", *times]), *counts]
    return []


def upright(rows: list[Row], reading: Reading) -> list[Row]:
    plain = [row for row in rows if not row.comment]
    series = _named_rows(plain) or _under_header_of_times(plain, reading)
    if not series:
        return rows
    if len(series) > MAX_COLUMNS:
        raise too_large("columns")
    reading.note("Time runs across the table, so its rows were read as columns.")
    lines = {row.line for row in series}
    if others := [row.line for row in plain if row.line not in lines]:
        reading.note(f"Passed over, for being no row of the table: line {first_few(others)}.")
    turned = zip_longest(*(row.cells for row in series), fillvalue="")
    return [Row(series[0].line, list(cells)) for cells in turned]
