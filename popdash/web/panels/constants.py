"""Shown helpers that are plain numbers, each with its formula."""

from collections.abc import Mapping
from typing import Any

from dash import html

from popdash.figures.shown import MOST_CURVES
from popdash.models.language.equations import Equations
from popdash.page.constants import MOST_CONSTANTS, constant_readings
from popdash.web.panels.formulas import typeset_helper


def constants(equations: Equations, params: Mapping[str, float]) -> list[Any]:
    helpers = {helper.name: helper for helper in equations.helpers}
    readings = constant_readings(equations, params)
    items: list[Any] = []
    for name, reading in readings.items():
        line: list[Any] = [typeset_helper(helpers[name]), html.Span(reading, className="reading")]
        items.append(html.Div(line, className="constant"))
    curve_count = len(equations.moving.intersection(equations.shown))
    constant_count = len(equations.shown) - curve_count
    if constant_count > MOST_CONSTANTS:
        items.append(html.P(f"Only the first {MOST_CONSTANTS} numbers are shown.", className="note"))
    if curve_count > MOST_CURVES:
        items.append(html.P(f"Only the first {MOST_CURVES} helpers are in the legend.", className="note"))
    return items
