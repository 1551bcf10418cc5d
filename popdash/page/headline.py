"""The sentences above the Explore tab's figures."""

import numpy as np

from popdash.analysis.accuracy.measurement import Level
from popdash.analysis.accuracy.verdict import Verdict
from popdash.analysis.outlook.fates import Fate
from popdash.analysis.outlook.outlook import outlook_of
from popdash.page import budgets
from popdash.page.explore import Remedy, Runs
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.solvers.problem import Problem
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

_NEVER_RESTING = (Fate.CYCLES, Fate.QUASIPERIODIC, Fate.CHAOTIC, Fate.TURNS)


def _meaning(problem: Problem, verdict: Verdict) -> str:
    with limited(seconds=budgets.SENTENCE_SECONDS) as work:
        found = outlook_of(problem)
        sentences = [found.story]
    if work.cut_short:
        sentences.append("The time limit cut the look ahead short.")
    # Falling below one is no surprise for a species that the sentence already calls lost.
    lost = Fate.DIES in found.fates.values() and not any(fate in _NEVER_RESTING for fate in found.fates.values())
    if verdict.departures and not lost:
        time = problem.model.as_time(number(verdict.departures[0].time))
        sentences.append(f"After t = {time} it is mathematics, not biology.")
    return " ".join(sentences)


def _largest_difference(main: Trajectory, overlaid: Trajectory) -> str:
    """At the overlaid run's steps, as far as both runs reach."""
    shared = overlaid.t <= main.t[-1]
    with np.errstate(invalid="ignore"):
        gaps = np.abs(overlaid.y[shared] - main.at(overlaid.t[shared]))
    gaps = np.nan_to_num(gaps, posinf=np.inf)
    step, species = np.unravel_index(gaps.argmax(), gaps.shape)
    methods = f"{overlaid.problem.method.title} and {main.problem.method.title}"
    label = main.model.label(main.model.species[species])
    time = main.model.as_time(number(float(overlaid.t[step])))
    return f"{methods} differ by at most {number(gaps.max(), 2)} ({label} at t = {time})."


def headline(state: PageState, runs: Runs, remedy: Remedy, dragging: bool) -> str:
    """What is wrong with the curve comes before what it means. Its meaning waits until a drag ends."""
    sentences = []
    if runs.verdict.troubled:
        sentences.append(f"{runs.verdict.extinctions} {runs.verdict.finding}".strip())
        # The button of a proven fix is the advice. During a drag it is not yet known whether there is one.
        if runs.verdict.advice and not remedy.fix and not dragging:
            sentences.append(runs.verdict.advice)
    # Beside a curve that is plainly wrong, or that has stopped, the remedy is the one thing to say.
    beyond_use = runs.verdict.level == Level.WRONG or runs.main.stop
    if not dragging and not beyond_use:
        sentences.append(_meaning(state.problem(), runs.verdict))
    if remedy.cut_short:
        sentences.append("The time limit cut the search for a fix short.")
    if runs.overlaid:
        sentences.append(_largest_difference(runs.main, runs.overlaid))
    return " ".join(sentences)
