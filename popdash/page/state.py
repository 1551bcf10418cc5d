"""The one validated state of a page. In the browser and in a link it is a flat mapping."""

from dataclasses import dataclass
from enum import StrEnum

from popdash.models.model import Model
from popdash.page.run_settings import Flat, RunSettings, write_pins
from popdash.page.source import Source
from popdash.solvers.problem import Method, Problem
from popdash.wording import exact


class Tab(StrEnum):
    """A model's `Dynamics` says which of these it may open."""

    EXPLORE = "explore"
    ACCURACY = "accuracy"
    BIFURCATION = "bifurcation"
    DATA = "data"


TABS = {tab.value: tab.value.title() for tab in Tab}


@dataclass(frozen=True)
class PageState(RunSettings):
    """The settings of the current run, and everything else that a link holds."""

    source: Source
    tab: Tab
    log: bool  # whether populations are drawn on a log axis
    focus: str  # the species of the figures that show only one
    # Explore
    axes: tuple[str, ...]  # the species of the phase space
    orbits: tuple[tuple[float, ...], ...]  # the starts of further orbits
    pins: tuple[RunSettings, ...]
    stability: bool  # whether the stability figure is shown
    # Accuracy
    compare: tuple[Method, ...]
    halve: Method  # the method of the halving table
    # Bifurcation
    sweep: str  # the parameter that is varied
    map: str  # the map's second parameter, or empty for no map
    spans: dict[str, tuple[float, float]]  # the ranges of those two
    # Data
    data: str  # a built-in data set, the name of an upload, or empty
    columns: dict[str, str]  # the column that was chosen for a species or a helper; other species' are guessed
    increments: tuple[str, ...]  # those whose column counts what happened since the row before
    loss: str
    free: tuple[str, ...] | None  # the values to fit, or None for the usual ones
    bounds: dict[str, float | str]  # as typed, under keys such as min.beta and max.beta
    # Lessons
    lesson: str
    stage: int  # the lesson's step, from 1
    guess: int  # the prediction chosen, from 1; 0 for none

    @property
    def model(self) -> Model:
        return self.source.model

    def problem(self, method: Method | None = None) -> Problem:
        return self.problem_for(self.model, method)

    def span_values(self) -> Flat:
        values: Flat = {}
        for name, (low, high) in self.spans.items():
            values[f"from.{name}"] = low
            values[f"to.{name}"] = high
        return values

    def flat(self) -> Flat:
        """Every value spelled out, so that a later change of default cannot alter a link."""
        values: Flat = {
            **self.source.keys,
            **self.source.names,
            **self.run_values(),
            "tab": self.tab.value,
            "log": int(self.log),
            "axes": ",".join(self.axes),
            "compare": ",".join(method.name for method in self.compare),
            "halve": self.halve.name,
            "focus": self.focus,
            "orbits": ";".join(",".join(map(exact, start)) for start in self.orbits),
            "pins": write_pins(self.pins),
        }
        if not self.stability:
            values["stability"] = 0
        if self.lesson:
            values |= {"lesson": self.lesson, "stage": self.stage, "guess": self.guess}
        values["data"] = self.data
        values |= {f"c.{name}": column for name, column in self.columns.items()}
        values["increments"] = ",".join(self.increments)
        values["loss"] = self.loss
        if self.free is not None:
            values["free"] = ",".join(self.free)
        values |= self.bounds
        values |= {"sweep": self.sweep, "map": self.map}
        return values | self.span_values()
