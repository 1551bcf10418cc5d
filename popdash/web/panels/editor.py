"""The dialog in which equations are edited."""

from typing import Any

from dash import html

from popdash.errors import PopdashError, TextError
from popdash.models.language.grammar import BUILT_IN
from popdash.web.components import Bound, Json, dialog

EXAMPLE = """# Prey x and predators y. Change anything.
x' = r*x*(1 - x/K) - a*x*y
y' = b*x*y - m*y
r = 1, K = 10, a = 0.5, b = 0.2, m = 0.4
x(0) = 5, y(0) = 1
"""
_FORMS = {
    "x' = r*x   or   dx/dt = r*x": "an equation",
    "r = 0.5": "a parameter, which gets a slider",
    "x(0) = 10": "a start value",
    "f(u) = u/(1 + u)": "a helper",
    "# a note": "a comment",
}


def editor_dialog() -> Bound:
    terms: list[Any] = []
    for form, meaning in _FORMS.items():
        terms += [html.Dt(html.Code(form)), html.Dd(meaning)]
    functions = html.P(
        f"t is time, ^ is a power, (t > 10) is 1 or 0, and the functions are {' '.join(BUILT_IN)}. "
        "R, Python, MATLAB or LaTeX that you paste is translated.",
        className="muted",
    )
    return dialog("editor", "Equations", Bound("Editor", example=EXAMPLE), html.Dl(terms, className="forms"), functions)


def text_error(error: PopdashError) -> Json:
    """With the place of the mistake, if it has one, so that the editor can put the cursor there."""
    if isinstance(error, TextError):
        return {"error": str(error), "line": error.line, "column": error.column}
    return {"error": str(error)}
