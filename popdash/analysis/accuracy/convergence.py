"""How error falls with the step and with work, against the exact solution where one is known."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.analysis.accuracy.measurement import SHORT_OF_SINGULARITY
from popdash.analysis.accuracy.reference import always_zero, differences, reference_run, with_zeros
from popdash.models.language.expression import evaluate
from popdash.solvers.budget import out_of_time
from popdash.solvers.codegen.native import Floats, from_logarithms
from popdash.solvers.ode.loops import EPSILON
from popdash.solvers.problem import Method, Problem, Tuning
from popdash.solvers.simulate import solve
from popdash.solvers.trajectory import Trajectory

ROWS = 8  # of the halving table
_FIRST_ROW_STEPS = 80  # few enough for an error to show, and enough for the order to
_MOST_STEPS = 200_000
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)

REFERENCE_RTOL = 1e-13
_WITNESS_RTOL = 1e-12  # a second reference, whose difference from the first bounds the first's error
_BETTER_THAN_WITNESS = 4  # the first is ten times tighter, so its error is safely below a quarter of that difference
_LARGEST_DOUBT = 1e-4  # of the peak; past this the reference is no measure of anything
_FORMULA_AGREES = 1e-6  # of the peak
_FLOAT_RANGE = 1e-300, 1e300
# An error is "at the floor" if it is within a few times the round-off, which adds up as a random walk,
# or within a few times the reference's own error.
_ROUND_OFF_PER_STEP, _MARGIN_OVER_DOUBT = 8 * EPSILON, 4


@dataclass(frozen=True)
class ReferenceSolution:
    """What errors are measured against, up to `reach`. `doubt` is its own error, relative to `peaks`."""

    run: Trajectory
    exact: bool  # whether the model's formula takes the run's place
    reach: float
    doubt: float
    peaks: Floats

    @classmethod
    def of(cls, problem: Problem) -> "ReferenceSolution":
        run, witness = reference_run(problem, REFERENCE_RTOL, jitter=0), reference_run(problem, _WITNESS_RTOL)
        witness = with_zeros(witness, always_zero(run))
        end = witness.t[-1]
        if run.stop or witness.stop:
            end *= SHORT_OF_SINGULARITY
        times = run.t[run.t <= end]
        representable = np.abs(run.at(times)).max(axis=1) < _FLOAT_RANGE[1]
        times = times[np.logical_and.accumulate(representable)]
        doubts = np.maximum.accumulate(differences(witness, run, times))
        count = max(1, int(np.searchsorted(doubts, _LARGEST_DOUBT)))
        times, doubt = times[:count], float(doubts[count - 1]) / _BETTER_THAN_WITNESS
        peaks = np.maximum(np.abs(run.at(times)).max(axis=0), _FLOAT_RANGE[0])
        numerical = cls(run, False, float(times[-1]), doubt, peaks)

        known = problem.model.exact
        if known and all(problem.params[name] == value for name, value in known.when.items()):
            exact = replace(numerical, exact=True, doubt=0.0)
            # A model file's formula is taken only if it does solve the equations.
            if np.all(np.abs(exact.at(times) - numerical.at(times)) <= _FORMULA_AGREES * peaks):
                return exact
        return numerical

    def at(self, times: Floats) -> Floats:
        problem = self.run.problem
        if not self.exact or not problem.model.exact:
            return self.run.at(times)
        values = evaluate(problem.model.exact.formulas, {**problem.params, **problem.start, "t": times})
        # A formula without t gives one number for all times.
        return np.stack([np.broadcast_to(value, times.shape) for value in values], axis=1)

    def errors(self, run: Trajectory) -> Floats:
        """Absolute errors at the run's steps, shape (steps, species)."""
        with np.errstate(all="ignore"):
            return np.asarray(np.abs(run.y - self.at(run.t)))


class Trial(NamedTuple):
    """One run's cost and its largest absolute error for each species; infinite if it failed."""

    setting: float  # its step or its tolerance
    evaluations: int
    errors: Floats
    at_floor: NDArray[np.bool_]  # for each species, whether the error is down to round-off or to the reference's own

    def relative(self, reference: ReferenceSolution) -> float:
        with np.errstate(over="ignore"):
            return float((self.errors / reference.peaks).max())


def _trial(setting: float, run: Trajectory, reference: ReferenceSolution) -> Trial:
    errors = np.full(len(reference.peaks), np.inf) if run.stop else reference.errors(run).max(axis=0)
    floor = max(_ROUND_OFF_PER_STEP * math.sqrt(len(run.t)), _MARGIN_OVER_DOUBT * reference.doubt)
    return Trial(setting, run.steps.evaluations, errors, errors <= floor * reference.peaks)


def halving_steps(problem: Problem) -> list[float]:
    """From the problem's step down; or from above it, if it is already so fine that little would show."""
    too_fine_by = problem.t_end / problem.step / _FIRST_ROW_STEPS
    doublings = np.clip(np.ceil(np.log2(too_fine_by)), 0, ROWS - 2)
    return [float(problem.step * 2 ** (doublings - row)) for row in range(ROWS)]


def halving(problem: Problem, method: Method, reference: ReferenceSolution) -> list[Trial]:
    """Any tableau with equal steps, in the plain textbook form."""
    trials = []
    for step in halving_steps(problem):
        if reference.reach / step > _MOST_STEPS or out_of_time():
            break
        plain = problem._replace(method=method, step=step, t_end=reference.reach, positive=False)
        run = solve(plain, Tuning(equal_steps=True, diagnose=False))
        if run.stop and run.stop.cause.spent_budget:
            break
        trials.append(_trial(step, run, reference))
    return trials


def ratios(trials: list[Trial]) -> Floats:
    """Each row's error over the next one's, shape (rows - 1, species)."""
    errors = np.array([trial.errors for trial in trials])
    with np.errstate(all="ignore"):
        return np.asarray(errors[:-1] / errors[1:])


def tightening(problem: Problem, method: Method, reference: ReferenceSolution) -> list[Trial]:
    """An adaptive method at a row of tolerances."""
    trials = []
    for rtol in _TOLERANCES:
        run = solve(problem.with_method(method, rtol=rtol, t_end=reference.reach, max_steps=_MOST_STEPS))
        if run.stop:
            break
        trials.append(_trial(rtol, run, reference))
    return trials


def conserved_drift(run: Trajectory) -> Floats:
    """The model's conserved quantity minus its first value. NaN where it is undefined."""
    model, (variables, logged) = run.model, run.states
    assert model.conserved
    quantity = from_logarithms(model.equations, logged, [model.conserved])
    point = dict(zip(model.species, variables.T, strict=True))
    [values] = evaluate(quantity, {**run.problem.params, **point, "t": run.t})
    values = np.broadcast_to(values, run.t.shape)
    with np.errstate(invalid="ignore"):
        return np.asarray(values - values[0])
