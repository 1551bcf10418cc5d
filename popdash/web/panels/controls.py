"""The selectors and sliders, built from a model's own description."""

import math
from typing import Any

from dash import html

from popdash.models.model import Slider, default_slider
from popdash.models.registry import built_in_models
from popdash.page.library import Library
from popdash.page.state import SOLVERS, PageState
from popdash.solvers.methods import METHODS
from popdash.web.components import Bound, Json, button, choice, when
from popdash.web.panels.formulas import split_name, typeset


def slider(key: str, description: Slider, symbol: str = "") -> Bound:
    label = "" if description.label == symbol else description.label
    bounds = {"low": description.low, "high": description.high, "log": description.log}
    return Bound("Slider", name=key, label=label, symbol=list(split_name(symbol)), **bounds)


def _section(title: str, *children: Any, tool: Any = None, class_name: str = "") -> html.Section:
    return html.Section([html.Div([html.H2(title), tool], className="section-head"), *children], className=class_name)


def selectors(state: PageState, library: Library) -> list[Any]:
    source, built_in = state.source, built_in_models()
    models = [
        {"value": name, "label": model.title, "group": "" if name in built_in else "On this server"}
        for name, model in library.models.items()
    ]
    scenarios = [{"value": each.name, "label": each.title, "group": each.group} for each in state.model.presets]
    if not source.from_menu:
        models.insert(0, {"value": "", "label": state.model.title})
    if not source.preset.name:
        scenarios.insert(0, {"value": "", "label": "Your values"})
    shown = source.keys["model"] if source.from_menu else ""
    return [
        Bound("Choice", name="model", label="Model", options=models, action="chooseModel", shown=shown),
        Bound(
            "Choice",
            name="scenario",
            label="Scenario",
            options=scenarios,
            action="chooseScenario",
            shown=source.preset.name,
        ),
    ]


def _solver(t_end: float, step: float) -> html.Section:
    decade = 10.0 ** math.floor(math.log10(t_end))
    steps = Slider("Step", min(decade / 1e4, step), max(decade / 2, step), True)
    fixed = [method for method in METHODS if METHODS[method].fixed_step]
    kinds = {"both": "overlaid", "stiff": "LSODA"} | dict.fromkeys(fixed, "fixed step")
    order = dict.fromkeys(["rk45", "rk4", "both", *SOLVERS])
    menu = {method: f"{SOLVERS[method]} ({kinds.get(method, 'adaptive')})" for method in order}
    return _section(
        "Solver",
        choice("method", "Method", menu),
        when("method", [*fixed, "both"], slider("step", steps, "h"), or_tab="accuracy"),
        when(
            "method", SOLVERS.keys() - fixed, slider("rtol", Slider("Tolerance", 1e-12, 0.1, True)), or_tab="accuracy"
        ),
    )


def sidebar(state: PageState) -> list[Any]:
    model, preset = state.model, state.source.preset
    reach = default_slider("", preset.t_end).high
    label: Json = {"aria-label": "Equations"}
    own_model = [
        button("Edit equations", "editModel", class_name="quiet"),
        button("New model", "newModel", class_name="quiet"),
        Bound("FileButton", label="Open file", action="openModel", accept=".toml,.ode,.txt", className="quiet"),
    ]
    about = html.Details([html.Summary("What this model assumes"), html.P(model.about)]) if model.about else None
    return [
        html.Section(
            [
                html.Div(typeset(model.equations), className="equations", tabIndex=0, role="group", **label),
                html.Div(own_model, className="row"),
                html.P(preset.about, className="about") if preset.about else None,
                about,
            ],
            className="model",
        ),
        _section(
            "Parameters",
            *(slider(f"p.{name}", model.slider(name), name) for name in state.params),
            tool=button("Reset", "reset", class_name="quiet", title="Back to the scenario's values"),
            class_name="many" if len(state.params) > 12 else "",
        ),
        _section(
            "Start",
            *(slider(f"s.{name}", model.slider(name), name) for name in state.start),
            slider("t_end", Slider("End time", reach / 200, reach)),
        ),
        _solver(preset.t_end, preset.step),
    ]
