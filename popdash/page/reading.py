"""From the flat mapping that a browser or a link holds to a validated `PageState`."""

import re
from functools import partial

from popdash.analysis.dynamics import dynamics_of
from popdash.analysis.fitting.losses import LOSSES, PLAIN_LOSS
from popdash.analysis.fitting.target import countable
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.observations.built_in import examples
from popdash.page import fields
from popdash.page.bounds import read_bounds
from popdash.page.fields import Fields
from popdash.page.library import Library
from popdash.page.run_settings import model_value, read_pins, read_run_settings
from popdash.page.source import Source, read_source
from popdash.page.state import PageState, Tab
from popdash.solvers.methods import METHODS, RK4, RK45
from popdash.solvers.ode.rows import step_count, step_limit
from popdash.solvers.problem import Method
from popdash.wording import exact, number

MOST_ORBITS = 8  # each is solved again on every change of a slider
HALVABLE = {name: method for name, method in METHODS.items() if method.tableau}
_FIRST_COMPARED = (METHODS["euler"], METHODS["heun"], RK4, RK45)  # orders 1, 2, 4 and 5
_MOST_AXES = 3
_MOST_CHOICES = 20  # of a lesson's question
_UPLOAD_NAME = re.compile(r"upload-[0-9a-f]{8}")
_STEP_MARGIN = 1.05  # so that the advised step still suffices once it is rounded to two digits


def _axes(model: Model, value: object) -> tuple[str, ...]:
    names = fields.several("species", value, model.species)
    fewest = min(2, len(model.species))
    if not fewest <= len(names) <= _MOST_AXES:
        raise PopdashError("The phase space needs two or three different species. Choose its axes again.")
    return names


def _orbits(model: Model, value: object) -> tuple[tuple[float, ...], ...]:
    """Starts are written like 10,5;20,5."""
    starts = [part.split(",") for part in fields.text(value).split(";") if part]
    if len(starts) > MOST_ORBITS or any(len(start) != len(model.species) for start in starts):
        raise PopdashError(
            f"There may be {MOST_ORBITS} further orbits, each with a value for every species. Clear them."
        )
    checked = partial(model_value, model)
    return tuple(tuple(map(checked, model.species, start)) for start in starts)


def _data(value: object) -> str:
    """A built-in data set, or the name under which a browser keeps an upload."""
    name = fields.text(value)
    if not name or _UPLOAD_NAME.fullmatch(name):
        return name
    return fields.chosen("data set", name, examples())


def _methods(value: object) -> tuple[Method, ...]:
    names = fields.several("method", value, METHODS)
    if not names:
        raise PopdashError("No method is chosen. Tick at least one.")
    return tuple(METHODS[name] for name in names)


def _whole_number(name: str, allowed: range, value: object) -> int:
    written = exact(fields.number(name, value))
    return int(fields.chosen(name, written, [str(each) for each in allowed]))


def _read_sweeps(given: Fields, source: Source) -> tuple[str, str, dict[str, tuple[float, float]]]:
    """The varied parameter, the map's second one, and their ranges."""
    model = source.model
    names = list(source.preset.params) or [""]
    sweep = given.one_of("sweep", model.sweep or names[0], names)
    second = given.one_of("map", "", ["", *names])
    if second == sweep:
        second = ""
    # The browser may still hold the range of a parameter that is no longer varied. That is read too, and left out.
    spans = {}
    for name in source.preset.params:
        slider = model.slider(name)
        checked = partial(model_value, model, name)
        low = given.read(f"from.{name}", slider.low, checked)
        high = given.read(f"to.{name}", slider.high, checked)
        spans[name] = (low, high)
    return sweep, second, {name: spans[name] for name in (sweep, second) if name}


def _read_columns(given: Fields, model: Model) -> dict[str, str]:
    chosen = [name for name in countable(model) if f"c.{name}" in given.unread]
    return {name: given.read(f"c.{name}", "", fields.text) for name in chosen}


def _increments(model: Model, value: object) -> tuple[str, ...]:
    return fields.several("species or helper", value, countable(model))


def read_state(given: Fields, library: Library) -> PageState:
    """Values left out take the scenario's. What cannot be used is left in `given.problems`."""
    source = read_source(given, library)
    model, preset = source.model, source.preset
    sweep, second, spans = _read_sweeps(given, source)
    lesson = given.one_of("lesson", "", ["", *library.lessons])
    stages = len(library.lessons[lesson].steps) if lesson else 1
    tabs = dynamics_of(model).tabs
    fittable = [*preset.params, *model.species]
    return PageState(
        **vars(read_run_settings(given, source)),
        source=source,
        tab=Tab(given.one_of("tab", tabs[0], tabs)),
        log=given.switch("log", preset.log_axis),
        axes=given.read("axes", model.species[:_MOST_AXES], partial(_axes, model)),
        compare=given.read("compare", _FIRST_COMPARED, _methods),
        halve=HALVABLE[given.one_of("halve", RK4.name, HALVABLE)],
        focus=given.one_of("focus", model.species[0], model.species),
        orbits=given.read("orbits", (), partial(_orbits, model)),
        pins=given.read("pins", (), partial(read_pins, source)),
        stability=given.switch("stability", True),
        lesson=lesson,
        stage=given.read("stage", 1, partial(_whole_number, "step", range(1, stages + 1))),
        guess=given.read("guess", 0, partial(_whole_number, "choice", range(_MOST_CHOICES + 1))),
        data=given.read("data", "", _data),
        columns=_read_columns(given, model),
        increments=given.read("increments", (), partial(_increments, model)),
        loss=given.one_of("loss", PLAIN_LOSS, LOSSES),
        free=given.read("free", None, lambda value: fields.several("value", value, fittable)),
        bounds=read_bounds(given, fittable),
        sweep=sweep,
        map=second,
        spans=spans,
    )


def step_problems(state: PageState) -> dict[str, str]:
    """A fixed step tells beforehand whether a run can finish. If not, that is a problem under the step's key."""
    if not state.solver.takes_step:
        return {}
    steps = step_count(state.t_end, state.step)
    limit = step_limit(state.problem(), len(state.start))
    if steps <= limit:
        return {}
    smallest = number(_STEP_MARGIN * state.t_end / limit, 2)
    advice = f"Use a step of at least {smallest}, or an earlier end time."
    return {"step": f"This needs {number(steps, 2)} steps, and the limit is {limit:,}. {advice}"}
