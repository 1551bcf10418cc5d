"""The ways in which a table could tell the time: one column, or several that belong together."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from popdash.observations import names
from popdash.observations.cells import cell_text
from popdash.observations.columns import Columns, distinct_count, is_in_order, known
from popdash.observations.dates import Moment, read_dates, whole_years
from popdash.observations.names import YEAR_RANGE
from popdash.observations.spellings import MONTHS
from popdash.observations.table import Floats, Reading
from popdash.observations.weeks import first_days

_SERIAL_ZERO = datetime(1899, 12, 30)  # from which spreadsheets count their days
_SERIAL_RANGE = (3000, 80_000)  # 1908 to 2119
_MONTH_NAMES = {month: name for name, month in reversed(MONTHS.items())}
_OTHER_UNIT = re.compile(r"[(\[](?:min|s|d|w|y)", re.IGNORECASE)  # as in "Time (days)"
_COUNTED_TIME = re.compile(r"([^\W\d_]+)[ _]?([0-9]{1,9}(?:\.[0-9]+)?)")


class Source(NamedTuple):
    """`read` gives a moment for each row. It may ask about the dates, so it is called only when needed."""

    columns: tuple[str, ...]
    read: Callable[[Reading], Sequence[Moment]]
    ends_in_clock: bool = False

    @property
    def name(self) -> str:
        return " and ".join(self.columns)


def _as_moments(values: Floats) -> list[Moment]:
    return [value if np.isfinite(value) else None for value in values.tolist()]


def _all_within(values: Floats, low: float, high: float) -> bool:
    values = known(values)
    return len(values) > 0 and bool(low <= values.min() and values.max() <= high)


def _filled_down(values: Floats) -> Floats:
    """A year or a day is often written only where it changes."""
    last_given = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return values[last_given]


def _date(year: float, month: float, day: float = 1) -> datetime | None:
    try:
        return datetime(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def _quarter(year: float, quarter: float) -> datetime | None:
    return _date(year, 3 * quarter - 2)


def _biweek(year: float, biweek: float) -> datetime | None:
    return _day_of_year(year, 14 * biweek - 13)


def _day_of_year(year: float, day: float) -> datetime | None:
    try:
        return datetime(int(year), 1, 1) + timedelta(days=day - 1)
    except (ValueError, OverflowError):
        return None


def coded_dates(name: str, values: Floats) -> list[Moment]:
    """Dates written as 20200131, 202001, or a spreadsheet's serial numbers. Empty if the values are not that."""
    first, last = YEAR_RANGE
    moments: list[Moment] = []
    if _all_within(values, first * 10_000, last * 10_000):
        moments = [_date(value // 10_000, value // 100 % 100, value % 100) for value in values.tolist()]
    elif _all_within(values, first * 100, last * 100):
        moments = [_date(value // 100, value % 100) for value in values.tolist()]
    elif _all_within(values, *_SERIAL_RANGE) and names.has_word(name, names.DATE_WORDS):
        moments = [_SERIAL_ZERO + timedelta(days=value) if value > 0 else None for value in values.tolist()]
    return moments if sum(map(bool, moments)) == len(known(values)) else []


def _passes_a_century(years: Floats) -> bool:
    """Such as 98, 99, 0, 1."""
    years = known(years)
    falls = np.flatnonzero(np.diff(years) < 0)
    if len(falls) != 1 or not _all_within(years, 0, 99) or (years % 1).any():
        return False
    return bool(years[-1] < years[0] and years[falls[0]] - years[falls[0] + 1] > 80)


def _over_new_year(name: str, values: Floats) -> Floats | None:
    """Weeks 51, 52, 1, 2 as 51, 52, 53, 54, and so for months and days of the year. None if they do not run so."""
    given, word = known(values), names.bare(name)
    lengths = dict.fromkeys(names.WEEK_WORDS, 52) | dict.fromkeys(names.MONTH_WORDS, 12)
    lengths |= dict.fromkeys(names.DAY_OF_YEAR_WORDS, 365)
    if word not in lengths or not _all_within(given, 1, lengths[word] + 1):
        return None
    length = max(lengths[word], given.max())  # a year may have 53 weeks, or 366 days
    running = np.where(values < given[0], values + length, values)
    steps = np.diff(known(running))
    passes = (given[:-1] >= given[0]) & (given[1:] < given[0])
    # The step over New Year is a short one. Time goes back only where the next experiment begins.
    if passes.any() and (steps[passes] <= length / 4).all() and (given[1:][steps < 0] == given[0]).all():
        return running
    return None


def _read_numbers(name: str, values: Floats, reading: Reading) -> list[Moment]:
    if names.bare(name) in names.YEAR_WORDS and _passes_a_century(values):
        years = whole_years([int(year) for year in known(values)])
        reading.note(f"Years have two digits, and were taken to begin in {min(years.values())}.")
        return [float(years[int(year)]) if year >= 0 else None for year in values.tolist()]
    if (running := _over_new_year(name, values)) is not None:
        reading.note(f"{name} begins again at New Year, and was counted on from there.")
        return _as_moments(running)
    coded = coded_dates(name, values)
    if not coded and names.bare(name) in names.DATE_WORDS and _all_within(values, 100_000, 999_999):
        digits = [f"{value:.0f}" for value in values.tolist()]  # as in 200131
        coded = read_dates([f"{each[:2]}-{each[2:4]}-{each[4:]}" for each in digits], name, reading)
        if coded.count(None) > np.isnan(values).sum():
            coded = []
    return coded or _as_moments(values)


def _read_clock(name: str, hours: Floats, reading: Reading) -> list[Moment]:
    if re.search(r"(?<![:\w])m+(?:in)?:s", name.lower()):
        reading.note("Times were read as minutes:seconds, and are counted in minutes.")
    else:
        reading.note("Times were read as hours:minutes, and are counted in hours.")
    return _as_moments(hours)


def _named(columns: Columns, words: set[str]) -> str | None:
    return next((name for name in columns.numeric if names.bare(name) in words), None)


def single_sources(columns: Columns) -> dict[str, Source]:
    year = _named(columns, names.YEAR_WORDS)
    years = []
    if year and _all_within(columns.numeric[year], *YEAR_RANGE):
        years = _filled_down(columns.numeric[year]).tolist()
    sources = {}
    for name, cells in columns.grid.columns.items():
        if name in columns.dates:
            sources[name] = Source((name,), partial(read_dates, cells, name, years=years))
        elif name in columns.clocks:
            sources[name] = Source((name,), partial(_read_clock, name, columns.clocks[name]))
        elif name in columns.numeric:
            sources[name] = Source((name,), partial(_read_numbers, name, columns.numeric[name]))
    return sources


def counted_source(columns: Columns) -> Source | None:
    """A column of text such as Day 1, Day 2, Day 5."""
    for name in columns.labels:
        found = [_COUNTED_TIME.fullmatch(cell_text(cell)) for cell in columns.grid.columns[name]]
        words = {each[1].lower() for each in found if each}
        values = np.array([each[2] if each else np.nan for each in found], dtype=float)
        if len(words) == 1 and names.is_time_name(words.pop()) and 2 * len(known(values)) > len(values):
            return Source((name,), partial(_read_numbers, name, values))
    return None


def _months(columns: Columns) -> tuple[str, Floats] | None:
    """A column of months, by number or by name."""
    name = _named(columns, names.MONTH_WORDS)
    if name and _all_within(columns.numeric[name], 0, 12):
        return name, columns.numeric[name]
    for name in columns.labels:
        texts = [cell_text(cell).lower().rstrip(".") for cell in columns.grid.columns[name]]
        months = np.array([MONTHS.get(text) for text in texts], dtype=float)
        if distinct_count(months) > 1 and 2 * len(known(months)) > sum(map(bool, texts)):
            return name, months
    return None


def _joined(parts: dict[str, Floats], date_of: Callable[..., datetime | None] | None) -> Source:
    """Without `date_of`, the parts are a year and a week."""

    def read(reading: Reading) -> list[Moment]:
        *coarse, finest = parts.values()
        if (np.isnan(coarse).any(axis=0) & np.isfinite(finest)).any():
            reading.note("Where a year or a month is blank, the one above it holds.")
        rows = list(zip(*map(_filled_down, coarse), finest, strict=True))
        if date_of is None:
            return list(first_days(rows, " ".join(parts), reading))
        return [date_of(*row) for row in rows]

    return Source(tuple(parts), read)


def calendar_source(columns: Columns) -> Source | None:
    """A date spread over columns: a year with a month and perhaps a day, or with a week or the like."""
    year = _named(columns, names.YEAR_WORDS)
    if year is None:
        return None
    parts = {year: columns.numeric[year]}
    if months := _months(columns):
        parts[months[0]] = months[1]
        if day := _named(columns, names.DAY_WORDS):
            parts[day] = columns.numeric[day]
        return _joined(parts, _date)
    divisions = (
        (names.WEEK_WORDS, 53, None),
        (names.DAY_OF_YEAR_WORDS, 367, _day_of_year),
        ({"biweek"}, 27, _biweek),
        ({"quarter", "qtr"}, 4, _quarter),
    )
    for words, most, date_of in divisions:
        name = _named(columns, words)
        if name and _all_within(columns.numeric[name], 0, most):
            # With one row a year, a day of the year is what was observed, such as the first egg.
            if date_of is _day_of_year and distinct_count(parts[year]) == len(known(columns.numeric[name])):
                continue
            return _joined(parts | {name: columns.numeric[name]}, date_of)
    return None


def yearless_source(columns: Columns) -> Source | None:
    """A month with its days, or an hour with its minutes, where the smaller unit begins again."""
    months, day = _months(columns), _named(columns, names.DAY_WORDS)
    if months and day and _all_within(columns.numeric[day], 1, 31) and not is_in_order(columns.numeric[day]):
        pairs = zip(columns.numeric[day].tolist(), _filled_down(months[1]).tolist(), strict=True)
        dates = [f"{number:.0f} {_MONTH_NAMES.get(month)}" for number, month in pairs]
        return Source((months[0], day), partial(read_dates, dates, day))
    hour, minute = _named(columns, names.HOUR_WORDS), _named(columns, {"minute", "min"})
    if hour and minute and not day and _all_within(columns.numeric[minute], 0, 59):
        hours, minutes = columns.numeric[hour], columns.numeric[minute]
        if not is_in_order(minutes):
            return Source((hour, minute), partial(_read_clock, hour, hours + minutes / 60))
    return None


def hours_of_day(columns: Columns) -> dict[str, Floats]:
    """The columns that could be a time of day: 17:30, or under a fitting name 17.5 or 1730."""
    found = {name: hours for name, hours in columns.clocks.items() if _all_within(hours, 0, 24)}
    for name, values in columns.numeric.items():
        if names.bare(name) not in names.CLOCK_WORDS | {"hours"} or _OTHER_UNIT.search(name):
            continue
        if _all_within(values, 0, np.nextafter(24, 0)):
            found[name] = values
        elif _all_within(values, 0, 2359) and known(values).max() >= 100 and _all_within(values % 100, 0, 59):
            found[name] = values // 100 + values % 100 / 60
    return found


def with_clock(columns: Columns, days: Source, name: str, hours: Floats) -> Source:
    """Dates, or numbered days, with the time of day from another column."""

    def read(reading: Reading) -> list[Moment]:
        reading.note(f"{name} was read as the time of day, and joined with {days.name}.")
        moments: list[Moment] = []
        above: Moment = None
        day_cells = columns.grid.columns[days.columns[-1]]
        for day, cell, hour in zip(days.read(reading), day_cells, hours.tolist(), strict=True):
            if cell == "" and hour >= 0 and above is not None:
                reading.note("Where a time of day has no date, the one above it holds.")
                day = above
            if day is not None and np.isnan(hour):
                reading.note("A date without a readable time of day stands at midnight.")
                hour = 0
            if isinstance(day, datetime) and day.date() < datetime.max.date():
                moments.append(datetime(day.year, day.month, day.day) + timedelta(hours=hour))
            else:
                moments.append(day + hour / 24 if isinstance(day, float) else None)
            above = day
        return moments

    return Source((*days.columns, name), read, ends_in_clock=True)


def over_midnight(name: str, hours: Floats) -> Source | None:
    """A clock with no date, if it would be in order with a new day wherever it falls back."""
    if not _all_within(hours, 0, 24) or is_in_order(hours):
        return None
    steps = np.nan_to_num(np.diff(_filled_down(hours), prepend=hours[0]))
    if (steps[steps < 0] > -12).any():  # more likely rows out of order than a gap of over half a day
        return None

    def read(reading: Reading) -> list[Moment]:
        reading.note("Where the clock falls back, a new day was taken to begin.")
        return _read_clock(name, hours + 24 * np.cumsum(steps < 0), reading)

    return Source((name,), read)
