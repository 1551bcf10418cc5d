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
from popdash.page.library import Library

FIRST_MODEL = "lotka-volterra"


class Source(NamedTuple):
    """`keys` are the part of the state that names the model; `preset` holds the values that Reset restores."""

    model: Model
    preset: Preset
    keys: dict[str, str]

    @property
    def from_menu(self) -> bool:
        return self.keys.keys() == {"model", "scenario"}


@lru_cache(maxsize=64)
def _from_file(text: str) -> Model:
    if len(text) > MAX_FILE:
        raise PopdashError(f"The model file has more than {MAX_FILE:,} characters. Shorten it.")
    return read_toml(text)


_typed = lru_cache(maxsize=128)(parse_model)


def _own_values(model: Model, log_axis: bool = False) -> Preset:
    return Preset("", "", "", "", model.params, model.start, model.t_end, model.step, model.units, log_axis, {})


def read_source(given: Fields, library: Library) -> Source:
    texts = {key: given.read(key, "", fields.text) for key in ("file", "equations")}
    keys = {key: text for key, text in texts.items() if text}
    given.unread |= keys
    model = given.read("file", None, _from_file)
    if not model and keys.keys() == {"equations"} and "model" not in given.unread:
        model = given.read("equations", None, _typed)
        if model:
            given.unread.pop("scenario", None)
            return Source(model, _own_values(model), keys)
    if not model:
        keys["model"] = given.one_of("model", FIRST_MODEL, library.models)
        model = library.models[keys["model"]]
    scenarios = [*(preset.name for preset in model.presets), ""]
    keys["scenario"] = scenario = given.one_of("scenario", scenarios[0], scenarios)
    base = model_in_scenario(model, scenario) if scenario else model
    preset = find_preset(model, scenario) if scenario else _own_values(model)
    model = given.read("equations", base, lambda text: edited(base, text))
    keys = {key: value for key, value in keys.items() if key not in given.problems.keys() & texts}
    return Source(model, preset if model is base else _own_values(model, preset.log_axis), keys)
