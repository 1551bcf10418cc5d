"""The values that decide one run. The page has one such set, and each pin keeps another."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.page import fields
from popdash.page.fields import Fields
from popdash.page.source import Source
from popdash.solvers.methods import METHODS, RK4, RK45, usual_method
from popdash.solvers.problem import Method, Problem
from popdash.solvers.simulate import DEFAULT_RTOL, checked_rtol, pose
from popdash.wording import exact

Flat = dict[str, str | float]
MOST_PINS = 5  # more faint curves than this cannot be told apart


class Solver(NamedTuple):
    """An entry of the Method menu: one method, or one with a second laid over it."""

    name: str
    title: str
    main: Method
    overlaid: Method | None = None

    @property
    def takes_step(self) -> bool:
        return any(method.fixed_step for method in (self.main, self.overlaid) if method)


BOTH = Solver("both", "RK45 and RK4", main=RK45, overlaid=RK4)
SOLVERS = {name: Solver(name, method.title, method) for name, method in METHODS.items()} | {BOTH.name: BOTH}


def value_keys(params: Mapping[str, float], start: Mapping[str, float]) -> dict[str, float]:
    """Values under their keys in the state: p.alpha for a parameter, and s.x for a start value."""
    values = {f"p.{name}": value for name, value in params.items()}
    values |= {f"s.{name}": value for name, value in start.items()}
    return values


@dataclass(frozen=True)
class RunSettings:
    params: dict[str, float]
    start: dict[str, float]
    t_end: float
    solver: Solver
    step: float
    rtol: float

    def __hash__(self) -> int:
        """Lets a pin's settings be the key of a cache."""
        return hash(tuple(self.run_values().items()))

    def run_values(self) -> Flat:
        return {
            **value_keys(self.params, self.start),
            "t_end": self.t_end,
            "method": self.solver.name,
            "step": self.step,
            "rtol": self.rtol,
        }

    def problem_for(self, model: Model, method: Method | None = None) -> Problem:
        """By the solver's main method, unless another is given."""
        method = method or self.solver.main
        return pose(model, self.params, self.start, self.t_end, method=method.name, step=self.step, rtol=self.rtol)


def model_value(model: Model, name: str, value: object) -> float:
    """A value for a parameter or a species."""
    label = model.label(name)
    checked = fields.number(label, value)
    # Only a model with units is known to be about populations. A typed one may be about anything.
    if checked < 0 and model.units and (name in model.species or model.slider(name).low >= 0):
        raise PopdashError(f"{label} cannot be negative in this model. Use 0 or more.")
    return checked


def _read_values(given: Fields, prefix: str, model: Model, defaults: Mapping[str, float]) -> dict[str, float]:
    return {
        name: given.read(f"{prefix}.{name}", default, partial(model_value, model, name))
        for name, default in defaults.items()
    }


def _tolerance(value: object) -> float:
    return checked_rtol(fields.number("The tolerance", value))


def read_run_settings(given: Fields, source: Source) -> RunSettings:
    """Values left out take the scenario's."""
    model, preset = source.model, source.preset
    return RunSettings(
        params=_read_values(given, "p", model, preset.params),
        start=_read_values(given, "s", model, preset.start),
        t_end=given.read("t_end", preset.t_end, partial(fields.positive, "The end time")),
        solver=SOLVERS[given.one_of("method", usual_method(model).name, SOLVERS)],
        step=given.read("step", preset.step, partial(fields.positive, "The step")),
        rtol=given.read("rtol", DEFAULT_RTOL, _tolerance),
    )


def _as_text(value: str | float) -> str:
    """A value of the state, written so that it reads back exactly."""
    return value if isinstance(value, str) else exact(value)


def write_pins(pins: tuple[RunSettings, ...]) -> str:
    """All pins as one value of the state, like p.r:1,s.x:5;p.r:2,s.x:5."""
    written = []
    for pin in pins:
        items = [f"{key}:{_as_text(value)}" for key, value in pin.run_values().items()]
        written.append(",".join(items))
    return ";".join(written)


def read_pins(source: Source, value: object) -> tuple[RunSettings, ...]:
    pins = []
    for written in filter(None, fields.text(value).split(";")):
        items = [item.partition(":") for item in written.split(",", fields.MOST_ITEMS)]
        given = Fields({key: text for key, _, text in items})
        pins.append(read_run_settings(given, source))
        if given.problems or given.unread or len(pins) > MOST_PINS:
            raise PopdashError(
                f"There may be {MOST_PINS} pins, each with valid values of this model. Pin the runs again."
            )
    return tuple(pins)
