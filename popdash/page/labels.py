"""The names and units that a person gives a model on the page."""

import unicodedata

from popdash.errors import PopdashError
from popdash.models.editing import renamed
from popdash.models.model import Model
from popdash.page import fields
from popdash.page.fields import Fields
from popdash.wording import quoted

LONGEST_NAME = 40  # a longer one crowds out its slider, and overruns an axis
AMOUNT_UNIT = "amount_unit"
TIME_UNIT = "time_unit"


def label_key(name: str) -> str:
    """The key in the state for a species' or a parameter's label."""
    return f"l.{name}"


def _one_line(value: object) -> str:
    text = " ".join(fields.text(value).split())
    if len(text) > LONGEST_NAME:
        raise PopdashError(f"{quoted(text)} has more than {LONGEST_NAME} characters. Shorten it.")
    if any(unicodedata.category(character) == "Cc" for character in text):
        raise PopdashError("The name holds a control character. Type it again.")
    return text


def _drop_repeats(names: dict[str, str], model: Model, given: Fields) -> None:
    """A legend tells curves apart by their names, so no two species may share one."""
    while True:
        labels = {label_key(name): names.get(label_key(name), model.label(name)) for name in model.species}
        shown = list(labels.values())
        repeated = [key for key, label in labels.items() if key in names and shown.count(label) > 1]
        if not repeated:
            return
        # The species goes back to its old name, which may in turn repeat another.
        key = repeated[-1]
        given.problems[key] = f"Two species would be called {quoted(names.pop(key))}. Give each a name of its own."


def read_names(given: Fields, model: Model) -> dict[str, str]:
    """By their keys in the state. One that is empty means the model's own, and is left out."""
    keys = [*map(label_key, [*model.species, *model.params]), AMOUNT_UNIT, TIME_UNIT]
    read = {key: given.read(key, "", _one_line) for key in keys}
    names = {key: text for key, text in read.items() if text}
    if names:
        _drop_repeats(names, model, given)
    return names


def with_names(model: Model, names: dict[str, str]) -> Model:
    if not names:
        return model
    symbols = [*model.species, *model.params]
    labels = tuple((name, names[label_key(name)]) for name in symbols if label_key(name) in names)
    return renamed(model, labels, names.get(AMOUNT_UNIT, ""), names.get(TIME_UNIT, ""))
