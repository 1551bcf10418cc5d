"""Series side by side, each with a column of times of its own."""

import re
from itertools import pairwise

from popdash.observations.columns import Columns, distinct_count, is_in_order
from popdash.observations.names import is_time_name, time_words_in, words_in

_UNIT = re.compile(r"[(\[](?!again\))(.*?)[)\]]")
_WITHOUT_UNIT = {"t", "time", "times", "zeit", "temps", "tiempo"}


def _could_be_times(name: str, columns: Columns) -> bool:
    if name in columns.numeric:
        values = columns.numeric[name]
        is_named = is_time_name(name) or (bool(time_words_in(name)) and is_in_order(values))
        return is_named and distinct_count(values) > 1
    return bool(time_words_in(name)) and (name in columns.dates or name in columns.clocks)


def _unit(name: str) -> frozenset[str]:
    """Empty if the name does not say. "Day", "days" and "Time (days)" have the same."""
    words = (time_words_in(name) | set(_UNIT.findall(name.lower()))) - _WITHOUT_UNIT
    return frozenset(word.removesuffix("s") or word for word in words)


def series_side_by_side(columns: Columns) -> dict[str, list[str]]:
    """Each column of times, with the counts that go with it. Empty unless there are several, and they differ."""
    order = list(columns.grid.columns)
    times = [name for name in order if _could_be_times(name, columns)]
    if len({tuple(columns.grid.columns[name]) for name in times}) < 2:
        return {}
    in_use = [name for name in order if name in columns.numeric or name in times]
    if in_use[-1] in times:
        in_use.reverse()  # each series has its counts first
    starts = [in_use.index(name) for name in in_use if name in times]
    series = {in_use[start]: in_use[start + 1 : end] for start, end in pairwise([*starts, len(in_use)])}
    if not all(series.values()):
        return {}
    series[in_use[starts[0]]] += in_use[: starts[0]]
    return {name: sorted(series[name], key=order.index) for name in times}


def share_an_axis(series: dict[str, list[str]], columns: Columns) -> bool:
    """Whether the times could: they are written alike, and no two name different units."""
    forms = {(name in columns.dates, name in columns.clocks) for name in series}
    units = {_unit(name) for name in series} - {frozenset()}
    return len(forms) == 1 and len(units) <= 1


def name_one_unit(series: dict[str, list[str]]) -> bool:
    return len({_unit(name) for name in series}) == 1


def are_set_apart(series: dict[str, list[str]], columns: Columns) -> bool:
    """Whether an empty column comes before each further series."""
    order = list(columns.grid.columns)
    return all(order[order.index(name) - 1] in columns.empty for name in list(series)[1:])


def are_named_alike(series: dict[str, list[str]]) -> bool:
    """Day and Day are, and so are Prey day and Predator day. Day and Day of hatching are not."""
    plain = [is_time_name(name) for name in series]
    if all(plain) or not any(plain):
        return True
    return all(
        is_time_name(name) or set(words_in(name)) & set(words_in(" ".join(counts))) for name, counts in series.items()
    )
