"""`fit`: the values at which a model comes closest to the counts."""

from collections.abc import Collection, Mapping

import numpy as np

from popdash.analysis.fitting.bounds import Bounds, checked_bounds
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.losses import PLAIN_LOSS
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.report import Fit, report
from popdash.analysis.fitting.rivals import Minima, minima_among
from popdash.analysis.fitting.search import Progress, attempt, concluded, is_done
from popdash.analysis.fitting.target import Target, checked_increments
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.errors import PopdashError
from popdash.models.language.calculus import jacobian
from popdash.models.language.expression import names_in, symbol
from popdash.models.model import Model
from popdash.observations.table import Observations
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import listing, quoted, unknown

_MOST_COLUMNS_NAMED = 12
_LARGEST_COUNT = 1e100  # the squares of misses many times as large still fit in a float


def usually_free(problem: Problem, observed: Collection[str], increments: Collection[str] = ()) -> list[str]:
    """The values that bear on what is observed. One at zero is taken to be switched off, unless it is counted."""
    equations = problem.model.equations
    rates = dict(zip(equations.species, equations.rates, strict=True))
    trees = {name: equations.quantities.get(name, symbol(name)) for name in observed}
    reached = set(names_in(trees.values()))
    for _ in equations.species:
        reached |= set(names_in(rates[name] for name in reached if name in rates))

    # A running total that nothing depends on rises by the same amounts from any start. Such a start is left out.
    bearing = set(names_in(rates[name] for name in reached if name in rates))
    for name, tree in trees.items():
        if name not in increments:
            bearing |= set(names_in([tree]))
            continue
        for value in {*problem.params, *problem.start}.intersection(names_in([tree])):
            effect = names_in(jacobian([tree], [value]))
            if not {"t", *equations.species}.isdisjoint(effect):
                bearing.add(value)

    counted = set(observed).difference(increments)
    values = problem.params | problem.start
    return [name for name, value in values.items() if name in bearing and (value != 0 or name in counted)]


def objective_of(problem: Problem, target: Target, free: Collection[str], bounds: Bounds | None = None) -> Objective:
    for name in free:
        if name not in problem.params and name not in problem.start:
            raise PopdashError(unknown("parameter or species", name, [*problem.params, *problem.start]))
    count = int(target.used.sum())
    if not free:
        raise PopdashError("Nothing is free to be fitted. Free at least one parameter or start value.")
    if count <= len(free):
        raise PopdashError(f"{count} counts are too few to fit {len(free)} values. Add counts, or free fewer values.")
    if target.sizes.max() > _LARGEST_COUNT:
        raise PopdashError("The counts are too large to fit. Give them in larger units.")
    objective = Objective(problem, target, free, checked_bounds(problem, bounds, free))
    if objective.logged.all():
        return objective
    # A value that may change sign needs a unit. Taken from the counts, it does not depend on anybody's guess.
    with np.errstate(all="ignore"):
        values, sizes = Guesses(objective).balanced
    return Objective(problem, target, free, objective.bounds, np.r_[np.abs(values[: len(problem.params)]), sizes])


def finished(objective: Objective, progress: Progress, cut_short: bool = False) -> Minima:
    """The end of a search. `cut_short` says that a time limit stopped one of its attempts."""
    with np.errstate(all="ignore"):
        best = Uncertainty(objective, *concluded(objective, progress, cut_short))
        return minima_among(best, progress.endings)


def _starting_at_counts(problem: Problem, target: Target, held: Collection[str]) -> Problem:
    start = dict(problem.start)
    firsts = target.first_counts()
    for index, (name, growth) in enumerate(zip(start, problem.model.equations.per_capita, strict=True)):
        if name not in held or name not in firsts:
            continue
        if firsts[name] == 0 and target.sizes[index] and growth:
            raise PopdashError(
                f"The first count of {name} is 0, from which it could never grow. Let its start be fitted."
            )
        start[name] = firsts[name]
    return problem._replace(start=start)


def _free_names(problem: Problem, usual: list[str], free: Collection[str] | None, fit_start: bool) -> set[str]:
    if free is None:
        names = problem.params.keys() & usual
    elif isinstance(free, str):
        names = {free}
    elif isinstance(free, Collection) and all(isinstance(name, str) for name in free):
        names = set(free)
    else:
        raise PopdashError(f"free is {quoted(free)}. Give a list of names, such as {usual[:2]}.")
    if fit_start and names.isdisjoint(problem.start):
        names |= problem.start.keys() & usual
    return names


def fit(
    model: Model,
    counts: Observations,
    columns: Mapping[str, str] | None = None,
    *,
    loss: str = PLAIN_LOSS,
    fit_start: bool = True,
    free: Collection[str] | None = None,
    params: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    increments: Collection[str] | None = None,
) -> Fit:
    """The values with the least `loss`: "squares", "log", "scaled" or "poisson". t = 0 is the first observation.

    `columns` maps species or helpers to column names, and is guessed from the names if left out. The column of a
    name in `increments` counts what happened since the row before.

    `free` names the parameters to fit, and the others keep `params`. If it names species, those are the start values
    to fit; otherwise `fit_start` frees all or none. One that is not free is as given in `start`, or else its first
    count. `bounds` maps names to (low, high), where None leaves an end open.
    """
    problem = pose(model, params, start)
    if not isinstance(counts, Observations):
        raise PopdashError(f"{quoted(counts)} is not a table of counts. Read one with read_observations.")
    chosen = guess_columns(model, counts.columns) if columns is None else columns
    if not isinstance(chosen, Mapping) or not chosen:
        known = listing(map(quoted, list(counts.columns)[:_MOST_COLUMNS_NAMED]))
        raise PopdashError(
            f"Say which column is which species, as in {model.species[0]}=NAME. The columns are {known}."
        )
    rises = () if increments is None else checked_increments(increments, chosen)
    target = Target.of(problem, counts, chosen, loss, rises)
    names = _free_names(problem, usually_free(problem, chosen, rises), free, fit_start)
    held = problem.start.keys() - {*names, *(start or {})}
    objective = objective_of(_starting_at_counts(problem, target, held), target, names, bounds)

    guesses = Guesses(objective)
    progress = Progress()
    while not is_done(objective, progress):
        progress = attempt(objective, guesses, progress)

    notes = []
    if columns is None:
        notes.append(f"Columns by name: {listing(f'{name} is {column}' for name, column in chosen.items())}.")
    notes += [f"{name} starts at its earliest count." for name in target.first_counts() if name in held]
    return report(finished(objective, progress), tuple(notes))
