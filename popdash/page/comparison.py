"""What the Accuracy tab solves: the chosen methods, against one reference."""

from typing import NamedTuple

from popdash.analysis.accuracy.convergence import ReferenceSolution, Trial, halving, tightening
from popdash.errors import PopdashError
from popdash.page import budgets
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.methods import RK4, RK45
from popdash.solvers.problem import Method
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory


class Comparison(NamedTuple):
    reference: ReferenceSolution
    runs: dict[Method, Trajectory]  # of the chosen methods
    adaptive_run: Trajectory  # RK45's, whose steps are shown even if it is not chosen
    cut_short: bool


class Convergence(NamedTuple):
    """Trials by their method."""

    halvings: dict[Method, list[Trial]]  # with equal steps
    work: dict[Method, list[Trial]]  # as the method is used: with its step or its tolerance
    table_cut_short: bool  # the halvings of `state.halve`
    cut_short: bool  # any of the trials


def explicit_methods(state: PageState) -> list[Method]:
    """The chosen methods that have a tableau. With none, RK4 keeps those figures from being blank."""
    return [method for method in state.compare if method.tableau] or [RK4]


def comparison_of(state: PageState) -> Comparison:
    """Every run ends where the reference can no longer be trusted."""
    problem = state.problem()
    with limited(seconds=budgets.REFERENCE_SECONDS, steps=budgets.REFERENCE_STEPS) as work:
        reference = ReferenceSolution.of(problem)
    if reference.reach <= 0:
        stop = reference.run.stop
        raise PopdashError(stop.message if stop else "No reference run can be trusted here. Change the values.")
    runs = {}
    for method in dict.fromkeys([*state.compare, RK45]):
        with limited(seconds=budgets.METHOD_SECONDS, steps=budgets.METHOD_STEPS):
            runs[method] = solve(problem.with_method(method, t_end=reference.reach))
    chosen = {method: runs[method] for method in state.compare}
    cut_short = work.cut_short or any(run.cut_short for run in runs.values())
    return Comparison(reference, chosen, runs[RK45], cut_short)


def convergence_of(state: PageState, reference: ReferenceSolution) -> Convergence:
    """This has whatever time the request has left, so the table's method goes first."""
    problem = state.problem()
    with limited() as table:
        halvings = {state.halve: halving(problem, state.halve, reference)}
    with limited() as others:
        for method in explicit_methods(state):
            if method is not state.halve:
                halvings[method] = halving(problem, method, reference)
        work = {}
        for method in state.compare:
            if method.fixed_step:
                work[method] = halvings[method]
            else:
                work[method] = tightening(problem, method, reference)
    return Convergence(halvings, work, table.cut_short, table.cut_short or others.cut_short)
