"""Numbered weeks as dates. Week 1 holds 4 January, and begins on a Monday (ISO) or a Sunday (the CDC's MMWR)."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from popdash.observations.table import Reading

_MONDAY, _SUNDAY = 0, 6
_WEEK = timedelta(days=7)


def _first_of_year(year: int, weekday: int) -> datetime:
    fourth = datetime(year, 1, 4)
    return fourth - timedelta(days=(fourth.weekday() - weekday) % 7)


def _first_day(year: float, week: float, weekday: int) -> datetime | None:
    try:
        day = _first_of_year(int(year), weekday) + (int(week) - 1) * _WEEK
        return day if week >= 1 and day < _first_of_year(int(year) + 1, weekday) else None
    except (ValueError, OverflowError):
        return None


def first_days(weeks: Sequence[tuple[float, float]], name: str, reading: Reading) -> list[datetime | None]:
    """For pairs of year and week. The two calendars give a 53rd week to different years, which can tell them apart."""
    mondays = [_first_day(year, week, _MONDAY) for year, week in weeks]
    sundays = [_first_day(year, week, _SUNDAY) for year, week in weeks]
    if "mmwr" in name.lower() or sundays.count(None) < mondays.count(None):
        reading.note("Each week stands at its Sunday, as MMWR weeks do.")
        return sundays
    reading.note("Each week stands at its Monday, as ISO weeks do.")
    return mondays
