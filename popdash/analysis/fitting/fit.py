"""`fit`: the values at which a model comes closest to the counts."""

from collections.abc import Collection, Mapping

import numpy as np

from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.guesses import Guesses, first_counts
from popdash.analysis.fitting.objective import Objective, Target
from popdash.analysis.fitting.report import Fit, Uncertainty, report
from popdash.analysis.fitting.search import Progress, attempt, is_done, refined
from popdash.errors import PopdashError
from popdash.models.language.expression import names_in
from popdash.models.model import Model
from popdash.observations.table import Observations
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import listing, quoted, unknown


def usually_free(problem: Problem, observed: Collection[str]) -> list[str]:
    """The values that bear on an observed species. One at zero is taken to be switched off."""
    equations, reached = problem.model.equations, set(observed)
    for _ in equations.species:
        reached |= set(
            names_in(rate for name, rate in zip(equations.species, equations.rates, strict=True) if name in reached)
        )
    return [
        name
        for name, value in (problem.params | problem.start).items()
        if name in reached and (value or name in observed)
    ]


def objective_of(problem: Problem, target: Target, free: Collection[str]) -> Objective:
    for name in free:
        if name not in problem.params and name not in problem.start:
            raise PopdashError(unknown("parameter or species", name, [*problem.params, *problem.start]))
    count = int(target.used.sum())
    if not free:
        raise PopdashError("Nothing is free to be fitted. Free at least one parameter or start value.")
    if count <= len(free):
        raise PopdashError(f"{count} counts are too few to fit {len(free)} values. Add counts, or free fewer values.")
    return Objective(problem, target, free)


def finished(objective: Objective, progress: Progress) -> Uncertainty:
    with np.errstate(all="ignore"):
        return Uncertainty(objective, refined(objective, np.array(progress.point)))


def _starting_at_counts(problem: Problem, target: Target, held: Collection[str]) -> Problem:
    start = dict(problem.start)
    for name, first, size, growth in zip(
        start, first_counts(target), target.sizes, problem.model.equations.per_capita, strict=True
    ):
        if name in held and np.isfinite(first):
            if first == 0 and size and growth:
                raise PopdashError(
                    f"The first count of {name} is 0, from which it could never grow. Let its start be fitted."
                )
            start[name] = float(first)
    return problem._replace(start=start)


def fit(
    model: Model,
    counts: Observations,
    columns: Mapping[str, str] | None = None,
    *,
    loss: str = "squares",
    fit_start: bool = True,
    free: Collection[str] | None = None,
    params: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Fit:
    """Least squares, on the counts or with loss="log" on their logarithms. t = 0 is the first observation.

    `columns` maps species to column names, and is guessed from the names if left out. `free` names the
    parameters to fit, and the others keep `params`. If it names species, those are the start values to fit;
    otherwise `fit_start` frees all or none. One that is not free is as given in `start`, or else its first count.
    """
    problem = pose(model, params, start)
    if not isinstance(counts, Observations):
        raise PopdashError(f"{quoted(counts)} is not a table of counts. Read one with read_observations.")
    chosen = guess_columns(model, counts.columns) if columns is None else columns
    if not isinstance(chosen, Mapping) or not chosen:
        known = listing(map(quoted, list(counts.columns)[:12]))
        raise PopdashError(
            f"Say which column is which species, as in {model.species[0]}=NAME. The columns are {known}."
        )
    target, usual = Target.of(problem, counts, chosen, loss), usually_free(problem, chosen)
    names = (
        [name for name in usual if name in problem.params]
        if free is None
        else [free]
        if isinstance(free, str)
        else list(free)
    )
    if fit_start and problem.start.keys().isdisjoint(names):
        names += [name for name in usual if name in problem.start]
    held = problem.start.keys() - {*names, *(start or {})}
    objective = objective_of(_starting_at_counts(problem, target, held), target, set(names))
    guesses, progress = Guesses(objective), Progress()
    while not is_done(objective, progress):
        progress = attempt(objective, guesses, progress)
    notes = [f"Columns by name: {listing(f'{name} is {column}' for name, column in chosen.items())}."] * (
        columns is None
    )
    notes += [f"{name} starts at its earliest count." for name in chosen if name in held]
    return report(finished(objective, progress), tuple(notes))
