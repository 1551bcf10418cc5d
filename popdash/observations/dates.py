"""A column of dates. What one cell leaves open, such as its century, the others may settle."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from popdash.observations.cells import Cell, Kind, kind_of
from popdash.observations.spellings import Form, Spelled, spelled_date
from popdash.observations.table import Reading
from popdash.wording import quoted

# A date; or a plain number, such as a season's year; or None where a cell gives no time.
Moment = datetime | float | None
Dates = dict[str, Spelled]  # by the cell's text, in the file's order

_ORDERS = {"day": "Day first", "month": "Month first", "year": "Year first"}
_ORDER_IN_NAME = {"day": "ddmm", "month": "mmdd", "year": "yymmdd"}
_LEAP_YEAR = 2000
_ORDINARY_YEAR = 2001
_HALF_YEAR = timedelta(days=183)
# From late December to early January is a step into the next year, even if that January date was seen before.
_SHORT_STEP = timedelta(days=62)
_YEAR = timedelta(days=365)


def _moment(year: int, spelled: Spelled) -> datetime | None:
    if spelled.hours > 24:
        return None
    try:
        day = datetime(year, spelled.month, spelled.day)
        return day + timedelta(hours=spelled.hours) if spelled.hours else day
    except (ValueError, OverflowError):
        return None


def whole_years(short: Sequence[int]) -> dict[int, int]:
    """Years of two digits as one unbroken stretch, the latest that does not end in the future."""
    distinct = sorted(set(short))
    first = distinct[0]
    always_rising = len(distinct) > 2 and list(short) == sorted(short)
    if not always_rising:
        # On a dial of 100 years, the stretch begins after the widest gap.
        gap_before = {year: (year - distinct[index - 1]) % 100 for index, year in enumerate(distinct)}
        first = max(distinct, key=gap_before.__getitem__)
    since_first = {year: (year - first) % 100 for year in distinct}
    latest_start = date.today().year + 1 - max(since_first.values())
    start = latest_start - (latest_start - first) % 100
    return {year: start + since for year, since in since_first.items()}


def _with_years(dates: Dates) -> dict[str, datetime | None]:
    """A date that has no year is put in a leap year, so that 29 February is one."""
    short = [int(each.year) for each in dates.values() if 0 < len(each.year) <= 2]
    years = whole_years(short) if short else {}
    moments = {}
    for text, each in dates.items():
        year = int(each.year or _LEAP_YEAR)
        moments[text] = _moment(years.get(year, year), each)
    return moments


def _in_order(spelled: Spelled, order: str) -> Spelled:
    if spelled.form is not Form.NUMBERS or order == "day":
        return spelled
    if order == "month":
        return spelled._replace(day=spelled.month, month=spelled.day)
    return spelled._replace(day=int(spelled.year or 0), year=f"{spelled.day:02}")


def _steps(moments: Iterable[datetime | None]) -> list[timedelta]:
    return [later - earlier for earlier, later in pairwise(filter(None, moments))]


def _turns(moments: Iterable[datetime | None]) -> int:
    """How many steps go against the others. The newest may come first."""
    steps = _steps(moments)
    return min(sum(step > timedelta() for step in steps), sum(step < timedelta() for step in steps))


def _year_first_is_a_rival(as_year: list[datetime], as_usual: list[datetime], mark: str) -> bool:
    """Nearly any 15/01/20 could be 2015, but few people write so. It takes a sign in its favour to raise the doubt."""
    if _turns(as_year) != _turns(as_usual):
        return _turns(as_year) < _turns(as_usual)
    if max(as_usual).year < min(as_year).year - 50:
        return True  # the usual reading would end in the future, and so had to go back a century
    # With hyphens it may be a short form of 2020-01-15, unless that scatters the dates over more years.
    return mark == "-" and max(as_year) - min(as_year) < max(as_usual) - min(as_usual) + _HALF_YEAR


def _order_of_numbers(dates: Dates, name: str, reading: Reading) -> str:
    """Whether 01/02/03 begins with the day, the month or the year."""
    readings = {order: _with_years({text: _in_order(each, order) for text, each in dates.items()}) for order in _ORDERS}
    readable = [text for text in dates if any(moments[text] for moments in readings.values())]
    possible: dict[str, list[datetime]] = {}
    for order, moments in readings.items():
        valid = [moment for text in readable if (moment := moments[text])]
        if len(valid) == len(readable) and valid not in possible.values():
            possible[order] = valid
    mark = next(iter(dates.values())).mark
    offered = list(possible) or ["day", "month"]
    # One slip, such as 31/02/20, must not force an unusual order on all the other dates.
    if offered == ["year"] or (offered == ["month"] and mark == "."):
        slips = {order: sum(not readings[order][text] for text in readable) for order in ("day", "month")}
        offered = [*(order for order, count in slips.items() if count == 1 < len(readable) - 1), *offered]
    if len(offered) == 1:
        return offered[0]

    likely = list(offered)
    if mark == "." and {"day", "month"} <= set(possible):
        likely.remove("month")  # those who write points put the day first
    can_compare = "year" in possible and likely[0] in possible
    if can_compare and not _year_first_is_a_rival(possible["year"], possible[likely[0]], mark):
        likely.remove("year")
    letters = "".join(filter(str.isalpha, name.lower()))
    for order in ("year", "day", "month"):
        if order in offered and _ORDER_IN_NAME[order] in letters:
            likely = [order]
            break

    example = next((text for text in readable if readings["day"][text] != readings["month"][text]), readable[0])
    parts = "the day or the month" if "year" not in likely else "the year, the day or the month"
    guess = likely[0] if len(likely) == 1 else None
    if guess and reading.answers.get("date_order", guess) not in offered:
        return guess  # an answer that was meant for another file
    answers = {order: _ORDERS[order] for order in offered}
    order = reading.ask("date_order", "Dates", answers, guess, f"{quoted(example)} could have {parts} first.")
    if "date_order" not in reading.answers:
        reading.note(f"Dates such as {quoted(example)} were read with the {order} first.")
    return order


def _ordered(dates: Dates, name: str, reading: Reading) -> Dates:
    open_order = {text: each for text, each in dates.items() if each.form is Form.NUMBERS}
    if not open_order:
        return dates
    order = _order_of_numbers(open_order, name, reading)
    ordered = {text: _in_order(each, order) for text, each in dates.items()}
    for text in open_order:
        each = ordered[text]
        if each.day <= 12 < each.month <= 31:
            reading.note("Some dates have the day first and some the month. Check those that could have either.")
            ordered[text] = each._replace(day=each.month, month=each.day)
    return ordered


def _days_or_years(dates: Dates, has_year_column: bool, reading: Reading) -> Dates:
    """Whether May 10 is a day in May, or May of 2010."""
    doubtful = {text: each for text, each in dates.items() if each.form is Form.MONTH_AND_NUMBER}
    others = [each for text, each in dates.items() if text not in doubtful]
    if not doubtful or has_year_column or any(not each.year for each in others):
        return dates
    as_years = {text: each._replace(day=1, year=f"{each.day:02}") for text, each in doubtful.items()}
    as_days = _with_years(doubtful).values()
    if others or not all(as_days):
        return dates | as_years

    year_steps = [abs(step) for step in _steps(_with_years(as_years).values())]
    is_monthly = 2 * sum(step <= _HALF_YEAR for step in year_steps) >= len(year_steps)
    only_years_in_order = _turns(_with_years(as_years).values()) == 0 and _turns(as_days) > 1
    example, first = next(iter(doubtful.items()))
    guess: str | None = "month"
    if is_monthly or only_years_in_order:
        guess = "year"
    elif first.mark == "-":
        guess = None  # spreadsheets show a month and its year as May-10
    answers = {"month": "Month and day", "year": "Month and year"}
    chosen = guess
    if guess is None or reading.answers.get("date_order") != "day":
        chosen = reading.ask("date_order", "Dates", answers, guess, f"{quoted(example)} could end in a day or a year.")
    return dates | as_years if chosen == "year" else dates


def _days_without_year(dates: list[Spelled | None], reading: Reading) -> list[Moment]:
    """Days since the first date. The rows are taken to run on over New Year."""
    has_leap_day = any(each and (each.month, each.day) == (2, 29) for each in dates)
    year = _LEAP_YEAR if has_leap_day else _ORDINARY_YEAR
    length = datetime(year + 1, 1, 1) - datetime(year, 1, 1)
    within_year = [_moment(year, each) if each else None for each in dates]
    new_years, previous = 0, None
    first_seen: dict[datetime, int] = {}
    days: dict[int, float] = {}
    for row, moment in enumerate(within_year):
        if moment is None:
            continue
        step = moment - (previous or moment)
        if step < _SHORT_STEP - _YEAR:
            new_years += 1
        elif moment in first_seen and (step < timedelta() or step > _HALF_YEAR):
            new_years = first_seen[moment]  # the next site or species begins again
        elif step < -_HALF_YEAR:
            new_years += 1
        elif step > _YEAR - _SHORT_STEP:
            new_years -= 1  # the newest comes first
        first_seen.setdefault(moment, new_years)
        days[row] = (moment - datetime(year, 1, 1) + new_years * length) / timedelta(days=1)
        previous = moment
    if not days:
        return [None] * len(dates)
    first = min(days, key=days.__getitem__)
    reading.note(
        f"The dates have no year. Time is in days since {within_year[first]:%d %B}, in a year of {length.days} days."
    )
    if any(first_seen.values()) or new_years:
        reading.note("The dates were taken to run on over New Year.")
    return [days[row] - days[first] if row in days else None for row in range(len(dates))]


def _seasons(dates: Dates) -> dict[str, float]:
    """The first years of seasons such as 1959/60 or 59/60. Empty if the dates are not all that."""
    if any(text.count("-") + text.count("/") != 1 for text in dates):
        return {}
    halves = {text: text.replace("-", "/").split("/") for text in dates}
    if not all(len(pair) == 2 and "".join(pair).isdigit() and len(pair[1]) > 1 for pair in halves.values()):
        return {}
    firsts = {text: int(first) for text, (first, second) in halves.items() if (int(first) + 1 - int(second)) % 100 == 0}
    if not dates or len(firsts) < len(dates):
        return {}
    years = whole_years(list(firsts.values())) if max(firsts.values()) < 100 else {}
    return {text: float(years.get(year, year)) for text, year in firsts.items()}


def read_dates(cells: Sequence[Cell], name: str, reading: Reading, years: Sequence[float] = ()) -> list[Moment]:
    """`years` is the table's column of years, if it has one, for dates that lack their own."""
    texts = [cell if isinstance(cell, str) else "" for cell in cells]
    dates = {text: each for text in dict.fromkeys(texts) if kind_of(text) is Kind.DATE and (each := spelled_date(text))}
    if seasons := _seasons(dates):
        reading.note(f"Each season stands at its first year, beginning with {min(seasons.values()):.0f}.")
        return [seasons.get(text) for text in texts]
    if any(each.form is Form.NUMBERS for each in dates.values()) and any(isinstance(cell, datetime) for cell in cells):
        reading.note(f"Only part of {name} is stored as dates. Check that the spreadsheet did not swap day and month.")
    dates = _days_or_years(_ordered(dates, name, reading), len(years) > 0, reading)
    if len({each.zone for each in dates.values()} - {""}) > 1:
        reading.note("The dates name several time zones. Their clocks were read as written.")

    if dates and not any(each.year for each in dates.values()):
        spelled = [dates.get(text) for text in texts]
        if len(years) == 0:
            return _days_without_year(spelled, reading)
        reading.note("The dates have no year, and were given the one in their row.")
        return [
            _moment(int(year), each) if each and year > 0 else None for each, year in zip(spelled, years, strict=True)
        ]

    moments = _with_years({text: each for text, each in dates.items() if each.year})
    short = [moment.year for text, moment in moments.items() if moment and len(dates[text].year) <= 2]
    if short:
        reading.note(f"Years have two digits, and were taken to run from {min(short)} to {max(short)}.")
    return [cell if isinstance(cell, datetime) else moments.get(text) for cell, text in zip(cells, texts, strict=True)]
