"""What the page shows about a table that was read: a preview, notes, and menus where it was ambiguous."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from dash import html

from popdash.errors import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import Ambiguous, Observations, Question, Reading
from popdash.page import fields
from popdash.page.uploads import packed_counts, upload_name
from popdash.web.components import Json, choice, plain, table
from popdash.wording import number

_FIRST_ROWS = 5


def _time(counts: Observations, row: int) -> str:
    if counts.origin:
        return f"{counts.origin + timedelta(days=counts.t[row]):%Y-%m-%d}"
    return f"{counts.t[row]:.7g}"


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


def read_upload(content: bytes, name: str, answers: Mapping[str, object]) -> Json:
    """The table for the browser to keep, if it could be read, and what to show about the reading."""
    reading = Reading({key: fields.text(value) for key, value in answers.items()})
    try:
        counts = read_table(content, reading)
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
