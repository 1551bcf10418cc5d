"""An uploaded table. The server reads it and hands it back: it lives only in the visitor's browser."""

import base64
import zlib
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from dash import html

from popdash.errors import PopdashError
from popdash.observations.reader import read_table
from popdash.observations.table import MAX_COLUMNS, MAX_ROWS, Ambiguous, Observations, Question, Reading
from popdash.page import fields
from popdash.solvers.codegen.native import Floats
from popdash.web.components import Json, choice, plain, table
from popdash.wording import number

_PREVIEW_ROWS = 5


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def _unpacked(text: object) -> Floats:
    content = fields.binary(fields.text(text))
    values = np.frombuffer(content[: len(content) // 8 * 8], "<f8").astype(float)
    if len(values) > MAX_ROWS or (np.abs(values) > fields.LARGEST).any():
        raise PopdashError("The table is not one that this page read. Upload the file again.")
    return values


def attached_counts(attached: Json) -> Observations:
    """Of the columns, a request carries only those in use. The others are empty."""
    t, names = _unpacked(attached.get("t")), attached.get("names")
    values = {name: _unpacked(text) for name, text in fields.as_mapping(attached.get("columns", {})).items()}
    try:
        origin = (
            datetime.fromisoformat(fields.text(attached["origin"])).replace(tzinfo=None)
            if attached.get("origin")
            else None
        )
    except ValueError:
        names = None
    sound = isinstance(names, list) and np.isfinite(t).all() and (np.diff(t) >= 0).all()
    if not sound or not isinstance(names, list) or any(len(column) != len(t) for column in values.values()):
        raise PopdashError("The table is not one that this page read. Upload the file again.")
    columns = {fields.text(name): np.full(len(t), np.nan) for name in names[:MAX_COLUMNS]}
    return Observations(t, columns | values, fields.text(attached.get("time_name", ""))[:250], origin)


def preview(counts: Observations, title: str, open_at_first: bool = True) -> html.Details:
    """What was read: the first rows and the last."""

    def time(value: float) -> str:
        return f"{counts.origin + timedelta(days=value):%Y-%m-%d}" if counts.origin else f"{value:.7g}"

    shown = sorted({*range(min(_PREVIEW_ROWS, len(counts.t))), len(counts.t) - 1})
    rows = [
        [
            time(counts.t[row]),
            *("–" if np.isnan(each[row]) else number(each[row], 7) for each in counts.columns.values()),
        ]
        for row in shown
    ]
    rows[-1:-1] = [["⋮"]] * (len(counts.t) > len(shown))
    summary = f"{title}: {len(counts.t):,} rows, from {time(counts.t[0])} to {time(counts.t[-1])}"
    return html.Details(
        [html.Summary(summary), table("As read", [counts.time_name, *counts.columns], rows)], open=open_at_first
    )


def _menu(question: Question) -> Any:
    options = ({} if question.chosen else {"": "Choose…"}) | dict(question.answers)
    return choice(question.key, question.title, options, action="answer", shown=question.chosen)


def read_upload(content: bytes, name: str, answers: Mapping[str, object]) -> Json:
    """The table for the browser to keep, if it could be read, and what to show about the reading."""
    reading, found = Reading({key: fields.text(value) for key, value in answers.items()}), None
    try:
        counts = read_table(content, reading)
        shown: list[Any] = [preview(counts, name), *(html.P(note, className="muted") for note in counts.notes)]
        found = {
            "t": _packed(counts.t),
            "names": list(counts.columns),
            "columns": {column: _packed(values) for column, values in counts.columns.items()},
            "time_name": counts.time_name,
            "origin": counts.origin and counts.origin.isoformat(),
        }
    except PopdashError as error:
        cause = error.cause if isinstance(error, Ambiguous) else error
        shown = [html.P(f"{name}: {cause}", className="problem", role="alert")]
    menus = html.Div([_menu(question) for question in reading.questions], className="row")
    return {"id": f"upload-{zlib.crc32(content):08x}", "table": found, "shown": plain([*shown, menus])}
