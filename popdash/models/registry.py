"""The catalogue: every TOML file in `catalogue/` is a model, named after its file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path, PurePath

from popdash.errors import PopdashError
from popdash.models.formats.toml_format import read_toml
from popdash.models.model import Model, Preset
from popdash.wording import unknown

FOLDER = Path(__file__).with_name("catalogue")


def id_from(path: PurePath) -> str:
    """A leading number orders the menu and is not part of the id."""
    return re.sub(r"^\d+-(?=.)", "", path.stem)


@cache
def built_in_models() -> Mapping[str, Model]:
    """Each model by its id, in the order of the menu."""
    models = {}
    for path in sorted(FOLDER.glob("*.toml")):
        model_id = id_from(path)
        models[model_id] = read_toml(path.read_text(encoding="utf-8"), model_id)
    return models


def get_model(model_id: str) -> Model:
    """A model of the catalogue, such as "lotka-volterra"."""
    models = built_in_models()
    if not isinstance(model_id, str) or model_id not in models:
        raise PopdashError(unknown("model", model_id, models))
    return models[model_id]


def find_preset(model: Model, name: str) -> Preset:
    for preset in model.presets:
        if preset.name == name:
            return preset
    raise PopdashError(unknown("scenario", name, (preset.name for preset in model.presets)))


@lru_cache(maxsize=128)
def model_in_scenario(model: Model, name: str) -> Model:
    """The model with a scenario's units, its times and its names for the species.

    Models are compared by identity, so the cache lets each request find what was worked out for the last one.
    """
    preset = find_preset(model, name)
    sliders = dict(model.sliders)
    for species, label in preset.labels.items():
        if not label.strip():
            continue
        slider = model.slider(species)
        sliders[species] = replace(slider, label=label, words=slider.words._replace(called=""))
    return replace(model, units=preset.units, t_end=preset.t_end, step=preset.step, sliders=sliders)
