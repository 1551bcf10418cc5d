"""The packing of a compact link: text, deflated, with a checksum, in base 32.

Deflate writes a repeat as a short reference to the earlier text. Here it starts out with a phrase book, which holds
links to the scenarios. A link that resembles one takes a few bytes, and yet spells out every value.

The phrase book is part of the link format. Never edit it, not even when a scenario changes: a new book needs a new
version of the format.
"""

import base64
import zlib
from functools import cache
from pathlib import Path

from popdash.errors import PopdashError

_BARE_DEFLATE = -zlib.MAX_WBITS  # without zlib's own frame, which would add ten bytes
_CHECKSUM_BYTES = 4
_BASE_32_GROUP = 8  # characters; a last group that is shorter is filled up with =
_DAMAGED = "The link is cut short or mistyped, so none of it was opened. Ask for it again."


@cache
def phrase_book() -> bytes:
    # Read as text, so that it is the same where a checkout has changed the ends of lines.
    return Path(__file__).with_name("link_phrases_2.txt").read_text(encoding="utf-8").encode()


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "big")


def pack(text: str) -> str:
    """Only capitals and digits, which a QR code holds in 5.5 bits each where other characters take 8."""
    content = text.encode()
    deflater = zlib.compressobj(wbits=_BARE_DEFLATE, zdict=phrase_book())
    deflated = deflater.compress(content) + deflater.flush()
    return base64.b32encode(deflated + _checksum(content)).decode().rstrip("=")


def unpack(packed: str, most_bytes: int) -> str:
    """A few bytes can inflate to a thousand times as many, so inflating stops just past `most_bytes`."""
    padding = "=" * (-len(packed) % _BASE_32_GROUP)
    inflater = zlib.decompressobj(wbits=_BARE_DEFLATE, zdict=phrase_book())
    try:
        content = inflater.decompress(base64.b32decode(packed + padding, casefold=True), most_bytes + 1)
    except (ValueError, zlib.error):
        raise PopdashError(_DAMAGED) from None
    if len(content) > most_bytes:
        raise PopdashError("The link holds more than any model needs, so it was not opened. Ask for the model file.")
    if not inflater.eof or inflater.unused_data != _checksum(content):
        raise PopdashError(_DAMAGED)
    return content.decode(errors="replace")
