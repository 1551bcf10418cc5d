"""Measures a run against a reference, and finds how far the reference itself can be trusted."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from popdash.analysis.accuracy.reference import JITTER, compared, reference_run, reference_tolerance
from popdash.solvers.codegen.native import Floats
from popdash.solvers.trajectory import Run

ACCURATE, APPROXIMATE = 1e-3, 5e-2
# Close to a singularity a tiny shift in time is a huge difference in value.
_SHORT_OF_SINGULARITY = 0.999
SINGULAR = ("blow-up", "overflow", "domain", "singular")


@dataclass(frozen=True)
class Measurement:
    """`errors` are at the run's first steps: all of them, unless the reference falls short."""

    run: Run
    reference: Run
    true: Floats  # the reference's variables at those steps
    errors: Floats  # the largest over the species, each relative to its peak
    sensitive: bool  # whether two reference runs part ways

    @property
    def t(self) -> Floats:
        return self.run.t[: len(self.errors)]

    @property
    def complete(self) -> bool:
        return len(self.errors) == len(self.run.t) and not self.run.stop

    @cached_property
    def error(self) -> float:
        return float(self.errors.max())

    @cached_property
    def driven_negative(self) -> tuple[int, int] | None:
        """The first step and species at which the method, not the equations, goes below zero."""
        found = []
        for index, name in enumerate(self.run.model.species):
            own = self.run.variables[:, index]
            if self.run.logged[index] or not self.run.model.populations[index] or own.min() >= 0 or own[0] < 0:
                continue
            never = self.reference.logged[index] or (
                name not in self.run.model.equations.signed and self.reference.variables[:, index].min() >= 0
            )
            # Where the true curve crosses zero too, being a step early is no fault of this kind.
            if never or (len(self.errors) == len(own) and self.true[:, index].min() >= 0):
                found.append((int((own < 0).argmax()), index))
        return min(found, default=None)

    def _before(self, failing: NDArray[np.bool_]) -> float:
        return float(self.t[np.maximum(failing.argmax() - 1, 0)])

    @cached_property
    def trusted_until(self) -> float:
        failing = self.errors >= APPROXIMATE
        if self.driven_negative:
            failing[self.driven_negative[0] :] = True
        return self._before(failing) if failing.any() else float(self.t[-1])

    def trusted_on(self, log_axis: bool) -> float:
        """`trusted_until`, or earlier if the curve fails sooner on a log axis."""
        return min(self.trusted_until, self.decades_off[2]) if log_axis else self.trusted_until

    @property
    def level(self) -> str:
        stop, shortfall = self.run.stop, self.reference.stop
        if self.driven_negative or (stop and stop.cause == "method"):
            return "wrong"
        if not self.complete and shortfall and shortfall.cause in SINGULAR:
            return "unchecked"
        if self.error >= APPROXIMATE:
            return "wrong"
        return "unchecked" if not self.complete else "accurate" if self.error < ACCURATE else "approximate"

    @cached_property
    def decades_off(self) -> tuple[float, int, float]:
        """The worst error on a log axis, its species, and the time up to which all are within a factor of 2."""
        worst, species, holds = 0.0, 0, math.inf
        for index in np.flatnonzero(self.run.model.populations):
            own, true = self.run.variables[: len(self.errors), index], self.true[:, index]
            with np.errstate(divide="ignore", invalid="ignore"):
                true = true if self.reference.logged[index] else np.log(true)
                own = own if self.run.logged[index] else np.log(np.maximum(own, 0))
                gaps = np.where(np.isfinite(true), np.abs(own - true), 0)
            if gaps.max() > math.log(10):
                holds = min(holds, self._before(gaps > math.log(2)))
            if gaps.max() > worst:
                worst, species = float(gaps.max()), int(index)
        return worst / math.log(10), species, holds


def _reach(*runs: Run) -> float:
    return min(run.t[-1] * (_SHORT_OF_SINGULARITY if run.stop and run.stop.cause in SINGULAR else 1) for run in runs)


def _errors(run: Run, reference: Run, steps: int) -> tuple[Floats, Floats]:
    true = reference.variables_at(run.t[:steps])
    return true, compared(run, run.variables[:steps], reference, true)


def measure(run: Run) -> Measurement:
    """A run that agrees with the reference confirms it. Otherwise a second reference has to."""
    problem = run.problem._replace(t_end=float(run.t[-1])) if run.stop and run.t[-1] else run.problem
    rtol = reference_tolerance(problem)
    reference = reference_run(problem, rtol)
    steps = int(np.searchsorted(run.t, _reach(run, reference), side="right"))
    true, errors = _errors(run, reference, steps)
    if errors.max() < ACCURATE:
        return Measurement(run, reference, true, errors, sensitive=False)

    witness = reference_run(problem, 20 * rtol, -40 * JITTER)
    reached = int(np.searchsorted(run.t[:steps], _reach(witness), side="right"))
    doubts = compared(witness, witness.variables_at(run.t[:reached]), reference, true[:reached])
    too_doubtful = np.flatnonzero(doubts > np.clip(np.maximum.accumulate(errors[:reached]) / 4, ACCURATE / 4, 0.02))
    trusted = max(1, int(too_doubtful[0])) if len(too_doubtful) else reached
    if len(too_doubtful) and not math.isclose(reference.t[-1], witness.t[-1], rel_tol=1e-4):
        reference.stop = None  # where the two disagree on a singularity, it is round-off's doing
    elif trusted < steps and not len(too_doubtful):
        reference.stop = reference.stop or witness.stop
    return Measurement(run, reference, true[:trusted], errors[:trusted], sensitive=len(too_doubtful) > 0)
