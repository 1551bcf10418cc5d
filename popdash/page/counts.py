"""The counts that the Data tab lays over the model, and how well the sliders' run fits them."""

from dataclasses import replace

import numpy as np

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.fit import usually_free
from popdash.analysis.fitting.target import Target
from popdash.observations.built_in import examples
from popdash.observations.table import Observations
from popdash.page import budgets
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


def columns_of(state: PageState, counts: Observations) -> dict[str, str]:
    """Each species' column. What the person has not chosen is guessed."""
    example = examples().get(state.data)
    if example and state.source.keys.get("model") == example.model:
        guessed = example.columns
    else:
        guessed = guess_columns(state.model, counts.columns)
    chosen = {**guessed, **state.columns}
    return {name: chosen[name] for name in state.start if chosen.get(name) in counts.columns}


def awaits_columns(state: PageState, screen: Screen, columns: dict[str, str]) -> bool:
    """Whether columns of an upload were only just guessed. The next request will carry them."""
    if state.data in examples():
        return False
    return not set(columns.values()) <= set(screen.upload.get("columns", ()))


def free_of(state: PageState, columns: dict[str, str]) -> tuple[str, ...]:
    """The parameters and start values to fit."""
    if state.free is not None:
        return state.free
    return tuple(usually_free(state.problem(), columns))


def run_over(target: Target, state: PageState) -> tuple[Trajectory, Verdict]:
    """The sliders' run from the first count to the last, and the verdict on it."""
    with limited(seconds=budgets.RUN_SECONDS):
        run = solve(state.problem()._replace(t_end=float(target.t[-1])))
    with limited() as checking:
        verdict = verdict_of(measure(run), state.log)
    return run, replace(verdict, cut_short=verdict.cut_short or checking.cut_short)


def goodness(target: Target, run: Trajectory) -> str:
    """How well a run fits, in words."""
    misses = target.misses(run)
    if not np.isfinite(misses[target.used]).all():
        if run.cut_short:
            return "A limit on time or memory cut the run short, so there is no measure of fit."
        return "The model gives no usable value at some of the counts, so there is no measure of fit."
    words = f"Sum of squares {number(target.cost(misses), 4)}."
    explained = []
    for name, share in zip(run.model.species, target.explained(misses), strict=True):
        if not np.isnan(share):
            # A curve that is worse than the counts' own mean explains nothing, not less than nothing.
            explained.append(f"{percent(max(share, 0))} for {run.model.label(name)}")
    if explained:
        words += f" Of the variation in the counts, the curves explain {listing(explained)}."
    return words
