"""`read_observations`: from a file to times and counts, asking where the file is ambiguous."""

import os
from collections.abc import Mapping

import numpy as np

from popdash.errors import PopdashError
from popdash.files import check_size, read_bytes
from popdash.observations.cells import Kind, cell_text, kind_of
from popdash.observations.columns import Columns, distinct_count, is_row_number, known, sort_columns
from popdash.observations.gaps import readable_names, without_sentinels
from popdash.observations.groups import MOST_GROUPS, Labelled, one_experiment
from popdash.observations.headers import LONGEST_NAME
from popdash.observations.labels import labels_of
from popdash.observations.layout import find_grid
from popdash.observations.names import GROUP_WORDS, ROW_NUMBER_WORDS, SPECIES_WORDS, bare, has_word, words_in
from popdash.observations.series import Series, united
from popdash.observations.sheets import read_rows
from popdash.observations.table import MAX_BYTES, Floats, Observations, Reading, first_few
from popdash.observations.time_scale import scale_for
from popdash.observations.times import Timing, choose_times
from popdash.wording import quoted

_NO_COUNTS = "The table has times but no column of counts. Add one, or choose another time column."


def _without_row_numbers(timing: Timing, columns: Columns, reading: Reading) -> Timing:
    """A lone column of counts is kept, even if it runs 1, 2, 3."""
    counts = list(timing.counts)
    for name in timing.counts:
        # R calls the column of row names X when it reads its own files back.
        fits_by_name = name in columns.grid.unnamed or "".join(words_in(name)) in ROW_NUMBER_WORDS or name == "X"
        if fits_by_name and len(counts) > 1 and is_row_number(columns.numeric[name]):
            reading.note(f"Left out for only numbering the rows: {name}.")
            counts.remove(name)
    if not counts:
        raise PopdashError(_NO_COUNTS)
    return timing._replace(counts=counts)


def _with_dittos(timing: Timing, t: Floats, columns: Columns, reading: Reading) -> Floats:
    """With a row for each species or site, the time is often written only on the first row of a visit."""
    cells = columns.grid.columns[timing.source.columns[-1]]
    blank = [row for row in np.flatnonzero(np.isnan(t)).tolist() if row > 0 and cells[row] == ""]
    for name in columns.labels:
        labels = columns.grid.columns[name]
        rows = [row for row in blank if labels[row] not in ("", labels[row - 1])]
        # A label that comes back is no remark, and no total at the end.
        if has_word(name, SPECIES_WORDS | GROUP_WORDS) and len({labels[row] for row in rows}) < len(rows):
            reading.note(f"Where {timing.source.name} is blank, the one above it holds.")
            filled = t.copy()
            for row in rows:
                filled[row] = filled[row - 1]
            return filled
    return t


def _refuse_line_list(timing: Timing, t: Floats) -> None:
    """A row for each patient has dates and ages, which would pass for times and counts."""
    if [bare(name) for name in timing.counts] == ["age"] and distinct_count(t) < len(known(t)):
        raise PopdashError("The table seems to list cases one by one, with their ages. Count the cases at each time.")


def _timed_rows(timing: Timing, t: Floats, columns: Columns, reading: Reading) -> list[int]:
    """Rows without a time are totals or notes at the end. Among the others, one with counts is a slip."""
    grid, timed = columns.grid, np.flatnonzero(np.isfinite(t))
    if len(timed) < 2:
        raise PopdashError(f"{timing.source.name} holds fewer than two times. Choose another time column, or add rows.")
    has_counts = np.isfinite([columns.numeric[name] for name in timing.counts]).any(axis=0)
    left_out = np.flatnonzero(np.isnan(t) & has_counts)
    for row in left_out[left_out < timed[-1]]:
        cells = [grid.columns[name][row] for name in timing.source.columns]
        if kind_of(cells[0]) is not Kind.MISSING:
            written = quoted(" ".join(map(cell_text, cells)).strip())
            raise PopdashError(f"Line {grid.lines[row]}: {written} is not a time. Correct it.")
    if len(left_out):
        reading.note(f"Left out for having no time: line {first_few(grid.lines[row] for row in left_out)}.")
    return timed.tolist()


def _labelled(timing: Timing, t: Floats, rows: list[int], columns: Columns, reading: Reading) -> Labelled:
    t = t[rows]
    counts = {name: columns.numeric[name][rows] for name in timing.counts}
    # Only where time stands still or goes back can a column of numbers be telling experiments apart.
    has_one_run = bool((np.diff(t) > 0).all())
    labels = {}
    for name, cells in columns.grid.columns.items():
        has_few_values = name in counts and not has_one_run and 1 < distinct_count(counts[name]) <= MOST_GROUPS
        is_label = name in columns.labels and name not in timing.source.columns
        if is_label or has_few_values or f"where:{name}" in reading.answers:
            labels[name] = labels_of(name, [cells[row] for row in rows], t, reading)
    days = t
    if timing.source.ends_in_clock:
        dates = zip(*(map(cell_text, columns.grid.columns[name]) for name in timing.source.columns[:-1]), strict=True)
        written = [" ".join(parts)[:LONGEST_NAME] for parts in dates]
        days = np.unique(written, return_inverse=True)[1][rows].astype(float)
    return Labelled(t, days, counts, labels)


def _in_order(series: Series, is_one_series: bool, reading: Reading) -> Series:
    if is_one_series and (np.diff(series.t) < 0).any():
        reading.note("The rows were put in order of time.")
    if len(np.unique(series.t)) < len(series.t):
        reading.note("Some times occur more than once. Each row counts as an observation of its own.")
    order = np.argsort(series.t, kind="stable")
    return Series(series.t[order], {name: values[order] for name, values in series.counts.items()})


def _note_unused(columns: Columns, used: set[str], reading: Reading) -> None:
    spacers = columns.grid.unnamed.intersection(columns.empty)
    unused = [name for name in columns.grid.columns if name not in columns.numeric and name not in used | spacers]
    if unused:
        reading.note(f"Left out for holding no counts: {'; '.join(unused)}.")


def read_table(content: bytes, reading: Reading) -> Observations:
    check_size(len(content), MAX_BYTES)
    found, delimiter = read_rows(content, reading)
    columns = sort_columns(find_grid(found, delimiter, reading), delimiter, reading)
    timings = [_without_row_numbers(timing, columns, reading) for timing in choose_times(columns, reading)]
    moments = [timing.source.read(reading) for timing in timings]
    scale = scale_for([moment for own in moments for moment in own], reading)
    times = [scale.numbers(own) for own in moments]
    if len(timings) == 1:
        _refuse_line_list(timings[0], times[0])
        times = [_with_dittos(timings[0], times[0], columns, reading)]

    rows = [_timed_rows(timing, t, columns, reading) for timing, t in zip(timings, times, strict=True)]
    rows_of = {name: own for timing, own in zip(timings, rows, strict=True) for name in timing.counts}
    readable = readable_names(columns, rows_of, reading)
    parts, used = [], set[str]()
    for timing, t, own_rows in zip(timings, times, rows, strict=True):
        timing = timing._replace(counts=[name for name in timing.counts if name in readable])
        table = _labelled(timing, t, own_rows, columns, reading)
        parts.append(one_experiment(table, reading))
        used |= {*table.used, *timing.source.columns}
    series = _in_order(united(parts), len(parts) == 1, reading)
    if not series.counts:
        raise PopdashError(_NO_COUNTS)
    counts = without_sentinels(series.counts, reading)
    _note_unused(columns, used, reading)
    return Observations(
        series.t, counts, timings[0].source.name, scale.origin, tuple(reading.notes), scale.dates_as_years
    )


def read_observations(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    where: Mapping[str, str | float] | None = None,
    unreadable: str | None = None,
    sentinels: str | None = None,
) -> Observations:
    """Counts from delimited text, xlsx or xls. An ambiguous file raises an error that names the option to give."""
    answers: dict[str, object] = {"time": time, "sheet": sheet, "decimal": decimal, "date_order": date_order}
    answers |= {"unreadable": unreadable, "sentinels": sentinels}
    answers |= {f"where:{name}": value for name, value in (where or {}).items()}
    reading = Reading({key: str(value) for key, value in answers.items() if value is not None})
    counts = read_table(read_bytes(path, MAX_BYTES), reading)
    for key in reading.answers.keys() - {question.key for question in reading.questions}:
        option, _, name = key.partition(":")
        if option == "where":
            raise PopdashError(f"{quoted(name)} is not a column that tells experiments apart. Leave it out of where.")
    return counts
