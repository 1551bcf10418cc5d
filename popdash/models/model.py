"""A model is equation text plus labels; a scenario is a model with values to look at."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from numbers import Real
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.foreign.translation import translate
from popdash.models.kind import Kind
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node
from popdash.models.language.notices import Notice, NoticeKind
from popdash.models.language.parser import parse_equations
from popdash.wording import quoted, unknown

# A slider with no stated range reaches about three times its value, so there is room to move both ways.
_SLIDER_REACH = 3
# It ends at one of these times a power of ten.
_ROUND_NUMBERS = (1, 2, 3, 5, 10, 20)
# 3 * 0.1 comes out a little above 0.3, and must still round to 0.3.
_ROUNDING_SLACK = 0.999
# Near the ends of what a float can hold, powers of ten overflow or vanish.
_LARGEST_REACH = 1e307
_AS_GOOD_AS_ZERO = 1e-300


class Units(StrEnum):
    """What the variables measure. Stating it says that each is a population, and so cannot be negative."""

    UNSTATED = ""  # the only one that is false in an `if`
    INDIVIDUALS = "individuals"
    DENSITY = "density"


class Words(NamedTuple):
    """How sentences speak of a species, where its model's file says. Each may be empty."""

    called: str = ""  # its name within a sentence: "the infected"
    ending: str = ""  # in place of "will die out": "the outbreak will end"
    loss: str = ""  # follows the amount by which it falls in all: "will catch the disease"


@dataclass(frozen=True)
class Slider:
    """How a parameter or a start value is offered, and spoken of."""

    label: str
    low: float
    high: float
    log: bool = False
    words: Words = Words()  # noqa: RUF009 (a tuple cannot change)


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
    units: Units = Units.UNSTATED
    t_end: float = 20.0
    step: float = 0.02  # for the methods with a fixed step
    sliders: Mapping[str, Slider] = field(default_factory=dict)
    sweep: str = ""  # the parameter that the Bifurcation tab opens on
    conserved: Node | None = None  # a quantity that stays constant along every true solution
    exact: ExactSolution | None = None
    presets: tuple["Preset", ...] = ()  # its scenarios
    # Words to show beside numbers, such as "per ha" and "years". Nothing is computed from them.
    amount_unit: str = ""
    time_unit: str = ""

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
        if self.units:
            return (True,) * len(self.species)
        return tuple(name not in self.equations.signed for name in self.species)

    def slider(self, name: str) -> Slider:
        """The slider that the model's file describes, or else one made to suit the default value."""
        if name in self.sliders:
            return self.sliders[name]
        defaults = {**self.equations.start, **self.equations.params}
        return default_slider(name, defaults.get(name, 0))

    def label(self, name: str) -> str:
        """What people call a species or a parameter, such as "Prey". Without a label, its symbol."""
        if name in self.sliders:
            return self.sliders[name].label
        return name

    def called(self, name: str) -> str:
        """A species within a sentence. A plain label loses its capital, but not a symbol or "P. aurelia"."""
        slider = self.slider(name)
        if slider.words.called:
            return slider.words.called
        label = slider.label.strip() or name
        is_plain = label != name and label[1:].islower() and "." not in label
        return label.lower() if is_plain else label

    def caption(self, name: str) -> str:
        """The label with its symbol, such as "Prey (x)", or the symbol alone."""
        label = self.label(name)
        return name if label == name else f"{label} ({name})"

    def as_amount(self, written: str) -> str:
        """A number with the unit of amount, if there is one: "50 per ha"."""
        return f"{written} {self.amount_unit}".rstrip()

    def as_time(self, written: str) -> str:
        """A number with the unit of time, if there is one: "6.3 years"."""
        return f"{written} {self.time_unit}".rstrip()

    def __repr__(self) -> str:
        return f"<Model {self.id or self.title}: {', '.join(self.species)}>"


@dataclass(frozen=True)
class Preset:
    """A scenario's data, with every value filled in."""

    name: str
    title: str
    about: str
    group: str  # the heading it stands under in the menu
    params: Mapping[str, float]
    start: Mapping[str, float]
    t_end: float
    step: float
    units: Units
    log_axis: bool
    labels: Mapping[str, str]  # its own names for the species, such as Hares for Prey


def with_unit(title: str, unit: str) -> str:
    """The title of an axis or a slider, such as "Time (years)"."""
    return f"{title} ({unit})" if unit else title


def _round_up(value: float) -> float:
    """The first round number from `value` up."""
    decade = 10.0 ** math.floor(math.log10(value))
    candidates = (multiple * decade for multiple in _ROUND_NUMBERS)
    rounded = next(candidate for candidate in candidates if candidate >= value * _ROUNDING_SLACK)
    return float(f"{rounded:.1g}")  # 0.3, and not 0.30000000000000004


def default_slider(label: str, value: float) -> Slider:
    """A range from zero to a round number a few times the value. For a negative value it spans both signs."""
    high = 1.0
    if abs(value) > _AS_GOOD_AS_ZERO:
        high = _round_up(min(_SLIDER_REACH * abs(value), _LARGEST_REACH))
    low = -high if value < 0 else 0.0
    return Slider(label, low, high)


def parse_model(text: str) -> Model:
    """A model from equation text. R, Python, MATLAB and LaTeX are translated into that, and never run."""
    if not isinstance(text, str):
        raise PopdashError(f'Equations are text, not {type(text).__name__}. Pass a string such as "x\' = x".')
    translation = translate(text)
    if translation is None:
        return Model(parse_equations(text))
    equations = parse_equations(translation.text)
    notes = tuple(Notice(NoticeKind.TRANSLATED, (), note) for note in translation.notes)
    return Model(replace(equations, notices=notes + equations.notices), t_end=translation.t_end or Model.t_end)


# Checks of the values that people give a model, from a program, a file or a link.


def finite_number(name: str, value: object) -> float:
    """`value` as a float. `name` is what a refusal calls it."""
    # Real takes in NumPy's numbers too. It is slow to test, so float and int come first.
    # To Python True is the number 1, but here it is a mistake.
    if isinstance(value, (float, int, Real)) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:  # a whole number that no float can hold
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
    """A start value for every species: the one given, or else the model's own."""
    start = with_defaults("species", model.equations.start, given)
    for name, value in start.items():
        if value < 0 and model.units:
            raise PopdashError(f"{name} starts at {value:g}, but a population cannot be negative. Use 0 or more.")
    return start
