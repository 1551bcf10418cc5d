"""What the Bifurcation tab works out: the diagram, its dots and the Lyapunov exponent."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popdash.analysis.batches import parameter_rows
from popdash.analysis.continuation.bifurcations import diagram_of
from popdash.analysis.continuation.diagram import Diagram
from popdash.analysis.continuation.late_motion import late_motion
from popdash.analysis.continuation.sweep import Sweep, checked_sweep
from popdash.analysis.lyapunov import Lyapunov, exponent_of
from popdash.errors import PopdashError
from popdash.page import budgets
from popdash.page.state import PageState
from popdash.solvers.budget import limited, out_of_time
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem

_DOT_COLUMNS = 192  # values of the parameter: a column of dots every few pixels
# They are taken in sets of every eighth value, each set falling midway between the earlier ones.
# Running out of time then only thins the picture.
_SET_OFFSETS = (0, 4, 2, 6, 1, 5, 3, 7)


class Dots(NamedTuple):
    """One species' long-run motion along a sweep."""

    values: Floats  # of the parameter
    levels: Floats  # for each value, a row of late highs and lows; NaN for none
    cut_short: bool


def sweep_of(state: PageState, name: str) -> Sweep:
    if not state.params:
        raise PopdashError("This model has no parameter to vary. Give one a name and a value in its equations.")
    return checked_sweep(state.model, name, state.spans[name])


def diagram_or_reason(problem: Problem, sweep: Sweep) -> tuple[Diagram, str]:
    """A model that can have no diagram gets an empty one and the reason, since its dots can still be drawn."""
    try:
        with limited(seconds=budgets.DIAGRAM_SECONDS):
            return diagram_of(problem, sweep), ""
    except PopdashError as error:
        return Diagram([], []), str(error)


def dots_of(problem: Problem, sweep: Sweep, species: int, diagram: Diagram) -> Dots:
    """A steady state gets a dot only if the diagram has no branch to show it."""
    every_value = sweep.values(_DOT_COLUMNS)
    values: list[Floats] = []
    levels = []
    with limited(seconds=budgets.DOTS_SECONDS) as work:
        for offset in _SET_OFFSETS:
            if values and out_of_time():
                break
            chosen = every_value[offset :: len(_SET_OFFSETS)]
            found = late_motion(problem, parameter_rows(problem, {sweep.name: chosen}))
            steady_levels = np.full(len(chosen), np.nan) if diagram.branches else found.levels[:, species]
            values.append(chosen)
            levels.append(np.column_stack([found.turns[:, species], steady_levels]))
    return Dots(np.concatenate(values), np.concatenate(levels), work.cut_short)


def exponent_or_reason(problem: Problem) -> Lyapunov | str:
    with limited(seconds=budgets.EXPONENT_SECONDS) as work:
        try:
            found: Lyapunov | str = exponent_of(problem, budgets.EXPONENT_STEPS)
        except PopdashError as error:
            found = str(error)
    if not work.cut_short:
        return found
    if isinstance(found, str):
        # A run that was given no time looks like one that cannot go on, so that reason is not to be believed.
        return "The time limit came before an estimate could be made."
    return replace(found, cut_short=True)
