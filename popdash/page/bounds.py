"""The bounds that were typed for a fit.

They stay as typed, and only a fit refuses a bad one. Otherwise a slip in a folded box would stop every tab.
"""

from collections.abc import Collection
from typing import NamedTuple

from popdash.analysis.fitting.bounds import checked_bounds
from popdash.errors import PopdashError
from popdash.page import fields
from popdash.page.fields import Fields
from popdash.page.state import PageState

ENDS = {"min": "lower", "max": "upper"}  # a bound's key is one of these, a point, and the value's name
_LONGEST_TYPED = 100  # as much as a box takes


class TypedBounds(NamedTuple):
    usable: dict[str, tuple[float, float]]  # an open end is infinite
    problems: list[str]


def _as_typed(value: object) -> float | str:
    try:
        return fields.number("A bound", value)
    except PopdashError:
        return fields.text(str(value))[:_LONGEST_TYPED].strip()


def read_bounds(given: Fields, names: Collection[str]) -> dict[str, float | str]:
    """By their keys, without those of empty boxes."""
    keys = [f"{end}.{name}" for name in names for end in ENDS]
    typed = {key: _as_typed(given.unread.pop(key)) for key in keys if key in given.unread}
    return {key: value for key, value in typed.items() if value != ""}


def _end(state: PageState, end: str, name: str) -> float | None:
    typed = state.bounds.get(f"{end}.{name}")
    if typed is None:
        return None
    return fields.number(f"The {ENDS[end]} bound of {name}", typed)


def bounds_on(state: PageState, free: Collection[str]) -> TypedBounds:
    """The bounds of a held value are passed over, as their boxes are not shown."""
    found = TypedBounds({}, [])
    for name in free:
        try:
            ends = _end(state, "min", name), _end(state, "max", name)
            if ends != (None, None):
                found.usable.update(checked_bounds(state.problem(), {name: ends}, free))
        except PopdashError as error:
            found.problems.append(str(error))
    return found
