"""Reads people's files: bounded in size, and in whatever encoding they were saved."""

import codecs
import os
import unicodedata
from pathlib import Path

from popdash.errors import PopdashError
from popdash.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp1253", "cp850", "cp932", "cp949", "gb18030"]


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise PopdashError(
            f"The file is larger than the limit of {limit / 1e6:g} MB. Keep only the part that is needed."
        )


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is not a path"
        raise PopdashError(f"Cannot read {quoted(path, 200)}: {reason}. Check the path.") from None
    check_size(len(content), limit)
    return content


def _oddities(text: str) -> int:
    """Counts what a wrong code page leaves: symbols and capitals inside words, and runs of accents."""
    count = 0
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if not letter.isascii():
            inside = before.isalpha() and after.isalpha()
            count += inside and not letter.isalpha() and letter not in "’–—·×"
            count += before.islower() and letter.isupper()
            count += not before.isascii() and not after.isascii() and "LATIN" in unicodedata.name(letter, "")
            count += letter in "ŠŽŸšžƒˆ˜†‡‹›„" and (before.isalpha() or after.isalpha())
    return count


def _legacy(content: bytes) -> str:
    """Detection is unreliable on a few accents, so Western text that reads well is taken as it is."""
    from charset_normalizer import from_bytes  # only old files need it

    western = content.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _oddities(western[:100_000]):
        return western
    candidates = [str(match) for match in from_bytes(content, cp_isolation=_LEGACY, threshold=1.0)]
    return min(candidates, key=lambda text: _oddities(text[:100_000]), default=western)


def decode(content: bytes) -> str:
    """Text with plain line ends."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    zeros = [content[offset:2000:2].count(0) for offset in (0, 1)]
    if encoding == "utf-8-sig" and max(zeros) > len(content[:2000]) / 4 and min(zeros) < max(zeros) / 8:
        encoding = "utf-16-le" if zeros[1] > zeros[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(encoding, errors="replace")
        # A stray byte does not make a file that is mostly good UTF-8 a legacy one.
        stray = text.count("\ufffd")
        if 0 not in content and sum(not letter.isascii() for letter in text[:200_000]) < 3 * stray:
            text = _legacy(content.removeprefix(codecs.BOM_UTF8))
    if "\0" in text.rstrip("\0"):
        raise PopdashError("The file is not text. Save it as plain text, preferably in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\0\x1a")
