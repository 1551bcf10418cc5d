"""The runs of a fit. Each takes the usual method, or the stiff one where that would crawl."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import jacobians
from popdash.solvers.methods import STIFF, methods_for
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory


class Care(NamedTuple):
    """How closely a run is followed."""

    rtol: float
    nudge: float  # for slopes: large beside the run's error, small beside a coordinate's unit
    patience: int  # steps before asking whether it is stiff
    most_steps: int

    def for_differences(self) -> "Care":
        """The last few cases of an epidemic are a small difference of two large totals, which costs digits.

        A method of order 5 gains three digits with 1000^(1/5), or four, times the steps.
        """
        return Care(self.rtol / 1000, self.nudge, 4 * self.patience, 4 * self.most_steps)


ROUGH = Care(rtol=1e-6, nudge=1e-4, patience=600, most_steps=3000)  # while searching
FINE = Care(rtol=1e-10, nudge=1e-6, patience=4000, most_steps=50_000)  # for the figures that are reported

_UNDIAGNOSED = Tuning(diagnose=False)
# An accurate explicit step is well below the time of the fastest mode. One this long is held back by stability.
_STIFF_STEP = 1.0
_LAST_STEPS = 10


def _is_stiff(run: Trajectory) -> bool:
    times = run.t[-_LAST_STEPS:]
    jacobian = jacobians(run.model.equations, times[-1], run.at(times[-1:])[0], run.problem.param_array)
    if len(times) < 2 or not np.isfinite(jacobian).all():
        return False
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    return bool(fastest * np.diff(times).mean() > _STIFF_STEP)


def run_of(problem: Problem, care: Care) -> Trajectory:
    """A run as far as it gets. The choice of method depends on the problem alone, so it is repeatable."""
    # A short try gives most stiff runs away. The longer one is for those with many cycles, or that turn stiff late.
    for steps in (care.patience, care.most_steps):
        run = solve(problem._replace(rtol=care.rtol, max_steps=steps), _UNDIAGNOSED)
        if not run.stop or not run.stop.cause.spent_budget or out_of_time():
            break
        if STIFF.name in methods_for(problem.model) and _is_stiff(run):
            return solve(problem.with_method(STIFF, rtol=care.rtol, max_steps=care.most_steps), _UNDIAGNOSED)
    return run
