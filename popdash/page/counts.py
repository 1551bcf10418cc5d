"""The counts that the Data tab lays over the model, and how well the sliders' run fits them."""

from dataclasses import replace

import numpy as np

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.fit import usually_free
from popdash.analysis.fitting.target import Target, countable
from popdash.figures.counts import series_label
from popdash.observations.built_in import examples
from popdash.observations.table import Observations
from popdash.page import budgets
from popdash.page.losses import LOSS_WORDS
from popdash.page.run_settings import Flat, value_keys
from popdash.page.screen import Screen
from popdash.page.state import PageState
from popdash.page.uploads import unpacked_counts
from popdash.solvers.budget import limited
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number, percent


def example_values(name: str) -> Flat:
    """The state in which a built-in data set opens with its model."""
    example = examples()[name]
    values: Flat = {"model": example.model, "scenario": example.scenario, "data": name}
    values |= value_keys(example.params, example.start)
    if example.free:
        values["free"] = ",".join(example.free)
    return values


def counts_of(state: PageState, screen: Screen) -> Observations | None:
    if state.data in examples():
        return examples()[state.data].counts
    if state.data and screen.upload.get("t"):
        return unpacked_counts(screen.upload)
    return None


def _guessed_columns(state: PageState, counts: Observations) -> dict[str, str]:
    model = state.model
    example = examples().get(state.data)
    if example and state.source.keys.get("model") == example.model:
        return dict(example.columns)
    helpers = {name: column for name, column in state.columns.items() if name not in model.species}
    # A helper takes a column of its own name, but only in a new upload. A link has already said what it fits.
    if not example and not state.columns:
        by_name = {column.casefold(): column for column in counts.columns}
        for name in countable(model):
            if name not in model.species and name.casefold() in by_name:
                helpers[name] = by_name[name.casefold()]
    others = [column for column in counts.columns if column not in helpers.values()]
    return guess_columns(model, others) | helpers


def columns_of(state: PageState, counts: Observations) -> dict[str, str]:
    """The column of each species or helper that has one. What the person has not chosen is guessed."""
    chosen = _guessed_columns(state, counts) | state.columns
    return {name: chosen[name] for name in countable(state.model) if chosen.get(name) in counts.columns}


def increments_of(state: PageState, columns: dict[str, str]) -> list[str]:
    """A tick counts only while there is a column to go with it."""
    return [name for name in columns if name in state.increments]


def target_of(state: PageState, counts: Observations, columns: dict[str, str]) -> Target:
    return Target.of(state.problem(), counts, columns, state.loss, increments_of(state, columns))


def awaits_columns(state: PageState, screen: Screen, columns: dict[str, str]) -> bool:
    """Whether columns of an upload were only just guessed. The next request will carry them."""
    if state.data in examples():
        return False
    return not set(columns.values()) <= set(screen.upload.get("columns", ()))


def usual_free(state: PageState, columns: dict[str, str]) -> tuple[str, ...]:
    return tuple(usually_free(state.problem(), columns, increments_of(state, columns)))


def free_of(state: PageState, columns: dict[str, str]) -> tuple[str, ...]:
    """The parameters and start values to fit."""
    if state.free is not None:
        return state.free
    return usual_free(state, columns)


def run_over(target: Target, state: PageState) -> tuple[Trajectory, Verdict]:
    """The sliders' run from the first count to the last, and the verdict on it."""
    with limited(seconds=budgets.RUN_SECONDS):
        run = solve(state.problem()._replace(t_end=float(target.t[-1])))
    with limited() as checking:
        verdict = verdict_of(measure(run), state.log)
    return run, replace(verdict, cut_short=verdict.cut_short or checking.cut_short)


def goodness(target: Target, run: Trajectory) -> str:
    """How well a run fits, in words."""
    with np.errstate(all="ignore"):
        misses = target.misses(run)
    if not np.isfinite(misses[target.used]).all():
        if run.cut_short:
            return "A limit on time or memory cut the run short, so there is no measure of fit."
        return "The model gives no usable value at some of the counts, so there is no measure of fit."
    terms = LOSS_WORDS[target.loss]
    words = f"{terms.cost} {number(target.cost(misses), 4)}."
    explained = []
    for index, share in enumerate(target.explained(misses)):
        if not np.isnan(share):
            # A curve that is worse than the counts' own mean explains nothing, not less than nothing.
            explained.append(f"{percent(max(share, 0))} for {series_label(run.model, target, index)}")
    if explained:
        words += f" Of {terms.explained}, the curves explain {listing(explained)}."
    return words
