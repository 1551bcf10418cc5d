"""The equation editor, and opening a model file."""

from typing import Any

from dash import html

from popdash.errors import PopdashError, TextError
from popdash.models.editing import text_with_values
from popdash.models.formats.toml_writer import write_toml
from popdash.models.language.grammar import BUILT_IN
from popdash.models.language.parser import parse_equations
from popdash.models.loading import model_from_bytes
from popdash.page.state import PageState
from popdash.web.components import Bound, Json, dialog

EXAMPLE = """# Prey x and predators y. Change anything.
x' = r*x*(1 - x/K) - a*x*y
y' = b*x*y - m*y
r = 1, K = 10, a = 0.5, b = 0.2, m = 0.4
x(0) = 5, y(0) = 1
"""
_KEPT = ("tab", "method", "rtol", "compare", "halve", "data", "loss")


def editor_dialog() -> Bound:
    forms = [
        ("x' = r*x   or   dx/dt = r*x", "an equation"),
        ("r = 0.5", "a parameter, which gets a slider"),
        ("x(0) = 10", "a start value"),
        ("f(u) = u/(1 + u)", "a helper"),
        ("# a note", "a comment"),
    ]
    terms = [part for form, meaning in forms for part in (html.Dt(html.Code(form)), html.Dd(meaning))]
    functions = html.P(f"t is time, ^ is a power, and the functions are {' '.join(BUILT_IN)}.", className="muted")
    return dialog("editor", "Equations", Bound("Editor", example=EXAMPLE), html.Dl(terms, className="forms"), functions)


def current_text(state: PageState) -> str:
    return text_with_values(state.model.equations, state.params, state.start)


def text_error(error: PopdashError) -> Json:
    place = {"line": error.line, "column": error.column} if isinstance(error, TextError) else {}
    return {"error": str(error), **place}


def after_edit(state: PageState, text: str, fresh: bool) -> tuple[dict[str, Any], list[str]]:
    """The values to open, and the parser's notices. What the text leaves out keeps the value it had."""
    equations, before = parse_equations(text), state.flat()
    values: dict[str, Any] = {key: before[key] for key in _KEPT}
    kept: set[str] = set()
    if not fresh:
        values |= {key: before[key] for key in ("t_end", "step", "log")} | state.source.keys
        values |= {f"c.{name}": column for name, column in state.columns.items() if name in equations.species}
        for name in equations.unset:
            key = f"{'s' if name in equations.species else 'p'}.{name}"
            if key in before:
                values[key] = before[key]
                kept.add(name)
    still_true = [each for each in equations.notices if not (each.reports_default and kept.issuperset(each.names))]
    return values | {"equations": text}, [notice.text for notice in still_true]


def after_upload(content: bytes, file_name: str) -> tuple[dict[str, Any], list[str]]:
    """Any kind of file travels in the link as TOML."""
    try:
        model = model_from_bytes(content, file_name)
    except PopdashError as error:
        raise PopdashError(f"{file_name} was not opened. {error}") from None
    return {"file": write_toml(model)}, list(model.notices)
