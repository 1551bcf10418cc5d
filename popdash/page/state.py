"""The one validated state of a page. In the browser and in a link it is a flat mapping."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from popdash.analysis.fitting.objective import LOSSES
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.observations.built_in import examples
from popdash.page import fields
from popdash.page.fields import Fields
from popdash.page.library import Library
from popdash.page.source import Source, read_source
from popdash.solvers.methods import METHODS
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import DEFAULT_RTOL, checked_rtol, pose
from popdash.wording import exact

Flat = dict[str, str | float]
TABS = {"explore": "Explore", "accuracy": "Accuracy", "bifurcation": "Bifurcation", "data": "Data"}
RunValues = dict[str, Any]
MOST_ORBITS = 8
MOST_PINS = 5
_ENDS = ("from", "to")
SOLVERS = {**{name: method.title for name, method in METHODS.items()}, "both": "RK45 and RK4"}


def main_method(solver: str) -> str:
    """With both overlaid, RK45 draws the main curve."""
    return "rk45" if solver == "both" else solver


@dataclass(frozen=True)
class PageState:
    source: Source
    params: dict[str, float]
    start: dict[str, float]
    t_end: float
    method: str
    step: float
    rtol: float
    tab: str
    log: bool
    axes: tuple[str, ...]
    compare: tuple[str, ...]
    halve: str
    focus: str
    orbits: tuple[tuple[float, ...], ...]
    sweep: str
    map: str
    spans: dict[str, tuple[float, float]]
    pins: tuple[RunValues, ...]
    lesson: str
    stage: int  # the lesson's step, from 1
    guess: int  # the prediction chosen, from 1; 0 for none
    data: str
    columns: dict[str, str]
    loss: str
    free: tuple[str, ...] | None

    @property
    def model(self) -> Model:
        return self.source.model

    def problem(self, method: str | None = None) -> Problem:
        method = method or main_method(self.method)
        return pose(self.model, self.params, self.start, self.t_end, method=method, step=self.step, rtol=self.rtol)

    def run_values(self) -> RunValues:
        """The part of the state that decides the run."""
        return _flat_run(self.params, self.start, t_end=self.t_end, method=self.method, step=self.step, rtol=self.rtol)

    def flat(self) -> Flat:
        """Every value spelled out, so that a later change of default cannot alter a link."""
        return {
            **self.source.keys,
            **self.run_values(),
            "tab": self.tab,
            "log": int(self.log),
            "axes": ",".join(self.axes),
            "compare": ",".join(self.compare),
            "halve": self.halve,
            "focus": self.focus,
            "orbits": ";".join(",".join(map(exact, start)) for start in self.orbits),
            "pins": write_pins(self.pins),
            **({"lesson": self.lesson, "stage": self.stage, "guess": self.guess} if self.lesson else {}),
            "data": self.data,
            **{f"c.{name}": column for name, column in self.columns.items()},
            "loss": self.loss,
            **({} if self.free is None else {"free": ",".join(self.free)}),
            "sweep": self.sweep,
            "map": self.map,
            **{
                f"{word}.{name}": end
                for name, span in self.spans.items()
                for word, end in zip(_ENDS, span, strict=True)
            },
        }


def _model_value(model: Model, name: str, value: object) -> float:
    label = model.label(name)
    checked = fields.number(label, value)
    if checked < 0 and model.units and (name in model.species or model.slider(name).low >= 0):
        raise PopdashError(f"{label} cannot be negative in this model. Use 0 or more.")
    return checked


def _values(given: Fields, prefix: str, model: Model, defaults: Mapping[str, float]) -> dict[str, float]:
    return {
        name: given.read(f"{prefix}.{name}", default, partial(_model_value, model, name))
        for name, default in defaults.items()
    }


def _axes(model: Model, value: object) -> tuple[str, ...]:
    names = fields.several("species", value, model.species)
    if not min(2, len(model.species)) <= len(names) <= 3:
        raise PopdashError("The phase space needs two or three different species. Choose its axes again.")
    return names


def _orbits(model: Model, value: object) -> tuple[tuple[float, ...], ...]:
    starts = [part.split(",") for part in fields.text(value).split(";") if part]
    if len(starts) > MOST_ORBITS or any(len(start) != len(model.species) for start in starts):
        raise PopdashError(
            f"There may be {MOST_ORBITS} further orbits, each with a value for every species. Clear them."
        )
    return tuple(tuple(map(partial(_model_value, model), model.species, start)) for start in starts)


def _span(given: Fields, model: Model, name: str) -> tuple[float, float]:
    slider, convert = model.slider(name), partial(_model_value, model, name)
    return given.read(f"from.{name}", slider.low, convert), given.read(f"to.{name}", slider.high, convert)


def _data(value: object) -> str:
    """A built-in data set, or the name under which a browser keeps an upload."""
    name = fields.text(value)
    return name if re.fullmatch(r"|upload-[0-9a-f]{8}", name) else fields.chosen("data set", name, examples())


def _methods(value: object) -> tuple[str, ...]:
    if not (names := fields.several("method", value, METHODS)):
        raise PopdashError("No method is chosen. Tick at least one.")
    return names


def _run_fields(given: Fields, source: Source) -> dict[str, Any]:
    model, preset = source.model, source.preset
    return {
        "params": _values(given, "p", model, preset.params),
        "start": _values(given, "s", model, preset.start),
        "t_end": given.read("t_end", preset.t_end, partial(fields.positive, "The end time")),
        "method": given.one_of("method", "rk45", SOLVERS),
        "step": given.read("step", preset.step, partial(fields.positive, "The step")),
        "rtol": given.read("rtol", DEFAULT_RTOL, lambda value: checked_rtol(fields.number("The tolerance", value))),
    }


def _flat_run(params: Mapping[str, float], start: Mapping[str, float], **settings: Any) -> RunValues:
    prefixed = {f"p.{name}": value for name, value in params.items()} | {
        f"s.{name}": value for name, value in start.items()
    }
    return prefixed | settings


def _pins(source: Source, value: object) -> tuple[RunValues, ...]:
    pins = []
    for part in filter(None, fields.text(value).split(";")):
        given = Fields(dict(item.partition(":")[::2] for item in part.split(",", 200)))
        pins.append(_flat_run(**_run_fields(given, source)))
        if given.problems or given.unread or len(pins) > MOST_PINS:
            raise PopdashError(
                f"There may be {MOST_PINS} pins, each with valid values of this model. Pin the runs again."
            )
    return tuple(pins)


def write_pins(pins: tuple[RunValues, ...]) -> str:
    return ";".join(
        ",".join(f"{key}:{value if isinstance(value, str) else exact(value)}" for key, value in pin.items())
        for pin in pins
    )


def _count(name: str, most: int, least: int, value: object) -> int:
    return int(fields.chosen(name, exact(fields.number(name, value)), list(map(str, range(least, most + 1)))))


def read_state(given: Fields, library: Library) -> PageState:
    """Values left out take the scenario's. What cannot be used is left in `given.problems`."""
    source = read_source(given, library)
    model, preset = source.model, source.preset
    names = list(preset.params) or [""]
    sweep = given.one_of("sweep", model.sweep or names[0], names)
    second = given.one_of("map", "", ["", *names])
    second = "" if second == sweep else second
    spans = {name: _span(given, model, name) for name in preset.params}
    lesson = given.one_of("lesson", "", ["", *library.lessons])
    return PageState(
        source=source,
        **_run_fields(given, source),
        tab=given.one_of("tab", "explore", TABS),
        log=given.switch("log", preset.log_axis),
        axes=given.read("axes", model.species[:3], partial(_axes, model)),
        compare=given.read("compare", ("euler", "heun", "rk4", "rk45"), _methods),
        halve=given.one_of("halve", "rk4", TABLEAUX),
        focus=given.one_of("focus", model.species[0], model.species),
        orbits=given.read("orbits", (), partial(_orbits, model)),
        pins=given.read("pins", (), partial(_pins, source)),
        lesson=lesson,
        stage=given.read("stage", 1, partial(_count, "step", len(library.lessons[lesson].steps) if lesson else 1, 1)),
        guess=given.read("guess", 0, partial(_count, "choice", 20, 0)),
        data=given.read("data", "", _data),
        columns={
            name: given.read(f"c.{name}", "", fields.text) for name in model.species if f"c.{name}" in given.unread
        },
        loss=given.one_of("loss", "squares", LOSSES),
        free=given.read("free", None, lambda value: fields.several("value", value, [*preset.params, *model.species])),
        sweep=sweep,
        map=second,
        spans={name: spans[name] for name in (sweep, second) if name},
    )
