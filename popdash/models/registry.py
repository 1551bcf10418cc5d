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
    paths = sorted(FOLDER.glob("*.toml"))
    return {id_from(path): read_toml(path.read_text(encoding="utf-8"), id_from(path)) for path in paths}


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
    """The model with a scenario's units, its times and its names for the species."""
    preset = find_preset(model, name)
    renamed = {key: replace(model.slider(key), label=label) for key, label in preset.labels.items()}
    return replace(
        model, units=preset.units, t_end=preset.t_end, step=preset.step, sliders={**model.sliders, **renamed}
    )
