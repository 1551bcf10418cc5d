"""How error falls with the step and with work, against the exact solution where one is known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.analysis.accuracy.reference import differences, reference_run
from popdash.models.language.expression import Node, evaluate, fold, node
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats, from_logarithms
from popdash.solvers.ode.driver import Tuning, run_tableau
from popdash.solvers.ode.loops import EPSILON, FINISHED
from popdash.solvers.simulate import solve, with_method
from popdash.solvers.trajectory import Problem, Run

ROWS = 8
_FIRST_ROW_STEPS = 80
_MOST_STEPS = 200_000
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)


@dataclass(frozen=True)
class Truth:
    """What errors are measured against, up to `reach`. `doubt` is its own error, relative to `peaks`."""

    reference: Run
    exact: bool
    reach: float
    doubt: float
    peaks: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Truth":
        known = problem.model.exact
        reference, witness = reference_run(problem, 1e-13, jitter=0), reference_run(problem, 1e-12)
        times = reference.t[reference.t <= witness.t[-1] * (0.999 if reference.stop or witness.stop else 1)]
        times = times[np.logical_and.accumulate(np.abs(reference.at(times)).max(axis=1) < 1e300)]
        doubts = np.maximum.accumulate(differences(witness, reference, times))
        times = times[: max(1, int(np.searchsorted(doubts, 1e-4)))]
        peaks = np.maximum(np.abs(reference.at(times)).max(axis=0), 1e-300)
        truth = cls(reference, False, float(times[-1]), float(doubts[len(times) - 1]) / 4, peaks)
        if known and all(problem.params[name] == value for name, value in known.when.items()):
            exact = cls(reference, True, truth.reach, 0.0, peaks)
            # A model file's formula is taken only if it does solve the equations.
            if np.all(np.abs(exact.at(times) - truth.at(times)) <= 1e-6 * peaks):
                return exact
        return truth

    def at(self, times: Floats) -> Floats:
        problem = self.reference.problem
        if not self.exact or not problem.model.exact:
            return self.reference.at(times)
        values = evaluate(problem.model.exact.formulas, {**problem.params, **problem.start, "t": times})
        return np.stack(np.broadcast_arrays(times, *values)[1:], axis=1)

    def errors(self, run: Run) -> Floats:
        """Absolute errors at the run's steps, shape (steps, species)."""
        with np.errstate(all="ignore"):
            return np.asarray(np.abs(run.y - self.at(run.t)))


class Trial(NamedTuple):
    """One run's cost and its largest absolute error for each species; infinite if it failed."""

    setting: float
    evaluations: int
    errors: Floats
    at_floor: NDArray[np.bool_]  # for each species, whether the error is down to round-off or to the reference's own

    def relative(self, truth: Truth) -> float:
        with np.errstate(over="ignore"):
            return float((self.errors / truth.peaks).max())


def _trial(setting: float, run: Run, finished: bool, truth: Truth) -> Trial:
    errors = truth.errors(run).max(axis=0) if finished else np.full(len(truth.peaks), np.inf)
    floor = max(8 * EPSILON * math.sqrt(len(run.t)), 4 * truth.doubt)
    return Trial(setting, run.evaluations, errors, errors <= floor * truth.peaks)


def halving_steps(problem: Problem) -> list[float]:
    """From the problem's step down; or from above it, if it is already so fine that little would show."""
    doublings = np.clip(np.ceil(np.log2(problem.t_end / problem.step / _FIRST_ROW_STEPS)), 0, ROWS - 2)
    return [float(problem.step * 2 ** (doublings - row)) for row in range(ROWS)]


def halving(problem: Problem, method: str, truth: Truth) -> list[Trial]:
    """Any tableau with equal steps, in the plain textbook form."""
    trials = []
    for step in halving_steps(problem):
        if truth.reach / step > _MOST_STEPS or out_of_time():
            break
        fixed = problem._replace(method=method, step=step, t_end=truth.reach, positive=False)
        run, status, _ = run_tableau(fixed, Tuning(equal_steps=True))
        if status < 0:
            break
        trials.append(_trial(step, run, status == FINISHED, truth))
    return trials


def ratios(trials: list[Trial]) -> Floats:
    """Each row's error over the next one's, shape (rows - 1, species)."""
    errors = np.array([trial.errors for trial in trials])
    with np.errstate(all="ignore"):
        return np.asarray(errors[:-1] / errors[1:])


def tightening(problem: Problem, method: str, truth: Truth) -> list[Trial]:
    """An adaptive method at a row of tolerances."""
    trials = []
    for rtol in _TOLERANCES[:: 2 if method == "stiff" else 1]:
        run = solve(with_method(problem, method, rtol=rtol, t_end=truth.reach, max_steps=_MOST_STEPS))
        if run.stop:
            break
        trials.append(_trial(rtol, run, True, truth))
    return trials


def conserved_drift(run: Run) -> Floats:
    """The model's conserved quantity minus its first value. NaN where it is undefined."""

    def cancel(current: Node, args: list[Node]) -> Node:
        # ln x is then right for a population too small for a float.
        undone = current.op == "log" and args[0].op == "exp"
        return args[0].args[0] if undone else node(current.op, *args, value=current.value)

    model = run.model
    quantity = fold(from_logarithms(model.equations, run.logged, [model.conserved] if model.conserved else []), cancel)
    point = dict(zip(model.species, run.variables.T, strict=True))
    values = np.broadcast_to(evaluate(quantity, {**run.problem.params, **point, "t": run.t})[0], run.t.shape)
    with np.errstate(invalid="ignore"):
        return np.asarray(values - values[0])
