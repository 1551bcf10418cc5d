"""Which column is time, and its values as numbers."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from popdash.observations.table import Reading

Floats = NDArray[np.float64]
_TIME_WORDS = """t time times year years yr date datetime timestamp day days week weeks month months hour hours minute
    minutes generation season jahr zeit datum tag woche année annee temps jour año ano fecha tiempo día dia anno jaar
    vuosi år rok"""
_DAY = timedelta(days=1)
_LONGEST_IN_DAYS = 3 * 366


def words_in(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_time_name(name: str) -> bool:
    """One word for time, perhaps with a unit in brackets. A lone capital T is more often a temperature."""
    words = words_in(re.sub(r"[(\[].*", "", name))
    return len(words) == 1 and words[0] in _TIME_WORDS.split() and name != "T"


def is_row_number(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and known[0] in (0, 1) and bool((np.diff(known) == 1).all())


def _likeness(values: Floats) -> int:
    """How much a column looks like time from its values alone."""
    known = values[np.isfinite(values)]
    if len(known) < 0.8 * len(values) or len(np.unique(known)) < 2:
        return 0
    steps, gaps = np.diff(known), np.diff(np.unique(known))
    even = len(gaps) > 1 and np.ptp(gaps) < 1e-6 * gaps.max()
    years = known.min() >= 1500 and known.max() <= 2200 and np.ptp(known) < 6 * len(known)
    if is_row_number(values):
        return 2
    return 3 if even or years else int((steps >= 0).all() or (steps <= 0).all())


def time_column(columns: Mapping[str, Floats], dated: list[str], reading: Reading) -> str:
    """By its name, or else by its values. Row numbers are time only if nothing else could be."""
    varied = [name for name, values in columns.items() if len(np.unique(values[np.isfinite(values)])) > 1]
    words = set(_TIME_WORDS.split())
    exactly = [name for name in varied if is_time_name(name)]
    loosely = [
        name
        for name in varied
        if words & set(words_in(name)) and "per" not in words_in(name) and _likeness(columns[name])
    ]
    best = max(varied, key=lambda name: _likeness(columns[name]), default=None)
    guess = next(iter([*dated, *exactly, *loosely]), best if best and _likeness(columns[best]) else None)
    if guess and guess not in (*dated, *exactly, *loosely) and "time" not in reading.answers:
        reading.notes.append(f"No column is named like a time, so {guess} was taken for it.")
    answers, cause = {name: name for name in [*dated, *columns]}, "No column looks like time."
    # Days and hours that tell the same time differently are no problem; two blocks side by side are.
    if not dated and len(exactly) > 1:
        first, second = (columns[name] for name in exactly[:2])
        twins = words_in(exactly[0])[0] == words_in(exactly[1])[0] and not np.array_equal(first, second, equal_nan=True)
        if twins or len(np.unique(first)) < len(np.unique(second)):
            guess, cause = None, f"Both {exactly[0]} and {exactly[1]} look like time, and all counts must share one."
    return reading.ask("time", "Time column", answers, guess, cause)


def calendar_columns(columns: Mapping[str, Floats]) -> list[str]:
    """The columns that a date is spread over: a year with a month and perhaps a day, or with a week."""
    found = {words_in(name)[0]: name for name in columns if len(words_in(name)) == 1}
    for part, most, further in (("month", 12, ["day"]), ("week", 53, [])):
        if "year" in found and part in found and np.nanmax(columns[found[part]], initial=0) <= most:
            return [found[each] for each in ("year", part, *further) if each in found]
    return []


def joined_date(year: float, part: float, day: float = 1, *, weekly: bool = False) -> datetime | None:
    try:
        return (datetime.fromisocalendar if weekly else datetime)(int(year), int(part), int(day))
    except (ValueError, OverflowError):
        return None


def coded_dates(name: str, values: Floats) -> list[datetime | None]:
    """Dates written as 20200131, 202001, or a spreadsheet's serial numbers. Empty if the values are not that."""
    known = values[np.isfinite(values)]
    if len(known) and 15e6 < known.min() <= known.max() < 22e6:
        moments = [joined_date(value // 10_000, value // 100 % 100, value % 100) for value in values.tolist()]
        return moments if sum(map(bool, moments)) == len(known) else []
    if len(known) and 150_000 < known.min() <= known.max() < 220_000:
        moments = [joined_date(value // 100, value % 100) for value in values.tolist()]
        return moments if sum(map(bool, moments)) == len(known) else []
    if len(known) and 3000 < known.min() <= known.max() < 80_000 and {"date", "datum", "fecha"} & set(words_in(name)):
        return [datetime(1899, 12, 30) + value * _DAY if np.isfinite(value) else None for value in values.tolist()]
    return []


def date_numbers(moments: list[datetime]) -> tuple[Floats, datetime | None]:
    """Days since the first, and that date; or over a long span years, and None."""
    origin = min(moments)
    if (max(moments) - origin) / _DAY <= _LONGEST_IN_DAYS:
        return np.array([(moment - origin) / _DAY for moment in moments]), origin

    def year(moment: datetime) -> float:
        first = datetime(moment.year, 1, 1)
        return moment.year + (moment - first) / (datetime(moment.year, 12, 31) - first + _DAY)

    return np.array(list(map(year, moments))), None
