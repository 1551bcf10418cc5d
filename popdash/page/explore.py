"""What the Explore tab solves, and which verdict it shows."""

from dataclasses import replace
from typing import NamedTuple

from popdash.analysis.accuracy.fixes import Fix, find_fix
from popdash.analysis.accuracy.measurement import Measurement, measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.analysis.equilibria.search import Equilibria
from popdash.figures.truth import Truth, truth_beside
from popdash.page import budgets
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.methods import RK4
from popdash.solvers.problem import Method, Problem
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory


class Runs(NamedTuple):
    """The curves, and the verdict on the worse of them."""

    main: Trajectory
    overlaid: Trajectory | None
    measured: Measurement  # of the run that the verdict is about
    verdict: Verdict
    verdicts: dict[Trajectory, Verdict]  # on each run by itself
    truth: Truth | None  # if the verdict is that a run is wrong


class Remedy(NamedTuple):
    fix: Fix | None = None
    cut_short: bool = False  # time ran out before any fix was proven


def runs_of(state: PageState) -> Runs:
    with limited(seconds=budgets.RUN_SECONDS) as solving:
        main = solve(state.problem())
        overlaid = None
        if state.solver.overlaid:
            overlaid = solve(state.problem(state.solver.overlaid))
    with limited(seconds=budgets.VERDICT_SECONDS) as checking:
        # Of two equally good runs the first is reported: the overlaid one, whose step is there to be tried out.
        measurements = [measure(run) for run in (overlaid, main) if run]
        judged = [(measured, verdict_of(measured, state.log)) for measured in measurements]
    measured, verdict = max(judged, key=lambda pair: pair[1].level.severity)
    if solving.cut_short or checking.cut_short:
        verdict = replace(verdict, cut_short=True)
    with limited(seconds=budgets.TRUTH_SECONDS):
        truth = truth_beside(measured, verdict)
    verdicts = {each.run: its_verdict for each, its_verdict in judged}
    return Runs(main, overlaid, measured, verdict, verdicts, truth)


def remedy_for(runs: Runs, log_axis: bool) -> Remedy:
    """A change of the state that has been tried, and makes a troubled run accurate."""
    if not runs.verdict.troubled:
        return Remedy()
    with limited(seconds=budgets.FIX_SECONDS) as work:
        fix = find_fix(runs.measured, runs.verdict.cause, log_axis)
    if not fix:
        return Remedy(cut_short=work.cut_short)
    changes = dict(fix.changes)
    if runs.overlaid and changes.get("method") == runs.measured.run.problem.method.name:
        del changes["method"]  # it is in use already, and choosing it would end the overlay
    return Remedy(fix._replace(changes=changes))


def equilibria_of(problem: Problem) -> Equilibria:
    with limited(seconds=budgets.EQUILIBRIA_SECONDS) as work:
        found = Equilibria.of(problem)
    return replace(found, cut_short=found.cut_short or work.cut_short)


def method_beside(runs: Runs) -> Method | None:
    """The method whose stability region is outlined for comparison: the other curve's, or else RK4's."""
    method = runs.main.problem.method
    if runs.overlaid:
        return method
    return None if method is RK4 else RK4
