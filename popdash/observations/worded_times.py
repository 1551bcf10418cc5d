"""Times that are written with words, such as Day 3, 1 h 30 min or 2020-W07, rewritten as numbers or dates."""

import re
from collections.abc import Sequence

from popdash.observations.cells import Cell, Kind, cell_text, is_value, kind_of
from popdash.observations.names import bare, hints_at_time, is_time_name, names_weeks
from popdash.observations.rows import Row
from popdash.observations.table import Reading
from popdash.observations.weeks import first_days
from popdash.wording import quoted

_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hpi"), 3600),
    **dict.fromkeys(("d", "day", "days", "dpi"), 86_400),
    **dict.fromkeys(("wk", "week", "weeks"), 604_800),
}
_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
_AMOUNT = re.compile(rf"({_NUMBER}) ?([a-z]+) ?")
_WORD_FIRST = re.compile(rf"([^\W\d_]+)[ _]?({_NUMBER})")
# As pandas and .NET write a duration: "1 days 12:00:00" and "1.12:00:00".
_DAYS_AND_CLOCK = re.compile(r"(?:([0-9]{1,5})(?: days?,? |\.))?([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])")
_MARKED_WEEK = re.compile(r"([0-9]{4})[- ]?w([0-9]{1,2})")
_BARE_WEEK = re.compile(r"((?:19|20)[0-9]{2})[-/]?([0-5][0-9])")
_QUARTER = re.compile(r"([0-9]{4})[- ]?q([1-4])")
_EAST_ASIAN_DATE = re.compile(r"([0-9]{4})[年년] ?([0-9]{1,2})[月월] ?([0-9]{1,2})[日일]")
_MOST_TITLE_ROWS = 100


def _amounts(text: str) -> list[tuple[float, int]]:
    """Each number with the seconds in its unit. Empty if the text is no duration."""
    if clock := _DAYS_AND_CLOCK.fullmatch(text):
        return list(zip(map(float, clock.groups("0")), (86_400, 3600, 60, 1), strict=True))
    parts = _AMOUNT.findall(text)
    if _AMOUNT.sub("", text) or not all(unit in _SECONDS_IN for _, unit in parts):
        return []
    return [(float(number), _SECONDS_IN[unit]) for number, unit in parts]


def _durations(texts: list[str], reading: Reading) -> list[Cell]:
    """In their own unit, or in hours if they have several."""
    durations = [_amounts(text) for text in texts]
    if not all(durations):
        return []
    if len({unit for amounts in durations for _, unit in amounts}) == 1:
        return [sum(number for number, _ in amounts) for amounts in durations]
    reading.note(f"Times such as {quoted(texts[-1])} are counted in hours.")
    return [sum(number * unit for number, unit in amounts) / 3600 for amounts in durations]


def _numbered(texts: list[str]) -> list[Cell]:
    """Day 1, Day 2, Day 5."""
    found = [each for each in map(_WORD_FIRST.fullmatch, texts) if each]
    words = {each[1] for each in found}
    if len(found) < len(texts) or len(words) != 1 or not is_time_name(words.pop()):
        return []
    return [float(each[2]) for each in found]


def _parts(pattern: re.Pattern[str], texts: list[str]) -> list[tuple[int, ...]]:
    """Empty unless every text fits."""
    found = [each for each in map(pattern.fullmatch, texts) if each]
    return [tuple(map(int, each.groups())) for each in found] if len(found) == len(texts) else []


def _dates(texts: list[str], name: str, reading: Reading) -> list[Cell]:
    weeks = _parts(_MARKED_WEEK, texts)
    if not weeks and names_weeks(name):
        weeks = _parts(_BARE_WEEK, texts)
    if weeks:
        days = first_days([(year, week) for year, week in weeks], name, reading)
        return [day or text for day, text in zip(days, texts, strict=True)]
    if quarters := _parts(_QUARTER, texts):
        reading.note("Each quarter stands at its first day.")
        return [f"{year:04}-{3 * quarter - 2:02}-01" for year, quarter in quarters]
    return [f"{year:04}-{month:02}-{day:02}" for year, month, day in _parts(_EAST_ASIAN_DATE, texts)]


def plain_times(cells: Sequence[Cell], reading: Reading, name: str = "") -> list[Cell]:
    """Empty unless all the cells are worded times of one kind."""
    texts = [cell_text(cell).lower() for cell in cells]
    if all(map(is_value, cells)) and not names_weeks(name):
        return []
    if names_weeks(name) and (dates := _dates(texts, name, reading)):
        return dates
    # The first cell is tried alone, to spare a long column of other words.
    if not (_numbered(texts[:1]) or _amounts(texts[0]) or _dates(texts[:1], name, Reading({}))):
        return []
    return _numbered(texts) or _durations(texts, reading) or _dates(texts, name, reading)


def _columns_to_try(header: Row, body: list[Row]) -> list[int]:
    """Beside another column of times, "30 min" is more likely the effort spent, and T1 a treatment."""
    names = [cell_text(cell) for cell in header.cells]
    named = [index for index, name in enumerate(names) if is_time_name(name) or names_weeks(name)]
    sample = body[:_MOST_TITLE_ROWS]
    if not named and all(row.value_count() < 2 for row in sample):
        return list(range(len(names)))  # as it stands, this is no table at all
    named = named or [index for index, name in enumerate(names) if bare(name) in ("timepoint", "time point")]
    if len(named) != 1 or any(hints_at_time(name) for index, name in enumerate(names) if index != named[0]):
        return []
    others = (cell for row in sample for index, cell in enumerate(row.cells) if index != named[0])
    return [] if any(kind_of(cell) is Kind.DATE for cell in others) else named


def with_plain_times(rows: list[Row], reading: Reading) -> list[Row]:
    """The rows, with the worded times under the header rewritten."""
    plain = [row for row in rows if not row.comment]
    headers = [place for place, row in enumerate(plain[:_MOST_TITLE_ROWS]) if row.filled_count() > 1]
    if not headers:
        return rows
    header, body = plain[headers[0]], plain[headers[0] + 1 :]
    for index in _columns_to_try(header, body):
        timed = [row for row in body if len(row.cells) > max(index, 1) and row.cells[index] != ""]
        if plain_times([header.cells[index]], Reading({})):
            timed.insert(0, header)  # the table has no header
        cells = [row.cells[index] for row in timed]
        times = plain_times(cells, reading, cell_text(header.cells[index])) if len(set(cells)) > 1 else []
        if not times:
            continue
        rewritten = {
            row.line: row._replace(cells=[*row.cells[:index], time, *row.cells[index + 1 :]])
            for row, time in zip(timed, times, strict=True)
        }
        return [rewritten.get(row.line, row) for row in rows]
    return rows
