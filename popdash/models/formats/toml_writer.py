"""Writes a model in popdash's TOML form."""

from collections.abc import Iterable
from typing import Any

import tomli_w

from popdash.models.formats.toml_format import FORMAT
from popdash.models.language.printing import Notation
from popdash.models.model import Model, Preset


def _without_blanks(table: dict[str, Any]) -> dict[str, Any]:
    """What is empty or false is left out, as the reader assumes it."""
    return {key: value for key, value in table.items() if value}


def _scenario(preset: Preset) -> dict[str, Any]:
    """A file has the fields of a `Preset`, but calls the name its id."""
    table = {"id": preset.name, **vars(preset)}
    del table["name"]
    return _without_blanks(table)


def _sliders(model: Model, names: Iterable[str]) -> dict[str, Any]:
    entries = {}
    for name in names:
        if slider := model.sliders.get(name):
            entry = {"label": slider.label, "range": [slider.low, slider.high], "log": slider.log}
            entry |= slider.words._asdict()
            entries[name] = _without_blanks(entry)
    return entries


def write_toml(model: Model) -> str:
    """The text of a file that opens as this model."""
    notation = Notation()
    document: dict[str, Any] = {
        "format": FORMAT,
        "title": model.title,
        "about": model.about,
        "units": str(model.units),
        "amount_unit": model.amount_unit,
        "time_unit": model.time_unit,
        "t_end": model.t_end,
        "step": model.step,
        "sweep": model.sweep,
        "equations": model.text,
    }
    if model.conserved:
        document["conserved"] = notation.write(model.conserved)
    document["species"] = _sliders(model, model.species)
    document["parameters"] = _sliders(model, model.params)
    if model.exact:
        formulas = [notation.write(formula) for formula in model.exact.formulas]
        document["exact"] = {"when": model.exact.when, "formulas": formulas}
    document["scenarios"] = [_scenario(preset) for preset in model.presets]
    return tomli_w.dumps(_without_blanks(document), multiline_strings=True)
