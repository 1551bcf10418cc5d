"""`read_observations`: from a file to times and counts, asking where the file is ambiguous."""

import os
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from popdash.errors import PopdashError
from popdash.files import check_size, read_bytes
from popdash.observations import cells
from popdash.observations.groups import GROUP_WORDS, one_spelling, ungrouped
from popdash.observations.layout import Grid, cell_text, find_grid
from popdash.observations.sheets import read_rows
from popdash.observations.table import MAX_BYTES, Observations, Reading
from popdash.observations.times import (
    Floats,
    calendar_columns,
    coded_dates,
    date_numbers,
    is_row_number,
    joined_date,
    time_column,
    words_in,
)
from popdash.wording import listing, quoted

_INDEX_WORDS = {"", "id", "row", "rownames", "no", "nr", "index", "obs", "unnamed"}
_AS_MISSING = {"missing": "Count them as missing"}
_FEW_COLUMNS = 6


def _usual_kind(column: list[cells.Cell]) -> int:
    kinds = [kind for kind in map(cells.kind_of, column) if kind != cells.MISSING]
    return max((cells.NUMBER, cells.DATE, cells.TEXT), key=kinds.count) if kinds else cells.MISSING


def _times(
    grid: Grid, numeric: dict[str, Floats], dated: list[str], reading: Reading
) -> tuple[Floats, list[str], datetime | None]:
    """The time of each row, NaN if it has none; the columns it comes from; and the date of day 0."""
    parts = [] if dated else calendar_columns(numeric)
    whole = " and ".join(parts)
    name = time_column(numeric, [*dated, *([whole] if parts else [])], reading)
    moments: list[datetime | float | None]
    if name in numeric:
        if not (coded := coded_dates(name, numeric[name])):
            return numeric[name], [name], None
        moments, parts = [*coded], [name]
    elif name in dated:
        moments, parts = cells.dates(grid.columns[grid.names.index(name)], reading), [name]
    else:
        moments = [
            joined_date(*row, weekly=words_in(parts[1]) == ["week"])
            for row in zip(*(numeric[part] for part in parts), strict=True)
        ]
    t, origin = np.array([each if isinstance(each, float) else np.nan for each in moments]), None
    if known := [each for each in moments if isinstance(each, datetime)]:
        t[[isinstance(each, datetime) for each in moments]], origin = date_numbers(known)
        reading.notes.append(f"Time is in days since {origin:%Y-%m-%d}." if origin else "Dates were read as years.")
    return t, parts, origin


def _timed_rows(grid: Grid, t: Floats, time_name: str, counts: list[Floats], reading: Reading) -> list[int]:
    """Rows without a time are totals or notes at the end. Among the others, one with counts is a slip."""
    timed, column = np.isfinite(t), grid.columns[grid.names.index(time_name)]
    if timed.sum() < 2:
        raise PopdashError(f"{time_name} holds fewer than two times. Choose another time column, or add rows.")
    filled = np.isfinite(counts).any(axis=0)
    left_out = np.flatnonzero(~timed & filled)
    for row in left_out[left_out < np.flatnonzero(timed)[-1]]:
        if cells.kind_of(column[row]) != cells.MISSING:
            raise PopdashError(f"Line {grid.lines[row]}: {quoted(cell_text(column[row]))} is not a time. Correct it.")
    if len(left_out):
        lines = listing([*(str(grid.lines[row]) for row in left_out[:5]), *["more"] * (len(left_out) > 5)])
        reading.notes.append(f"Left out for having no time: line {lines}.")
    return list(np.flatnonzero(timed))


def _readable(grid: Grid, parsed: dict[str, list[float | None]], rows: list[int], reading: Reading) -> list[str]:
    """The columns of counts to keep. A cell such as "<5" is never taken as missing unasked."""
    kept, dropped = [], []
    for name, values in parsed.items():
        row = next((row for row in rows if values[row] is None), None)
        if row is not None:
            cell = quoted(cell_text(grid.columns[grid.names.index(name)][row]))
            cause = f"Line {grid.lines[row]}: {cell} in {name} is not a number."
            if len(parsed) > _FEW_COLUMNS and "unreadable" not in reading.answers:
                dropped.append(name)
                continue
            reading.ask(
                "unreadable",
                "Cells that are not numbers",
                _AS_MISSING,
                None,
                f"{cause} Correct it, or go on without it.",
            )
            reading.notes.append(f"{cause} Such cells count as missing.")
        kept.append(name)
    if dropped:
        reading.notes.append(f"Left out for having cells that are not numbers: {'; '.join(dropped)}.")
        reading.ask("unreadable", "Cells that are not numbers", {"": "Leave their columns out", **_AS_MISSING}, "")
    return kept


def read_table(content: bytes, reading: Reading) -> Observations:
    check_size(len(content), MAX_BYTES)
    found, delimiter = read_rows(content, reading)
    grid = find_grid(found, delimiter, reading)
    columns = dict(zip(grid.names, grid.columns, strict=True))
    kinds = {name: _usual_kind(column) for name, column in columns.items()}
    labelled = [
        name
        for name, kind in kinds.items()
        if kind == cells.TEXT or (kind == cells.NUMBER and set(words_in(name) or "?") <= GROUP_WORDS)
    ]
    names = [name for name, kind in kinds.items() if kind == cells.NUMBER and name not in labelled]
    parsed = dict(zip(names, cells.numbers([columns[name] for name in names], delimiter, reading), strict=True))
    numeric = {name: np.array(values, dtype=float) for name, values in parsed.items()}
    t, time_names, origin = _times(grid, numeric, [name for name, kind in kinds.items() if kind == cells.DATE], reading)

    for name, named in zip(grid.names, grid.named, strict=True):
        index_like = not named or "".join(words_in(name)) in _INDEX_WORDS or name == "X"
        if name in time_names or (name in numeric and index_like and is_row_number(numeric[name]) and len(parsed) > 2):
            parsed.pop(name, None)
    if not parsed:
        raise PopdashError("The table has times but no column of counts. Add one, or choose another time column.")
    rows = _timed_rows(grid, t, time_names[0], [numeric[name] for name in parsed], reading)
    values = {name: numeric[name][rows] for name in _readable(grid, parsed, rows, reading)}
    labels = {name: one_spelling([cell_text(columns[name][row])[:120] for row in rows]) for name in labelled}
    t, values = ungrouped(t[rows], values, labels, reading)

    if (np.diff(t) < 0).any():
        reading.notes.append("The rows were put in order of time.")
    if len(np.unique(t)) < len(t):
        reading.notes.append("Some times occur more than once. Each row counts as an observation of its own.")
    order = np.argsort(t, kind="stable")
    values = {name: column[order] for name, column in values.items()}
    return Observations(t[order], values, " and ".join(time_names), origin, tuple(reading.notes))


def read_observations(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    where: Mapping[str, str] | None = None,
    unreadable: str | None = None,
) -> Observations:
    """Counts from delimited text, xlsx or xls. An ambiguous file raises an error that names the option to give."""
    answers = {"time": time, "sheet": sheet, "decimal": decimal, "date_order": date_order, "unreadable": unreadable}
    answers |= {f"where:{name}": value for name, value in (where or {}).items()}
    reading = Reading({key: str(value) for key, value in answers.items() if value is not None})
    counts = read_table(read_bytes(path, MAX_BYTES), reading)
    for key in reading.answers.keys() - {question.key for question in reading.questions}:
        if key.startswith("where:"):
            raise PopdashError(
                f"{quoted(key[6:])} is not a column that tells experiments apart. Leave it out of where."
            )
    return counts
