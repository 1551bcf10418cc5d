"""The QR code of a link."""

import re

from popdash.errors import PopdashError
from popdash.web.components import Json

# Version 31 has 141 squares a side. A denser code is hard to scan even from nearby.
_DENSEST_VERSION = 31
_MOST_CHARACTERS = 3000  # more than that version holds
# Each part of a code is written in the tightest way that all its characters allow.
# A part costs about two bytes, so it pays only for a long run of capitals and digits.
_PACKED_PART = re.compile(r"([A-Z2-7]{12,})")
_TOO_LONG = "This link is too long for a QR code. Copy it instead, or remove its pins and comments."


def qr_code(address: str) -> Json:
    """An SVG path with a unit square for each dark cell."""
    import segno  # only sharing needs it

    if not 0 < len(address) <= _MOST_CHARACTERS:
        raise PopdashError(_TOO_LONG)
    parts = [part for part in _PACKED_PART.split(address) if part]
    try:
        # A screen gets no smudges, so the lowest level of error correction will do. It has the largest cells.
        code = segno.make_qr(parts, error="l")  # type: ignore[arg-type]
    except segno.DataOverflowError:
        raise PopdashError(_TOO_LONG) from None
    if int(code.version) > _DENSEST_VERSION:
        raise PopdashError(_TOO_LONG)
    squares = []
    for y, row in enumerate(code.matrix):
        squares += [f"M{x},{y}h1v1h-1z" for x, is_dark in enumerate(row) if is_dark]
    return {"path": "".join(squares), "size": len(code.matrix)}
