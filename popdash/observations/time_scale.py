"""Dates as the numbers that a model runs on, and those numbers as dates again."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from popdash.observations.dates import Moment
from popdash.observations.table import Floats, Observations, Reading

_DAY = timedelta(days=1)
_LONGEST_IN_DAYS = 3 * 366 * _DAY
_SECONDS_A_DAY = 86_400
_LAST_YEAR = 9999


def _year_with_fraction(moment: datetime) -> float:
    new_year = datetime(moment.year, 1, 1)
    length = datetime(moment.year, 12, 31) - new_year + _DAY
    return moment.year + (moment - new_year) / length


class TimeScale(NamedTuple):
    """Dates count in days since `origin`, or in years. With neither, the times are plain numbers."""

    origin: datetime | None = None
    dates_as_years: bool = False

    def numbers(self, moments: Sequence[Moment]) -> Floats:
        """NaN where there is no time."""
        return np.array([self._number(each) if isinstance(each, datetime) else each for each in moments], dtype=float)

    def _number(self, moment: datetime) -> float:
        if self.origin:
            return (moment - self.origin) / _DAY
        return _year_with_fraction(moment)


def scale_for(moments: Sequence[Moment], reading: Reading) -> TimeScale:
    dates = [each for each in moments if isinstance(each, datetime)]
    if not dates:
        return TimeScale()
    origin = min(dates)
    if max(dates) - origin > _LONGEST_IN_DAYS:
        reading.note("Dates were read as years.")
        return TimeScale(dates_as_years=True)
    reading.note(f"Time is in days since {origin.isoformat(' ', 'minutes').removesuffix(' 00:00')}.")
    return TimeScale(origin)


def has_dates(counts: Observations) -> bool:
    return counts.origin is not None or counts.dates_as_years


def seconds_since_1970(counts: Observations, t: Floats) -> Floats:
    """For times on the scale of counts that have dates. No time zone comes into it: a day is the day in the file."""
    if counts.origin:
        return (counts.origin - datetime(1970, 1, 1)).total_seconds() + t * _SECONDS_A_DAY
    years = np.floor(np.clip(t, 1, _LAST_YEAR))
    start, end = (
        (each - 1970).astype(int).astype("datetime64[Y]").astype("datetime64[s]").astype(float)
        for each in (years, years + 1)
    )
    return np.asarray(start + (t - years) * (end - start))


def has_clock(counts: Observations) -> bool:
    """Whether any of the dates has a time of day."""
    return bool((np.round(seconds_since_1970(counts, counts.t)) % _SECONDS_A_DAY).any())
