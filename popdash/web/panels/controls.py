"""The selectors and sliders, built from a model's own description."""

import math
from collections.abc import Sequence
from typing import Any

from dash import html

from popdash.models.model import Slider, default_slider
from popdash.models.registry import built_in_models
from popdash.page.library import Library
from popdash.page.run_settings import BOTH, SOLVERS, Solver, value_keys
from popdash.page.state import PageState, Tab
from popdash.page.symbols import split_name
from popdash.solvers.methods import RK4, RK45, STIFF
from popdash.web.components import Bound, Json, button, choice, when
from popdash.web.panels.coefficients import with_tables
from popdash.web.panels.formulas import typeset

_FIRST_IN_MENU = (RK45.name, RK4.name, BOTH.name)  # what a course uses most
_TOLERANCE_SLIDER = Slider("Tolerance", 1e-12, 0.1, log=True)
# The step's slider runs from about this many steps in a run down to about that many.
_MOST_STEPS, _FEWEST_STEPS = 1e4, 2
_END_TIME_RANGE = 200  # the slider's high end over its low end
_MANY_PARAMETERS = 12  # more are laid out tightly


def slider(key: str, description: Slider, symbol: str = "", unit: str = "") -> Bound:
    label = "" if description.label == symbol else description.label
    bounds = {"low": description.low, "high": description.high, "log": description.log}
    return Bound("Slider", name=key, label=label, symbol=list(split_name(symbol)), unit=unit, **bounds)


def _section(title: str, *children: Any, tools: Sequence[Any] = (), class_name: str = "") -> html.Section:
    head = html.Div([html.H2(title), *tools], className="section-head")
    return html.Section([head, *children], className=class_name)


def _model_menu(state: PageState, library: Library) -> Bound:
    built_in = built_in_models()
    options = [
        {"value": name, "label": model.title, "group": "" if name in built_in else "On this server"}
        for name, model in library.models.items()
    ]
    if state.source.from_menu:
        shown = state.source.keys["model"]
    else:
        shown = ""
        options.insert(0, {"value": shown, "label": state.model.title})
    return Bound("ModelMenu", name="model", label="Model", options=options, action="chooseModel", shown=shown)


def _scenario_values(state: PageState) -> Json:
    """The values that a scenario's title and text are true of. "Your values" is true of any."""
    preset = state.source.preset
    if not preset.name:
        return {}
    return value_keys(preset.params, preset.start)


def _scenario_menu(state: PageState) -> Bound:
    options = [{"value": each.name, "label": each.title, "group": each.group} for each in state.model.presets]
    shown = state.source.preset.name
    if not shown:
        options.insert(0, {"value": "", "label": "Your values"})
    menu = {"name": "scenario", "label": "Scenario", "options": options, "action": "chooseScenario", "shown": shown}
    return Bound("ScenarioMenu", values=_scenario_values(state), **menu)


def selectors(state: PageState, library: Library) -> list[Any]:
    return [_model_menu(state, library), _scenario_menu(state)]


def _menu_title(solver: Solver) -> str:
    if solver.overlaid:
        kind = "overlaid"
    elif solver.main is STIFF:
        kind = "Rosenbrock"
    elif solver.main.fixed_step:
        kind = "fixed step"
    else:
        kind = "adaptive"
    return f"{solver.title} ({kind})"


def _solver_section(t_end: float, step: float, time_unit: str) -> html.Section:
    """Only the slider that the chosen method uses is shown, except where methods are compared."""
    decade = 10.0 ** math.floor(math.log10(t_end))
    steps = Slider("Step", min(decade / _MOST_STEPS, step), max(decade / _FEWEST_STEPS, step), log=True)
    menu = {name: _menu_title(SOLVERS[name]) for name in [*_FIRST_IN_MENU, *SOLVERS]}
    with_step = [name for name, solver in SOLVERS.items() if solver.takes_step]
    with_tolerance = [name for name, solver in SOLVERS.items() if not solver.main.fixed_step]
    return _section(
        "Solver",
        choice("method", "Method", menu),
        when("method", with_step, slider("step", steps, "h", time_unit), or_tab=Tab.ACCURACY),
        when("method", with_tolerance, slider("rtol", _TOLERANCE_SLIDER), or_tab=Tab.ACCURACY),
    )


def _model_section(state: PageState) -> html.Section:
    model, preset = state.model, state.source.preset
    label: Json = {"aria-label": "Equations"}
    equations = html.Div(typeset(model.equations), className="equations", tabIndex=0, role="group", **label)
    tools = [
        button("Edit equations", "editModel", class_name="quiet"),
        button("New model", "newModel", class_name="quiet"),
        Bound("FileButton", label="Open file", action="openModel", accept=".toml,.ode,.txt", className="quiet"),
    ]
    about = Bound("ScenarioText", text=preset.about, values=_scenario_values(state)) if preset.about else None
    assumptions = None
    if model.about:
        assumptions = html.Details([html.Summary("What this model assumes"), html.P(model.about)])
    return html.Section([equations, html.Div(tools, className="row"), about, assumptions], className="model")


def sidebar(state: PageState) -> list[Any]:
    model, preset = state.model, state.source.preset
    reset = button("Reset", "reset", class_name="quiet", title="Back to the scenario's values")
    parameters = _section(
        "Parameters",
        *with_tables({name: slider(f"p.{name}", model.slider(name), name) for name in state.params}),
        tools=[Bound("UndoButtons"), reset],
        class_name="many" if len(state.params) > _MANY_PARAMETERS else "",
    )
    latest_end = default_slider("", preset.t_end).high
    start = _section(
        "Start",
        *(slider(f"s.{name}", model.slider(name), name, model.amount_unit) for name in state.start),
        slider("t_end", Slider("End time", latest_end / _END_TIME_RANGE, latest_end), unit=model.time_unit),
    )
    return [_model_section(state), parameters, start, _solver_section(preset.t_end, preset.step, model.time_unit)]
