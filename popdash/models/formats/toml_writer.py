"""Writes a model in popdash's TOML form."""

from typing import Any

import tomli_w

from popdash.models.formats.toml_format import FORMAT
from popdash.models.language.printing import Notation
from popdash.models.model import Model, Preset


def _filled(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value}


def _scenario(preset: Preset) -> dict[str, Any]:
    table = {"id": preset.name, **vars(preset)}
    del table["name"]
    return _filled(table)


def _sliders(model: Model, names: Any) -> dict[str, Any]:
    sliders = {name: model.sliders[name] for name in names if name in model.sliders}
    return {
        name: _filled({"label": each.label, "range": [each.low, each.high], "log": each.log})
        for name, each in sliders.items()
    }


def write_toml(model: Model) -> str:
    write, exact = Notation().write, model.exact
    document = {
        "format": FORMAT,
        **{key: getattr(model, key) for key in ("title", "about", "units", "t_end", "step", "sweep")},
        "equations": model.text,
        "conserved": model.conserved and write(model.conserved),
        "species": _sliders(model, model.species),
        "parameters": _sliders(model, model.params),
        "exact": exact and {"when": exact.when, "formulas": list(map(write, exact.formulas))},
        "scenarios": list(map(_scenario, model.presets)),
    }
    return tomli_w.dumps(_filled(document), multiline_strings=True)
