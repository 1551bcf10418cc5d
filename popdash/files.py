"""Reads people's files: bounded in size, and in whatever encoding they were saved."""

import codecs
import os
import re
import unicodedata
from collections.abc import Set
from pathlib import Path

from popdash.errors import PopdashError
from popdash.wording import quoted

# A byte order mark at the start of a file names its encoding. UTF-32's begins like UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The code pages in which older spreadsheets save: Western, Central European, Cyrillic, Greek, DOS and East Asian.
_LEGACY = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp1253", "cp850", "cp932", "cp949", "gb18030"]
_CODE_PAGES_BY_WORD = [*_LEGACY, "big5"]
_UNREADABLE = "\ufffd"  # what a decoder puts in place of bytes that make no sense to it
_LONGEST_PATH_SHOWN = 200

# How much of a file is looked at. The start is enough to tell, and a large file stays quick.
_BYTES_FOR_UTF16 = 2000
_LETTERS_FOR_UTF8 = 200_000
_LETTERS_FOR_CODE_PAGE = 100_000

# In UTF-16 every other byte of Latin text is zero. That is half of all bytes, and we ask for a quarter.
_LEAST_SHARE_OF_ZEROS = 1 / 4
# The zeros also keep to one side of each pair, while those of a binary file fall on both.
_LEAST_LOPSIDEDNESS = 8
# A stray byte does not make a good UTF-8 file a legacy one, in which hardly any accent would decode.
_GOOD_LETTERS_PER_STRAY = 2

_PUNCTUATION_INSIDE_WORDS = "’–—·×"
_MISREAD_ACCENTS = "ŠŽŸšžƒˆ˜†‡‹›„"  # how accented letters from a Mac or from DOS look in Windows' code page


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise PopdashError(
            f"The file is larger than the limit of {limit / 1e6:g} MB. Keep only the part that is needed."
        )


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)  # one byte more tells that the file is too large
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is not a path"
        raise PopdashError(f"Cannot read {quoted(path, _LONGEST_PATH_SHOWN)}: {reason}. Check the path.") from None
    check_size(len(content), limit)
    return content


def _oddities(text: str) -> int:
    """Counts what a wrong code page leaves: symbols and capitals inside words, and runs of accents."""
    text = text[:_LETTERS_FOR_CODE_PAGE]
    count = 0
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if letter.isascii():
            continue
        inside_word = before.isalpha() and after.isalpha()
        beside_word = before.isalpha() or after.isalpha()
        symbol_inside = inside_word and not letter.isalpha() and letter not in _PUNCTUATION_INSIDE_WORDS
        capital_inside = before.islower() and letter.isupper()
        run_of_accents = not before.isascii() and not after.isascii() and "LATIN" in unicodedata.name(letter, "")
        misread_accent = beside_word and letter in _MISREAD_ACCENTS
        count += sum([symbol_inside, capital_inside, run_of_accents, misread_accent])
    return count


def _with_expected_word(content: bytes, expected: Set[str]) -> str | None:
    """A few Chinese characters are valid Korean or Western text too. A word that makes sense tells which they are."""
    for code_page in _CODE_PAGES_BY_WORD:
        try:
            text = content.decode(code_page)
        except UnicodeDecodeError:
            continue
        words = re.findall(r"[^\W\d_]+", text[:_LETTERS_FOR_CODE_PAGE].lower())
        if any(word in expected and not word.isascii() for word in words):
            return text
    return None


def _legacy(content: bytes) -> str:
    """Detection is unreliable on a few accents, so Western text that reads well is taken as it is."""
    from charset_normalizer import from_bytes  # only old files need it

    western = content.decode("cp1252", errors="replace")
    if _UNREADABLE not in western and not _oddities(western):
        return western
    # A threshold of 1 keeps every code page that can decode the file at all. We choose among them ourselves.
    candidates = [str(match) for match in from_bytes(content, cp_isolation=_LEGACY, threshold=1.0)]
    return min(candidates, key=_oddities, default=western)


def _unicode_encoding(content: bytes) -> str:
    """The encoding that the file names, or UTF-16 if its zero bytes give that away, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_BYTES_FOR_UTF16]
    zeros_first = head[0::2].count(0)
    zeros_second = head[1::2].count(0)
    fewer, more = sorted([zeros_first, zeros_second])
    if more > _LEAST_SHARE_OF_ZEROS * len(head) and more > _LEAST_LOPSIDEDNESS * fewer:
        return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"
    return "utf-8-sig"


def _is_mostly_unicode(text: str) -> bool:
    """Whether the letters beyond ASCII that were decoded well outnumber those that were not."""
    stray = text.count(_UNREADABLE)
    beyond_ascii = sum(not letter.isascii() for letter in text[:_LETTERS_FOR_UTF8])
    return beyond_ascii - stray >= _GOOD_LETTERS_PER_STRAY * stray


def is_guessed(content: bytes) -> bool:
    """Whether the file is not sound Unicode, so that `decode` may have got some letters wrong."""
    try:
        content.decode(_unicode_encoding(content))
    except UnicodeDecodeError:
        return True
    return False


def decode(content: bytes, expected: Set[str] = frozenset()) -> str:
    """Text with plain line ends. `expected` holds words, in lower case, that such a file often has."""
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(encoding, errors="replace")
        has_zero_bytes = 0 in content  # which text in a legacy code page never has
        if not has_zero_bytes and not _is_mostly_unicode(text):
            unmarked = content.removeprefix(codecs.BOM_UTF8)
            text = _with_expected_word(unmarked, expected) or _legacy(unmarked)
    if "\0" in text.rstrip("\0"):
        raise PopdashError("The file is not text. Save it as plain text, preferably in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "")  # byte order marks, also from the middle of files that were joined
    return text.rstrip("\0\x1a")  # padding, and DOS's mark for the end of a file
