"""What the page opens after its equations were edited, or a model file was chosen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from popdash.errors import PopdashError
from popdash.models.editing import draft_with_values, text_with_values
from popdash.models.foreign.translation import heading_of
from popdash.models.formats.toml_writer import write_toml
from popdash.models.language.equations import Equations
from popdash.models.language.parser import parse_equations
from popdash.models.loading import MAX_FILE, model_from_bytes
from popdash.page.labels import AMOUNT_UNIT, TIME_UNIT, label_key
from popdash.page.run_settings import value_keys
from popdash.page.state import PageState

# How a person likes to work suits any model. Times and scales suit only the model that is being edited.
_ALWAYS_KEPT = ("tab", "method", "rtol", "compare", "halve", "data", "loss")
_KEPT_BY_AN_EDIT = ("t_end", "step", "log")


class Opening(NamedTuple):
    values: dict[str, Any]  # a flat state, not yet validated
    notices: list[str]


def current_text(state: PageState) -> str:
    """The equations with the sliders' values written in."""
    return text_with_values(state.model.equations, state.params, state.start)


def current_draft(state: PageState, draft: str, values_then: Mapping[str, Any]) -> str:
    """A draft with the values of the sliders that have moved since it was written, as those are newer.

    A draft from release 1.0 has no record of its values, and is taken to date from the scenario's.
    """
    if len(draft) > MAX_FILE:
        return draft  # far too long to be applied, and slow to read
    preset = state.source.preset
    then = values_then or value_keys(preset.params, preset.start)
    params = {name: value for name, value in state.params.items() if value != then.get(f"p.{name}")}
    start = {name: value for name, value in state.start.items() if value != then.get(f"s.{name}")}
    return draft_with_values(draft, params, start)


def _fit_settings(state: PageState, equations: Equations) -> dict[str, Any]:
    """The columns, their ticks and the bounds, for the names that the new text still has."""
    countable = {*equations.species, *equations.moving}
    fittable = {*equations.species, *equations.params}
    values: dict[str, Any] = {f"c.{name}": column for name, column in state.columns.items() if name in countable}
    values["increments"] = ",".join(name for name in state.increments if name in countable)
    return values | {key: bound for key, bound in state.bounds.items() if key.partition(".")[2] in fittable}


def _names_kept(state: PageState, equations: Equations) -> dict[str, str]:
    """The units, and the labels of the symbols that the new text still has."""
    keys = {AMOUNT_UNIT, TIME_UNIT, *map(label_key, [*equations.species, *equations.params])}
    return {key: text for key, text in state.source.names.items() if key in keys}


def _has_other_species(state: PageState, equations: Equations) -> bool:
    return set(equations.species).isdisjoint(state.model.species)


def after_edit(state: PageState, text: str, fresh: bool) -> Opening:
    """What the text leaves out keeps the value it had, unless the text is a `fresh` model."""
    equations = parse_equations(text)
    before = state.flat()
    values: dict[str, Any] = {key: before[key] for key in _ALWAYS_KEPT}
    # A translation is a new model, with its own end time, the first time that it is applied.
    heading, t_end = heading_of(text)
    if heading and (fresh or not state.model.text.startswith(heading) or _has_other_species(state, equations)):
        fresh = True
        if t_end:
            values["t_end"] = t_end
    kept_names = set()
    if not fresh:
        values |= {key: before[key] for key in _KEPT_BY_AN_EDIT}
        values |= state.source.keys
        values |= _names_kept(state, equations)
        values |= _fit_settings(state, equations)
        for name in equations.unset:
            key = f"s.{name}" if name in equations.species else f"p.{name}"
            if key in before:
                values[key] = before[key]
                kept_names.add(name)
    values["equations"] = text

    notices = []
    for notice in equations.notices:
        # The parser says which values it had to make up. That is no longer true of those that were kept.
        outdated = notice.reports_default and kept_names.issuperset(notice.names)
        if not outdated:
            notices.append(notice.text)
    return Opening(values, notices)


def after_upload(content: bytes, file_name: str) -> Opening:
    """Any kind of file travels in the link as TOML."""
    try:
        model = model_from_bytes(content, file_name)
    except PopdashError as error:
        raise PopdashError(f"{file_name} was not opened. {error}") from None
    return Opening({"file": write_toml(model)}, list(model.notices))
