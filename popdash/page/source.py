"""Where a page's model comes from: the menu or a file, and then perhaps an edit."""

from functools import lru_cache
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.editing import edited
from popdash.models.formats.toml_format import read_toml
from popdash.models.loading import MAX_FILE
from popdash.models.model import Model, Preset, parse_model
from popdash.models.registry import find_preset, model_in_scenario
from popdash.page import fields
from popdash.page.fields import Fields
from popdash.page.labels import read_names, with_names
from popdash.page.library import Library

FIRST_MODEL = "lotka-volterra"


class Source(NamedTuple):
    """`keys` are the part of the state that names the model; `preset` holds the values that Reset restores."""

    model: Model
    preset: Preset
    keys: dict[str, str]
    names: dict[str, str]  # the person's own labels and units, by their keys in the state
    unnamed: Model  # the model without those

    @property
    def from_menu(self) -> bool:
        return self.keys.keys() == {"model", "scenario"}


# Every request carries the model's text again, and parsing it would slow a drag.
@lru_cache(maxsize=64)
def _from_file(text: str) -> Model:
    if len(text) > MAX_FILE:
        raise PopdashError(f"The model file has more than {MAX_FILE:,} characters. Shorten it.")
    return read_toml(text)


_typed = lru_cache(maxsize=128)(parse_model)


def _own_values(model: Model, log_axis: bool = False) -> Preset:
    """A scenario without a name, which holds the values in the model's own text."""
    return Preset("", "", "", "", model.params, model.start, model.t_end, model.step, model.units, log_axis, {})


def _texts(given: Fields) -> dict[str, str]:
    """The file and the equations, where there are any. They stay unread, to be parsed later."""
    texts = {}
    for key in ("file", "equations"):
        if text := given.read(key, "", fields.text):
            texts[key] = text
    given.unread |= texts
    return texts


def _in_scenario(model: Model, scenario: str) -> tuple[Model, Preset]:
    if not scenario:
        return model, _own_values(model)
    return model_in_scenario(model, scenario), find_preset(model, scenario)


def _named(given: Fields, model: Model, preset: Preset, keys: dict[str, str]) -> Source:
    names = read_names(given, model)
    return Source(with_names(model, names), preset, keys, names, model)


def read_source(given: Fields, library: Library) -> Source:
    """Equations alone are a model of their own. Beside a file or a model of the menu they are an edit of it."""
    keys = _texts(given)
    if keys.keys() == {"equations"} and "model" not in given.unread:
        typed = given.read("equations", None, _typed)
        if typed:
            given.unread.pop("scenario", None)
            return _named(given, typed, _own_values(typed), keys)

    model = given.read("file", None, _from_file)
    if not model:
        keys["model"] = given.one_of("model", FIRST_MODEL, library.models)
        model = library.models[keys["model"]]
    scenarios = [*(preset.name for preset in model.presets), ""]
    keys["scenario"] = given.one_of("scenario", scenarios[0], scenarios)
    unedited, preset = _in_scenario(model, keys["scenario"])

    model = given.read("equations", unedited, lambda text: edited(unedited, text))
    if model is not unedited:
        preset = _own_values(model, preset.log_axis)
    for key in ("file", "equations"):
        if key in given.problems:
            keys.pop(key, None)  # a text that could not be read stays out of the link
    return _named(given, model, preset, keys)
