"""The boxes of the dialog "Names and units"."""

from popdash.page.labels import AMOUNT_UNIT, LONGEST_NAME, TIME_UNIT, label_key
from popdash.page.state import PageState
from popdash.page.symbols import split_name
from popdash.web.components import Bound, Json


def _box(key: str, title: str, usual: str, subscript: str = "") -> Json:
    """`usual` is shown faintly while the box is empty."""
    return {"name": key, "title": title, "subscript": subscript, "usual": usual}


def names_form(state: PageState) -> Bound:
    model = state.source.unnamed

    def boxes(names: list[str]) -> list[Json]:
        found = []
        for name in names:
            letter, subscript = split_name(name)
            found.append(_box(label_key(name), letter, model.label(name), subscript))
        return found

    units = [
        _box(AMOUNT_UNIT, "Amount", model.amount_unit or "such as per ha"),
        _box(TIME_UNIT, "Time", model.time_unit or "such as years"),
    ]
    groups = {"Species": boxes(list(model.species)), "Units": units, "Parameters": boxes(list(model.params))}
    filled = [{"title": title, "boxes": members} for title, members in groups.items() if members]
    return Bound("Names", groups=filled, longest=LONGEST_NAME)
