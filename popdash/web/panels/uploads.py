"""What the page shows about a table that was read: a preview, notes, and menus where it was ambiguous."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html

from popdash.errors import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import Ambiguous, Observations, Question, Reading
from popdash.observations.time_scale import has_clock, has_dates, seconds_since_1970
from popdash.page import fields
from popdash.page.uploads import packed_counts, upload_name
from popdash.web.components import Json, choice, plain, table
from popdash.wording import number

_FIRST_ROWS = 5
_MOST_ANSWERS = 6  # each one that is forgotten costs a new reading of the file


def _time(counts: Observations, row: int) -> str:
    if not has_dates(counts):
        return f"{counts.t[row]:.7g}"
    moment = np.datetime64(round(seconds_since_1970(counts, counts.t)[row]), "s")
    return str(np.datetime_as_string(moment, unit="m" if has_clock(counts) else "D")).replace("T", " ")


def _cells(counts: Observations, row: int) -> list[str]:
    values = [column[row] for column in counts.columns.values()]
    return [_time(counts, row), *("–" if np.isnan(value) else number(value, 7) for value in values)]


def preview(counts: Observations, title: str, open_at_first: bool = True) -> html.Details:
    """What was read: the first rows and the last."""
    last = len(counts.t) - 1
    rows = [_cells(counts, row) for row in range(min(_FIRST_ROWS, last))]
    if last > _FIRST_ROWS:
        rows.append(["⋮"])
    rows.append(_cells(counts, last))
    summary = f"{title}: {len(counts.t):,} rows, from {_time(counts, 0)} to {_time(counts, last)}"
    as_read = table("As read", [counts.time_name, *counts.columns], rows)
    return html.Details([html.Summary(summary), as_read], open=open_at_first)


def _menu(question: Question) -> Any:
    options = dict(question.answers)
    if not question.chosen:
        options = {"": "Choose…", **options}
    return choice(question.key, question.title, options, action="answer", shown=question.chosen)


def _read(content: bytes, reading: Reading) -> Observations:
    """An answer that is no longer on offer is forgotten: it was stored earlier, or another answer has outdated it."""
    while True:
        try:
            return read_table(content, reading)
        except Ambiguous as error:
            if error.question.key not in reading.answers or len(reading.answers) > _MOST_ANSWERS:
                raise
            reading.answers = {key: answer for key, answer in reading.answers.items() if key != error.question.key}
            reading.questions, reading.notes = [], []


def read_upload(content: bytes, name: str, answers: Mapping[str, object]) -> Json:
    """The table for the browser to keep, if it could be read, and what to show about the reading."""
    reading = Reading({key: fields.text(value) for key, value in answers.items()})
    try:
        counts = _read(content, reading)
    except PopdashError as error:
        # An ambiguity's remedy is among the menus, so only its cause is put in words.
        cause = error.cause if isinstance(error, Ambiguous) else error
        shown: list[Any] = [html.P(f"{name}: {cause}", className="problem", role="alert")]
        packed = None
    else:
        shown = [preview(counts, name), *(html.P(note, className="muted") for note in counts.notes)]
        packed = packed_counts(counts)
    menus = html.Div([_menu(question) for question in reading.questions], className="row")
    return {"id": upload_name(content), "table": packed, "shown": plain([*shown, menus])}
