"""Scenarios of the catalogue, ready to run."""

from dataclasses import dataclass
from typing import Any

from popdash.errors import PopdashError
from popdash.models.model import Model, with_defaults
from popdash.models.registry import find_preset, get_model, model_in_scenario
from popdash.solvers.simulate import simulate
from popdash.solvers.trajectory import Trajectory
from popdash.wording import quoted


@dataclass(frozen=True)
class Scenario:
    """A model with values worth looking at."""

    id: str
    title: str
    about: str
    model: Model
    params: dict[str, float]
    start: dict[str, float]
    t_end: float
    step: float

    def simulate(self, params: Any = None, start: Any = None, t_end: float | None = None, **options: Any) -> Trajectory:
        """Takes the keywords of `popdash.simulate`. Values left out are the scenario's."""
        if options.get("step") is None:
            options["step"] = self.step
        return simulate(
            self.model,
            with_defaults("parameter", self.params, params),
            with_defaults("species", self.start, start),
            self.t_end if t_end is None else t_end,
            **options,
        )


def get_scenario(scenario_id: str) -> Scenario:
    """A scenario of the catalogue, such as "scavenger/coexistence"."""
    model_id, slash, name = str(scenario_id).partition("/")
    if not slash:
        raise PopdashError(f"{quoted(scenario_id)} names no scenario. Write it like lotka-volterra/classic.")
    model = get_model(model_id)
    preset = find_preset(model, name)
    return Scenario(
        id=scenario_id,
        title=preset.title,
        about=preset.about,
        model=model_in_scenario(model, name),
        params=dict(preset.params),
        start=dict(preset.start),
        t_end=preset.t_end,
        step=preset.step,
    )
