"""The ways in which a date or a clock time is written in one cell."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "jan january januar janvier enero",
    "feb february februar février febrero",
    "mar march mär märz mrz mars marzo",
    "apr april avril abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juillet julio",
    "aug august août agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember décembre diciembre",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
# Collectors' labels give the month in Roman numerals, as in 12.vi.1998.
_ROMAN_MONTHS = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]

_CLOCK = re.compile(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?(?:([ap])\.?m\.?)?")
_ISO_DATE = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_ZONE = r"(?:z|utc|gmt|[-+][0-9:]+)"
_DATE_AND_CLOCK = re.compile(rf"{_WEEKDAY}(.+?)(?:,?[ t]+([0-9]{{1,2}}:[0-9:.]+ ?(?:[ap]m)?) ?({_ZONE})?)?")
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[^\W\d_]{3,10})\.?"
_YEAR = r"'?(?P<year>[0-9]{4}|[0-9]{2})"


class Form(Enum):
    PLAIN = auto()  # each part is known for what it is, though the year or the day may be absent
    NUMBERS = auto()  # 01/02/03 or 01/02: the order of the parts is open
    MONTH_AND_NUMBER = auto()  # May 10: a day, or a year


_PATTERNS = [
    (form, re.compile(pattern))
    for form, pattern in (
        (Form.PLAIN, r"(?P<year>[0-9]{4})(?P<mark>[-/.])(?P<month>[0-9]{1,2})(?P=mark)(?P<day>[0-9]{1,2})"),
        (Form.PLAIN, r"(?P<year>[0-9]{4})[-/](?P<month>[0-9]{1,4})"),  # or a season
        (Form.PLAIN, r"(?P<month>[0-9]{1,2})[-/](?P<year>[0-9]{4})"),
        (Form.NUMBERS, r"(?P<day>[0-9]{1,2})(?P<mark>[-/.])(?P<month>[0-9]{1,2})(?P=mark)(?P<year>[0-9]{1,4})"),
        (Form.NUMBERS, r"(?P<day>[0-9]{1,2})(?P<mark>/)(?P<month>[0-9]{1,2})"),
        (Form.NUMBERS, r"(?P<day>[0-9]{1,2})(?P<mark>\.)(?P<month>[0-9]{1,2})\."),
        (Form.MONTH_AND_NUMBER, rf"{_MONTH}(?P<mark>[- ])[- ]*(?P<day>[0-9]{{2}})"),
        (Form.PLAIN, rf"{_DAY}[-./ ]*{_MONTH}(?:[-/, ]*{_YEAR})?"),
        (Form.PLAIN, rf"{_MONTH}[- ]+{_DAY}(?:[-, ]+{_YEAR})?"),
        (Form.PLAIN, rf"{_MONTH}[- ]+{_YEAR}"),
        (Form.PLAIN, rf"(?P<year>[0-9]{{4}})[-/ ]{_MONTH}(?:[-/ ]{_DAY})?"),
        (Form.PLAIN, rf"{_DAY}[-./](?P<roman>[ivx]{{1,4}})[-./]{_YEAR}"),
    )
]


class Spelled(NamedTuple):
    """A date's parts as written. Where their order is open they stand as if the day came first."""

    form: Form
    day: int
    month: int
    year: str  # its length matters, and it may be empty
    mark: str
    hours: float
    zone: str


def hours_in(text: str) -> float | None:
    """Of a clock time or a duration, such as 2:30 pm or 36:00:00."""
    found = _CLOCK.fullmatch(text.lower().strip())
    if not found:
        return None
    hours = int(found[1])
    if found[4] and hours <= 12:
        hours %= 12
        if found[4] == "p":
            hours += 12
    return hours + int(found[2]) / 60 + float(found[3] or 0) / 3600


def _month(parts: dict[str, str]) -> int | None:
    if "roman" in parts:
        return _ROMAN_MONTHS.index(parts["roman"]) + 1 if parts["roman"] in _ROMAN_MONTHS else None
    if parts["month"].isascii() and parts["month"].isdigit():
        return int(parts["month"])
    return MONTHS.get(parts["month"])


@lru_cache(maxsize=4096)  # each cell is looked at several times
def spelled_date(text: str) -> Spelled | None:
    if iso := _ISO_DATE.fullmatch(text):  # the commonest form, and far quicker to tell
        return Spelled(Form.PLAIN, int(iso[3]), int(iso[2]), iso[1], "-", 0.0, "")
    whole = _DATE_AND_CLOCK.fullmatch(text.lower())
    if not whole:
        return None
    hours = hours_in(whole[2] or "0:00")
    for form, pattern in _PATTERNS:
        if found := pattern.fullmatch(whole[1]):
            parts = found.groupdict("")
            month = _month(parts)
            if month is None or hours is None:
                return None
            day = int(parts.get("day") or 1)
            return Spelled(form, day, month, parts.get("year", ""), parts.get("mark", ""), hours, whole[3] or "")
    return None
