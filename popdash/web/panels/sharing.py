"""The QR code of a link."""

from popdash.errors import PopdashError
from popdash.web.components import Json

_LONGEST = 1800  # bytes; denser codes do not scan from across a room


def qr_code(address: str) -> Json:
    """An SVG path with a unit square for each dark cell."""
    import segno  # only sharing needs it

    if not 0 < len(address.encode()) <= _LONGEST:
        raise PopdashError("This link is too long for a QR code. Copy it instead, or remove its pins and comments.")
    # A screen gets no smudges, so the lowest level of error correction will do. It has the largest cells.
    rows = segno.make_qr(address, error="l").matrix
    squares = []
    for y, row in enumerate(rows):
        squares += [f"M{x},{y}h1v1h-1z" for x, is_dark in enumerate(row) if is_dark]
    return {"path": "".join(squares), "size": len(rows)}
