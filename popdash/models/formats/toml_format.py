"""Model files in popdash's own TOML form."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from popdash.errors import PopdashError, TextError
from popdash.models.language.equations import Equations
from popdash.models.language.parser import parse_equations, parse_formula
from popdash.models.model import (
    ExactSolution,
    Model,
    Preset,
    Slider,
    Units,
    Words,
    default_slider,
    finite_number,
    positive_number,
    with_defaults,
)
from popdash.wording import quoted, unknown

FORMAT = 1  # the version of the format that this release reads and writes

_STEPS_BY_DEFAULT = 1000  # from 0 to t_end, in a file that gives no step
_LOG_SLIDER_SPAN = 1000  # a log slider cannot start at zero, so with no range it covers three decades
_STATED_UNITS = (Units.INDIVIDUALS, Units.DENSITY)

_TYPE_NAMES = {str: "text in quotes", dict: "a table", list: "a list", bool: "true or false"}
# The keys that a table may have, each with its type. `object` lets a number through to a check of its own.
_SHARED_KEYS = {"title": str, "about": str, "units": str, "t_end": object, "step": object}
_MODEL_KEYS = {
    **_SHARED_KEYS,
    "format": object,
    "equations": str,
    "amount_unit": str,
    "time_unit": str,
    "sweep": str,
    "conserved": str,
    "exact": dict,
    "species": dict,
    "parameters": dict,
    "scenarios": list,
}
_SCENARIO_KEYS = {
    **_SHARED_KEYS,
    "id": str,
    "group": str,
    "params": dict,
    "start": dict,
    "log_axis": bool,
    "labels": dict,
}
_SLIDER_KEYS = {"label": str, "range": list, "log": bool}
_SPECIES_KEYS = _SLIDER_KEYS | dict.fromkeys(Words._fields, str)
_EXACT_KEYS = {"when": dict, "formulas": list}


def checked_table(table: object, keys: Mapping[str, type], where: str) -> dict[str, Any]:
    """A TOML table whose keys are all known and of the right kind: a typing slip is never ignored."""
    if not isinstance(table, dict):
        raise PopdashError(f"In {where}, a table of names and values is expected. Write {{ name = value }}.")
    for key, value in table.items():
        if key not in keys:
            raise PopdashError(f"In {where}: {unknown('key', key, keys)}")
        if not isinstance(value, keys[key]):
            raise PopdashError(f"In {where}, {key} is {quoted(value)}. Make it {_TYPE_NAMES[keys[key]]}.")
    return table


def load_toml(text: str) -> dict[str, Any]:
    """A TOML document in a format version that this release reads."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise PopdashError(f"The file is not valid TOML: {error}. Correct it there.") from None
    if str(document.get("format", FORMAT)) != str(FORMAT):
        raise PopdashError(
            f"The file has format {quoted(document['format'])}, and this popdash reads format {FORMAT}. "
            "Open it with a newer popdash."
        )
    return document


def _slider(name: str, value: float, entry: object, keys: Mapping[str, type]) -> Slider:
    table = checked_table(entry, keys, f"the entry for {name}")
    label = table.get("label", "").strip() or name
    log = table.get("log", False)
    words = Words(*(table.get(key, "").strip() for key in Words._fields))
    usual = default_slider(label, value)
    usual_low = usual.high / _LOG_SLIDER_SPAN if log else usual.low
    given = table.get("range", [usual_low, usual.high])
    ends = [finite_number(f"The range of {name}", end) for end in given]
    match ends:
        case [low, high] if low < high and (low > 0 or not log):
            return Slider(label, low, high, log, words)
    raise PopdashError(f"The range of {name} is {ends}. Give [low, high], above zero if log is true.")


def _sliders(document: Mapping[str, Any], equations: Equations) -> dict[str, Slider]:
    sliders: dict[str, Slider] = {}
    sections = ("parameters", equations.params, _SLIDER_KEYS), ("species", equations.start, _SPECIES_KEYS)
    for section, defaults, keys in sections:
        entries = checked_table(document.get(section, {}), dict.fromkeys(defaults, dict), f"[{section}]")
        sliders |= {name: _slider(name, defaults[name], entry, keys) for name, entry in entries.items()}
    return sliders


def _units(table: Mapping[str, Any], default: Units) -> Units:
    if "units" not in table:
        return default
    if table["units"] not in _STATED_UNITS:
        raise PopdashError(unknown("unit", table["units"], _STATED_UNITS))
    return Units(table["units"])


def _exact(table: dict[str, Any], equations: Equations) -> ExactSolution:
    checked_table(table, _EXACT_KEYS, "[exact]")
    when = table.get("when", {})
    formulas = table.get("formulas", [])
    with_defaults("parameter", equations.params, when)  # only to refuse unknown names and bad numbers
    if len(formulas) != len(equations.species):
        raise PopdashError("[exact] needs one formula for each species, in their order. Add or remove one.")
    return ExactSolution(when, tuple(parse_formula(str(formula), equations) for formula in formulas))


def _preset(entry: object, model: Model) -> Preset:
    """A scenario. What it leaves out is the model's own."""
    table = checked_table(entry, _SCENARIO_KEYS, "[[scenarios]]")
    name = table.get("id", "")
    if not re.fullmatch(r"[\w-]+", name):
        raise PopdashError(f"A scenario has the id {quoted(name)}. Give one of letters, digits and hyphens.")
    return Preset(
        name=name,
        title=table.get("title", name),
        about=table.get("about", ""),
        group=table.get("group", ""),
        params=with_defaults("parameter", model.params, table.get("params")),
        start=with_defaults("species", model.start, table.get("start")),
        t_end=positive_number("t_end", table.get("t_end", model.t_end)),
        step=positive_number("step", table.get("step", model.step)),
        units=_units(table, model.units),
        log_axis=table.get("log_axis", False),
        labels=checked_table(table.get("labels", {}), dict.fromkeys(model.species, str), "labels"),
    )


def read_toml(text: str, model_id: str = "") -> Model:
    """The model that a file's text describes."""
    document = checked_table(load_toml(text), _MODEL_KEYS, "the model file")
    if "equations" not in document:
        raise PopdashError('The model file has no equations. Add equations = "x\' = r*x".')
    try:
        equations = parse_equations(document["equations"])
    except TextError as error:
        raise PopdashError(f"In the file's equations: {error}") from None
    t_end = positive_number("t_end", document.get("t_end", Model.t_end))
    if "sweep" in document and document["sweep"] not in equations.params:
        raise PopdashError(unknown("parameter", document["sweep"], equations.params))
    model = Model(
        equations,
        id=model_id,
        title=document.get("title", model_id or Model.title),
        about=document.get("about", ""),
        units=_units(document, Units.UNSTATED),
        amount_unit=document.get("amount_unit", "").strip(),
        time_unit=document.get("time_unit", "").strip(),
        t_end=t_end,
        step=positive_number("step", document.get("step", t_end / _STEPS_BY_DEFAULT)),
        sliders=_sliders(document, equations),
        sweep=document.get("sweep", ""),
        conserved=parse_formula(document["conserved"], equations) if "conserved" in document else None,
        exact=_exact(document["exact"], equations) if "exact" in document else None,
    )
    presets = tuple(_preset(entry, model) for entry in document.get("scenarios", []))
    return replace(model, presets=presets)
