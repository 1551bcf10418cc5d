"""Which columns tell the time. The evidence is that a column varies, that it is in order, and its name."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from popdash.observations import names, own_times
from popdash.observations.cells import Kind, is_value, kind_of
from popdash.observations.columns import Columns, distinct_count, is_in_order, is_row_number, known
from popdash.observations.dates import Moment
from popdash.observations.spellings import Form, spelled_date
from popdash.observations.table import Ambiguous, Floats, Reading
from popdash.observations.time_sources import (
    Source,
    calendar_source,
    coded_dates,
    counted_source,
    hours_of_day,
    over_midnight,
    single_sources,
    with_clock,
    yearless_source,
)

_EACH_ITS_OWN = "each its own"
_DAY = timedelta(days=1)
_LEAST_FILLED = 0.8  # the share of rows in which a column of times has a value, unless its name vouches for it
_MOST_YEARS_A_ROW = 6  # counts that happen to lie near 2000 are spread more thinly than years
_MOST_AGAINST = 0.3  # experiments stacked in one table step back now and then; shuffled values do so half the time
_MOST_COMPARED = 6  # reading dates is slow, and no table has more real candidates


class Likeness(IntEnum):
    """How much a column looks like time from its values alone."""

    NONE = 0
    IN_ORDER = 1
    ROW_NUMBERS = 2
    EVEN_OR_YEARS = 3


class Guess(NamedTuple):
    """The answer to take unasked, with a note if it needs one. Or None, with the cause of the doubt."""

    answer: str | None
    remark: str = ""


class Timing(NamedTuple):
    """A source of times, and the columns of counts that it holds for."""

    source: Source
    counts: list[str]


def _likeness(values: Floats) -> Likeness:
    given = known(values)
    if len(given) < _LEAST_FILLED * len(values) or distinct_count(given) < 2:
        return Likeness.NONE
    if is_row_number(given):
        return Likeness.ROW_NUMBERS
    gaps = np.diff(np.unique(given))
    is_even = len(gaps) > 1 and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0)
    in_range = names.YEAR_RANGE[0] <= given.min() and given.max() <= names.YEAR_RANGE[1]
    if in_range and np.ptp(given) < _MOST_YEARS_A_ROW * len(given):
        return Likeness.EVEN_OR_YEARS
    if is_even:
        # Small counts take every value from their least to their greatest too, but in no order.
        return Likeness.EVEN_OR_YEARS if _share_against(given) <= _MOST_AGAINST else Likeness.IN_ORDER
    return Likeness.IN_ORDER if is_in_order(given) else Likeness.NONE


def _share_against(values: Floats) -> float:
    """The share of steps that go against the usual direction."""
    steps = np.diff(known(values))
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return min(rises, falls) / max(rises + falls, 1)


def _plain_numbers(moments: Sequence[Moment]) -> Floats:
    return np.array([(each - datetime.min) / _DAY if isinstance(each, datetime) else each for each in moments], float)


def _trial(source: Source, reading: Reading) -> Floats:
    """A source's times, read without troubling anyone. Ambiguous dates get the benefit of the doubt."""
    try:
        return _plain_numbers(source.read(Reading(reading.answers)))
    except Ambiguous as doubt:
        trials = []
        for answer in doubt.question.answers:
            try:
                trials.append(_plain_numbers(source.read(Reading({doubt.question.key: answer}))))
            except Ambiguous:
                continue
        return min(trials, key=_share_against, default=np.array([]))


def _could_be_a_ratio(name: str, columns: Columns) -> bool:
    """3/10 is a date only under a name that says so."""
    cells = (cell for cell in columns.grid.columns[name] if kind_of(cell) is Kind.DATE)
    spelled = (spelled_date(cell) if isinstance(cell, str) else None for cell in cells)
    all_pairs = all(each and each.form is Form.NUMBERS and each.mark == "/" and not each.year for each in spelled)
    return all_pairs and not names.time_words_in(name) and not names.has_word(name, {"winter"})


def _candidates(columns: Columns, calendar: Source | None) -> list[str]:
    """The sources whose form or name says time, the likeliest first."""
    dates = [name for name in columns.dates if not _could_be_a_ratio(name, columns)]
    named_clocks = [name for name in columns.clocks if names.time_words_in(name)]
    other_clocks = [name for name in columns.clocks if name not in named_clocks]
    exactly = [name for name in columns.numeric if names.is_time_name(name)]
    loosely = [name for name, values in columns.numeric.items() if names.time_words_in(name) and _likeness(values)]
    if "T" in loosely and known(columns.numeric["T"])[-1] < known(columns.numeric["T"])[0]:
        loosely.remove("T")  # target cells, or a temperature
    if calendar:
        exactly = [calendar.name, *(name for name in exactly if name not in calendar.columns)]
        loosely = [name for name in loosely if name not in calendar.columns]
    return list(dict.fromkeys([*dates, *named_clocks, *exactly, *loosely, *other_clocks]))[:_MOST_COMPARED]


def _by_values(columns: Columns, constant_times: list[str]) -> Guess:
    for name, values in columns.numeric.items():
        runs_on = _share_against(values) <= _MOST_AGAINST or names.bare(name) in names.DAY_OF_YEAR_WORDS
        if names.bare(name) in names.ALL_TIME_WORDS and name != "T" and distinct_count(values) > 1 and runs_on:
            return Guess(name)
    likeness = {name: _likeness(values) for name, values in columns.numeric.items()}
    # Growing counts are in order too. That is too little to overrule a column that is named like a time.
    least = Likeness.ROW_NUMBERS if constant_times else Likeness.IN_ORDER
    best = max(likeness, key=likeness.__getitem__, default=None)
    if constant_times and (best is None or likeness[best] < least or len(likeness) < 2):
        return Guess(None, f"{constant_times[0]} is the same in every row, and no other column looks like time.")
    if best is None or likeness[best] < least:
        return Guess(None, "No column looks like time.")
    return Guess(best, f"No column of changing times is named as such, so {best} was taken for it.")


def _among_named(trials: dict[str, Floats], columns: Columns) -> Guess:
    """The likeliest by its name, unless the values speak for a rival."""
    (first, times), *rivals = trials.items()
    for rival, rival_times in rivals:
        doubt = Guess(None, f"Both {first} and {rival} look like time.")
        gain = distinct_count(rival_times) - distinct_count(times)
        if gain >= 0 and is_in_order(rival_times) and _share_against(times) > _MOST_AGAINST:
            if first in columns.dates and names.is_time_name(first):
                return doubt
            return Guess(rival, f"{rival} was taken for the time, since {first} is not in order.")
        if all(name in columns.numeric and names.is_time_name(name) for name in (first, rival)):
            are_twins = names.bare(first) == names.bare(rival) and not np.array_equal(times, rival_times, True)
            if are_twins or gain > 0:
                return doubt
        elif gain > 0 and is_in_order(rival_times) and len(known(rival_times)) <= len(known(times)):
            return Guess(rival, f"{rival} was taken for the time, since it tells more rows apart than {first}.")
    return Guess(first)


def _counts_days(name: str, source: Source, times: Floats, columns: Columns) -> bool:
    """Whether a time of day could be added to this source."""
    if name in columns.numeric:
        return names.bare(name) in names.DAY_WORDS | {"days"} or bool(coded_dates(name, columns.numeric[name]))
    if name in columns.dates:
        return not (known(times) % 1).any()
    return len(source.columns) == 3 or names.bare(source.columns[-1]) in names.DAY_OF_YEAR_WORDS


def _joining(days: Floats, name: str, hours: Floats, columns: Columns) -> bool | None:
    """Whether a column is the time of day of these days. None if it could as well count the hours since the start."""
    both = np.isfinite(days) & np.isfinite(hours)
    splits_days = distinct_count(days[both] + hours[both] / 24) > distinct_count(days[both])
    if name in columns.clocks:
        is_named = names.bare(name) in names.CLOCK_WORDS
        return is_named or (splits_days and (names.has_word(name, {"time", "start"}) or is_in_order(days + hours / 24)))
    if is_in_order(hours):
        return None if splits_days and distinct_count(days) > 1 else False
    if names.bare(name) == "hours":  # often the effort spent
        return splits_days and is_in_order(days + hours / 24)
    return splits_days or names.bare(name) in names.HOUR_WORDS


def _add_clocks(trials: dict[str, Floats], sources: dict[str, Source], columns: Columns) -> Guess | None:
    """Adds days joined with a time of day to the sources, and gives a guess if the evidence is for one."""
    clocks = {name: hours for name, hours in hours_of_day(columns).items() if len(known(hours))}
    if not clocks:
        return None
    with_days = [name for name in trials if _counts_days(name, sources[name], trials[name], columns)]
    if not with_days:
        return None
    varied = [name for name in with_days if distinct_count(trials[name]) > 1]
    day, guess = (varied or with_days)[0], None
    for name, hours in clocks.items():
        joined = with_clock(columns, sources[day], name, hours)
        sources[joined.name] = joined
        # A clock that never moves adds nothing, and a date that never moves cannot say where midnight is passed.
        if guess or distinct_count(hours) < 2 or len(trials[day]) != len(hours):
            continue
        if not varied and (name not in columns.clocks or over_midnight(name, hours)):
            continue
        verdict = _joining(trials[day], name, hours, columns)
        if verdict is None:
            guess = Guess(None, f"{name} could be the time of day, or the time since the start.")
        elif verdict:
            guess = Guess(joined.name)
    return guess


def _add_midnight(name: str, sources: dict[str, Source], columns: Columns) -> Guess | None:
    """For a clock without dates, adds the reading in which it passes midnight. None if nothing speaks for that."""
    hours = columns.clocks[name]
    source = over_midnight(name, hours)
    if source is None:
        return None
    answer = f"{name} over several days"
    sources[answer] = source
    falls = np.flatnonzero(np.diff(hours) < 0)
    for column in columns.grid.columns.values():
        cells = np.array(column, dtype=object)
        if np.array_equal(np.flatnonzero(cells[1:] != cells[:-1]), falls):
            return None  # the next experiment begins there
    if len(falls) == 1 and known(hours)[-1] < known(hours)[0]:
        return Guess(answer)
    return Guess(None, f"{name} begins again, which could be the next day or another experiment.")


def _one_for_all(sources: dict[str, Source], columns: Columns, reading: Reading) -> Guess:
    """The best single source of times. Those that are made of several columns are added to `sources`."""
    calendar = calendar_source(columns) or yearless_source(columns)
    if calendar:
        sources[calendar.name] = calendar
    trials = {name: _trial(sources[name], reading) for name in _candidates(columns, calendar)}
    if guess := _add_clocks(trials, sources, columns):
        return guess
    varied = {name: times for name, times in trials.items() if distinct_count(times) > 1}
    if varied:
        guess = _among_named(varied, columns)
        if guess.answer in columns.clocks:
            return _add_midnight(guess.answer, sources, columns) or guess
        return guess
    if counted := counted_source(columns):
        sources[counted.name] = counted
        return Guess(counted.name)
    for name in trials:
        if name in columns.dates and len(set(filter(is_value, columns.grid.columns[name]))) > 1:
            return Guess(name)  # its dates are impossible ones, and that is the thing to say
    return _by_values(columns, constant_times=[*trials, *filter(names.is_time_name, columns.empty)])


def _for_series(series: dict[str, list[str]], columns: Columns) -> Guess | None:
    """None if the further columns of times more likely just describe the rows, as in Day, Hare, Week, Lynx."""
    set_apart, listed = own_times.are_set_apart(series, columns), " and ".join(series)
    if not own_times.share_an_axis(series, columns):
        return Guess(None, f"{listed} are times of different kinds, so only one can be used.") if set_apart else None
    if not (set_apart or own_times.are_named_alike(series)):
        return None
    if own_times.name_one_unit(series):
        return Guess(_EACH_ITS_OWN)
    return Guess(None, f"{listed} could each hold the times of the counts beside it.")


def choose_times(columns: Columns, reading: Reading) -> list[Timing]:
    """One timing for the whole table, or one for each of several series that stand side by side."""
    sources = single_sources(columns)
    guess = _one_for_all(sources, columns, reading)
    # A message has room for only the first few answers, so plain counts come last.
    plain_counts = {name for name in columns.numeric if not names.time_words_in(name)}
    answers = {name: name for name in sorted(sources, key=plain_counts.__contains__)}
    series = own_times.series_side_by_side(columns)
    if series and own_times.share_an_axis(series, columns):
        answers = {_EACH_ITS_OWN: "Each series has its own", **answers}
    if series:
        guess = _for_series(series, columns) or guess

    chosen = reading.ask("time", "Time column", answers, guess.answer, guess.remark)
    if guess.remark and "time" not in reading.answers:
        reading.note(guess.remark)
    if chosen not in sources:
        pairs = [f"{', '.join(counts)} at {name}" for name, counts in series.items()]
        reading.note(f"Each series has its own times: {'; '.join(pairs)}.")
        return [Timing(sources[name], counts) for name, counts in series.items()]
    for name, counts in series.items():
        if name not in sources[chosen].columns and own_times.are_named_alike(series):
            reading.note(f"The counts of {', '.join(counts)} were put at the times in {chosen}, not those in {name}.")
    return [Timing(sources[chosen], [name for name in columns.numeric if name not in sources[chosen].columns])]
