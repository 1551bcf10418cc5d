"""The QR code of a link."""

from popdash.errors import PopdashError
from popdash.web.components import Json

_LONGEST = 1800  # bytes; denser codes do not scan from across a room


def qr_code(address: str) -> Json:
    """An SVG path, one unit for each module."""
    import segno  # only sharing needs it

    if not 0 < len(address.encode()) <= _LONGEST:
        raise PopdashError("This link is too long for a QR code. Copy it instead, or remove its pins and comments.")
    rows = segno.make_qr(address, error="l").matrix
    path = "".join(f"M{x},{y}h1v1h-1z" for y, row in enumerate(rows) for x, dark in enumerate(row) if dark)
    return {"path": path, "size": len(rows)}
