"""An uploaded table on its way to the browser and back. It lives only there: the server keeps no copy."""

import base64
import zlib
from datetime import datetime

import numpy as np

from popdash.errors import PopdashError
from popdash.observations.table import MAX_COLUMNS, MAX_ROWS, Observations
from popdash.page import fields
from popdash.page.fields import Json
from popdash.solvers.codegen.native import Floats

_FLOAT = np.dtype("<f8")  # the same bytes on every server
_LONGEST_TIME_NAME = 250  # it becomes the title of an axis
_NOT_OURS = "The table is not one that this page read. Upload the file again."


def upload_name(content: bytes) -> str:
    """The name under which a browser keeps a table. The same file always gets the same one."""
    return f"upload-{zlib.crc32(content):08x}"


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype(_FLOAT).tobytes()).decode()


def packed_counts(counts: Observations) -> Json:
    return {
        "t": _packed(counts.t),
        "names": list(counts.columns),
        "columns": {column: _packed(values) for column, values in counts.columns.items()},
        "time_name": counts.time_name,
        "origin": counts.origin.isoformat() if counts.origin else None,
        "dates_as_years": counts.dates_as_years,
    }


def _unpacked(text: object) -> Floats:
    content = fields.binary(fields.text(text))
    whole_numbers = len(content) // _FLOAT.itemsize
    values = np.frombuffer(content[: whole_numbers * _FLOAT.itemsize], _FLOAT).astype(float)
    if len(values) > MAX_ROWS or (np.abs(values) > fields.LARGEST).any():
        raise PopdashError(_NOT_OURS)
    return values


def _origin(text: object) -> datetime | None:
    if not text:
        return None
    try:
        return datetime.fromisoformat(fields.text(text)).replace(tzinfo=None)
    except ValueError:
        raise PopdashError(_NOT_OURS) from None


def unpacked_counts(attached: Json) -> Observations:
    """Of the columns, a request carries only those in use. The others are empty."""
    t = _unpacked(attached.get("t"))
    names = attached.get("names")
    carried = {name: _unpacked(text) for name, text in fields.as_mapping(attached.get("columns", {})).items()}
    times_in_order = np.isfinite(t).all() and (np.diff(t) >= 0).all()
    lengths_agree = all(len(column) == len(t) for column in carried.values())
    if not (isinstance(names, list) and times_in_order and lengths_agree):
        raise PopdashError(_NOT_OURS)
    empty = {fields.text(name): np.full(len(t), np.nan) for name in names[:MAX_COLUMNS]}
    time_name = fields.text(attached.get("time_name", ""))[:_LONGEST_TIME_NAME]
    origin = _origin(attached.get("origin"))
    return Observations(t, empty | carried, time_name, origin, dates_as_years=attached.get("dates_as_years") is True)
