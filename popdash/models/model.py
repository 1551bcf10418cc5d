"""A model is equation text plus labels; a scenario is a model with values to look at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

from popdash.errors import PopdashError
from popdash.models.kind import Kind
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node
from popdash.models.language.parser import parse_equations
from popdash.wording import quoted, unknown

UNITS = ("individuals", "density")


@dataclass(frozen=True)
class Slider:
    """How a parameter or a start value is offered."""

    label: str
    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class ExactSolution:
    """Formulas that solve the model while `when` holds. In them a species means its start value."""

    when: Mapping[str, float]
    formulas: tuple[Node, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A system of differential equations. Make one with `get_model` or `parse_model`."""

    equations: Equations
    id: str = ""
    title: str = "Your model"
    about: str = ""
    units: str = ""  # one of UNITS says that every variable is a population
    t_end: float = 20.0
    step: float = 0.02
    sliders: Mapping[str, Slider] = field(default_factory=dict)
    sweep: str = ""  # the parameter that the Bifurcation tab opens on
    conserved: Node | None = None
    exact: ExactSolution | None = None
    presets: tuple["Preset", ...] = ()

    @property
    def kind(self) -> Kind:
        return Kind.ODE

    @property
    def species(self) -> tuple[str, ...]:
        return self.equations.species

    @property
    def params(self) -> dict[str, float]:
        """Default parameter values."""
        return dict(self.equations.params)

    @property
    def start(self) -> dict[str, float]:
        """Default start values."""
        return dict(self.equations.start)

    @property
    def text(self) -> str:
        return self.equations.text

    @property
    def notices(self) -> tuple[str, ...]:
        """What the parser filled in, such as a name that had no value."""
        return tuple(notice.text for notice in self.equations.notices)

    @cached_property
    def populations(self) -> tuple[bool, ...]:
        """For each species, whether a negative value is meaningless."""
        return tuple(bool(self.units) or name not in self.equations.signed for name in self.species)

    def slider(self, name: str) -> Slider:
        equations = self.equations
        return self.sliders.get(name) or default_slider(name, equations.params.get(name, equations.start.get(name, 0)))

    def label(self, name: str) -> str:
        return self.sliders[name].label if name in self.sliders else name

    def caption(self, name: str) -> str:
        """The label with its symbol, such as "Prey (x)", or the symbol alone."""
        label = self.label(name)
        return name if label == name else f"{label} ({name})"

    def __repr__(self) -> str:
        return f"<Model {self.id or self.title}: {', '.join(self.species)}>"


@dataclass(frozen=True)
class Preset:
    """A scenario's data, with every value filled in."""

    name: str
    title: str
    about: str
    group: str
    params: Mapping[str, float]
    start: Mapping[str, float]
    t_end: float
    step: float
    units: str
    log_axis: bool
    labels: Mapping[str, str]


def default_slider(label: str, value: float) -> Slider:
    """A range from zero to a round number a few times the value."""
    reach = min(3 * abs(value), 1e307) if abs(value) > 1e-300 else 1.0
    decade = 10.0 ** math.floor(math.log10(reach))
    high = float(f"{next(m for m in (1, 2, 3, 5, 10, 20) if m * decade >= reach * 0.999) * decade:.1g}")
    return Slider(label, -high if value < 0 else 0.0, high)


def parse_model(text: str) -> Model:
    """A model from equation text."""
    if not isinstance(text, str):
        raise PopdashError(f'Equations are text, not {type(text).__name__}. Pass a string such as "x\' = x".')
    return Model(parse_equations(text))


def finite_number(name: str, value: object) -> float:
    if isinstance(value, (float, int, Real)) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise PopdashError(f"{name} is too large. Keep it below 1e308.") from None
    raise PopdashError(f"{name} is {quoted(value)}, which is not a finite number. Give one such as 0.5.")


def positive_number(name: str, value: object) -> float:
    checked = finite_number(name, value)
    if checked <= 0:
        raise PopdashError(f"{name} is {checked:g}, but it must be above zero. Give a positive number.")
    return checked


def with_defaults(kind: str, defaults: Mapping[str, float], given: object) -> dict[str, float]:
    """`defaults`, overridden by `given` once that is checked. The order stays that of `defaults`."""
    values = dict(defaults)
    if given is None:
        return values
    if not isinstance(given, dict | Mapping):
        raise PopdashError(f"Give {kind} values as names with numbers, such as {values}.")
    for name, value in given.items():
        if name not in values:
            raise PopdashError(unknown(kind, name, values))
        values[name] = finite_number(name, value)
    return values


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise PopdashError(f"{quoted(model)} is not a model. Make one with get_model or parse_model.")


def checked_start(model: Model, given: object) -> dict[str, float]:
    start = with_defaults("species", model.equations.start, given)
    for name, value in start.items():
        if value < 0 and model.units:
            raise PopdashError(f"{name} starts at {value:g}, but a population cannot be negative. Use 0 or more.")
    return start
