"""The one validated state of a page. In the browser and in a link it is a flat mapping."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from popdash.analysis.fitting.objective import LOSSES
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.observations.built_in import examples
from popdash.solvers.run import Problem
from popdash.solvers.simulate import DEFAULT_RTOL, checked_rtol, pose
from popdash.solvers.tableaux import METHODS, TABLEAUX
from popdash.web import fields
from popdash.web.fields import Fields
from popdash.web.library import Library
from popdash.web.source import Source, read_source
from popdash.wording import exact

Flat = dict[str, str | float]
TABS = {"explore": "Explore", "accuracy": "Accuracy", "bifurcation": "Bifurcation", "data": "Data"}
MOST_ORBITS = 8
_ENDS = ("from", "to")
SOLVERS = {**METHODS, "both": "RK45 and RK4"}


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
    data: str
    columns: dict[str, str]
    loss: str
    free: tuple[str, ...] | None

    @property
    def model(self) -> Model:
        return self.source.model

    def problem(self, method: str | None = None) -> Problem:
        method = method or ("rk45" if self.method == "both" else self.method)
        return pose(self.model, self.params, self.start, self.t_end, method=method, step=self.step, rtol=self.rtol)

    def flat(self) -> Flat:
        """Every value spelled out, so that a later change of default cannot alter a link."""
        return {
            **self.source.keys,
            **{f"p.{name}": value for name, value in self.params.items()},
            **{f"s.{name}": value for name, value in self.start.items()},
            "t_end": self.t_end,
            "method": self.method,
            "step": self.step,
            "rtol": self.rtol,
            "tab": self.tab,
            "log": int(self.log),
            "axes": ",".join(self.axes),
            "compare": ",".join(self.compare),
            "halve": self.halve,
            "focus": self.focus,
            "orbits": ";".join(",".join(map(exact, start)) for start in self.orbits),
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


def read_state(given: Fields, library: Library) -> PageState:
    """Values left out take the scenario's. What cannot be used is left in `given.problems`."""
    source = read_source(given, library)
    model, preset = source.model, source.preset
    names = list(preset.params) or [""]
    sweep = given.one_of("sweep", model.sweep or names[0], names)
    second = given.one_of("map", "", ["", *names])
    second = "" if second == sweep else second
    spans = {name: _span(given, model, name) for name in preset.params}
    return PageState(
        source=source,
        params=_values(given, "p", model, preset.params),
        start=_values(given, "s", model, preset.start),
        t_end=given.read("t_end", preset.t_end, partial(fields.positive, "The end time")),
        method=given.one_of("method", "rk45", SOLVERS),
        step=given.read("step", preset.step, partial(fields.positive, "The step")),
        rtol=given.read("rtol", DEFAULT_RTOL, lambda value: checked_rtol(fields.number("The tolerance", value))),
        tab=given.one_of("tab", "explore", TABS),
        log=given.switch("log", preset.log_axis),
        axes=given.read("axes", model.species[:3], partial(_axes, model)),
        compare=given.read("compare", ("euler", "heun", "rk4", "rk45"), _methods),
        halve=given.one_of("halve", "rk4", TABLEAUX),
        focus=given.one_of("focus", model.species[0], model.species),
        orbits=given.read("orbits", (), partial(_orbits, model)),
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
