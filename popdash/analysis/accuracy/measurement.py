"""Measures a run against a reference, and finds how far the reference itself can be trusted."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from popdash.analysis.accuracy.reference import (
    JITTER,
    always_zero,
    differences,
    reference_run,
    reference_tolerance,
    relative_gaps,
    with_zeros,
)
from popdash.solvers.budget import cuts_so_far
from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.joined import Joined
from popdash.solvers.problem import Problem
from popdash.solvers.states import States
from popdash.solvers.stops import StopCause
from popdash.solvers.trajectory import Trajectory

# Errors as a share of a species' peak. The first is under a pixel of a figure; the second is plain to see.
ACCURATE, APPROXIMATE = 1e-3, 5e-2
# On a log axis a curve is wrong once it is off by the first factor, and is trusted only until it is off by the second.
_WRONG_FACTOR, _TRUSTED_FACTOR = 10, 2
SHORT_OF_SINGULARITY = 0.999  # close to a singularity, a tiny shift in time is a huge difference in value
# A second reference, the witness, is looser and is nudged harder the other way. Where it agrees, the first is sound.
_WITNESS_LOOSER, _WITNESS_JITTER = 20, -40 * JITTER
# The two may differ by a quarter of the error that is being measured, and never by more than 2 %.
_SHARE_OF_ERROR, _LARGEST_DOUBT = 0.25, 0.02
_SAME_TIME = 1e-4  # relative: two references that stop so close together have met the same singularity
_NEAR_EXTINCTION = 0.01  # as a share of its time
_FINER_THAN_REFERENCE = 4  # a run with so many more steps than its reference hides nothing between them


class Level(StrEnum):
    """From best to worst."""

    ACCURATE = "accurate"
    APPROXIMATE = "approximate"
    UNCHECKED = "unchecked"
    WRONG = "wrong"

    __repr__ = str.__repr__  # so that a printed list shows plain words

    @property
    def severity(self) -> int:
        return list(Level).index(self)


class DrivenNegative(NamedTuple):
    step: int
    species: int


class LogError(NamedTuple):
    """The worst error as a log axis shows it."""

    decades: float
    species: int
    holds_until: float  # infinite if no species is ever off by a factor of 10


@dataclass(frozen=True)
class Measurement:
    """`errors` are at the run's first steps: all of them, unless the reference falls short."""

    run: Trajectory
    reference: Trajectory
    true: States  # the reference at those steps
    errors: Floats  # the largest over the species, each relative to its peak
    sensitive: bool  # whether two reference runs part ways
    cut_short: bool  # whether a server's limit on time or memory changed the run or its reference

    @property
    def t(self) -> Floats:
        return self.run.t[: len(self.errors)]

    @property
    def complete(self) -> bool:
        return len(self.errors) == len(self.run.t) and not self.run.stop

    @cached_property
    def error(self) -> float:
        return float(self.errors.max())

    def _truly_not_negative(self, index: int) -> bool:
        equations = self.run.model.equations
        cannot_cross = equations.per_capita[index] is not None or equations.species[index] not in equations.signed
        if cannot_cross and not self.reference.states.negative()[:, index].any():
            return True
        # Where the true curve crosses zero too, being a step early is no fault of this kind.
        return len(self.errors) == len(self.run.t) and not self.true.negative()[:, index].any()

    @cached_property
    def driven_negative(self) -> DrivenNegative | None:
        """The first step and species at which the method, not the equations, goes below zero."""
        negative = self.run.states.negative()
        if not negative.any():
            return None
        crosses = negative.any(axis=0) & ~negative[0] & np.array(self.run.model.populations)
        found = [
            DrivenNegative(int(negative[:, index].argmax()), index)
            for index in np.flatnonzero(crosses).tolist()
            if self._truly_not_negative(index)
        ]
        return min(found, default=None)

    def _last_time_before(self, failing: NDArray[np.bool_]) -> float:
        return float(self.t[max(int(failing.argmax()) - 1, 0)])

    @cached_property
    def trusted_until(self) -> float:
        failing = self.errors >= APPROXIMATE
        if self.driven_negative:
            failing[self.driven_negative.step :] = True
        return self._last_time_before(failing) if failing.any() else float(self.t[-1])

    @property
    def level_at_steps(self) -> Level:
        """On a linear axis, and at the run's own steps only. The verdict also looks between them."""
        stop, shortfall = self.run.stop, self.reference.stop
        if self.driven_negative or (stop and stop.cause == StopCause.METHOD):
            return Level.WRONG
        if not self.complete and shortfall and shortfall.cause.failed:
            return Level.UNCHECKED
        if self.error >= APPROXIMATE:
            return Level.WRONG
        if not self.complete:
            return Level.UNCHECKED
        return Level.ACCURATE if self.error < ACCURATE else Level.APPROXIMATE

    def _at_extinction(self, index: int) -> NDArray[np.bool_]:
        """Steps at which a species truly gets to zero or leaves it. There the least shift in time is a huge factor."""
        near = np.zeros(len(self.t), dtype=bool)
        times = np.array([event.time for event in self.reference.events if event.species == index])
        if len(times):
            following = np.searchsorted(times, self.t * (1 - _NEAR_EXTINCTION))
            near = np.append(times, np.inf)[following] <= self.t * (1 + _NEAR_EXTINCTION)
        if any(event.species == index for event in self.run.events):
            # Where the run is at zero too early or too long, the linear error says by how much.
            near |= self.run.states.ln(index)[: len(self.t)] == -np.inf
        return near

    @cached_property
    def _in_onset(self) -> NDArray[np.bool_]:
        """Steps within the instant in which a supply lifts a faded population by a huge factor."""
        steps = self.reference.steps
        return steps.in_onset(self.t) if isinstance(steps, Joined) else np.zeros(len(self.t), dtype=bool)

    @cached_property
    def log_error(self) -> LogError:
        own = self.run.states.rows(slice(len(self.errors)))
        worst, species, holds_until = 0.0, 0, math.inf
        for index in np.flatnonzero(self.run.model.populations).tolist():
            true = self.true.ln(index)
            with np.errstate(invalid="ignore"):
                gaps = np.where(np.isfinite(true), np.abs(own.ln(index) - true), 0)
            gaps[self._at_extinction(index) | self._in_onset] = 0
            largest = float(gaps.max())
            if largest > math.log(_WRONG_FACTOR):
                holds_until = min(holds_until, self._last_time_before(gaps > math.log(_TRUSTED_FACTOR)))
            if largest > worst:
                worst, species = largest, index
        return LogError(worst / math.log(10), species, holds_until)

    @cached_property
    def error_between_steps(self) -> float:
        """For fixed steps, which may each be right and yet too far apart to show the curve. Otherwise 0."""
        run, reference = self.run, self.reference
        if not run.problem.method.fixed_step or len(run.t) > _FINER_THAN_REFERENCE * len(reference.t):
            return 0.0
        return float(differences(run, reference, reference.t[reference.t <= self.t[-1]]).max())


def _steps_within(times: Floats, *runs: Trajectory) -> int:
    """How many of `times` lie where all of `runs` can be compared."""
    reach = math.inf
    for run in runs:
        singular = run.stop and run.stop.cause.in_equations
        reach = min(reach, run.t[-1] * SHORT_OF_SINGULARITY if singular else run.t[-1])
    return int(np.searchsorted(times, reach, side="right"))


def _confirmed(measured: Measurement, witness: Trajectory) -> Measurement:
    """The measurement, only as far as a second reference agrees with the first."""
    reference = measured.reference
    reached = _steps_within(measured.t, witness)
    doubts = relative_gaps(
        witness.states_at(measured.t[:reached]), measured.true.rows(slice(reached)), true_stops=bool(reference.stop)
    )
    error_so_far = np.maximum.accumulate(measured.errors[:reached])
    allowed = np.clip(_SHARE_OF_ERROR * error_so_far, _SHARE_OF_ERROR * ACCURATE, _LARGEST_DOUBT)
    parted = doubts > allowed
    sensitive = bool(parted.any())
    trusted = max(1, int(parted.argmax())) if sensitive else reached
    if sensitive and not math.isclose(reference.t[-1], witness.t[-1], rel_tol=_SAME_TIME):
        reference.stop = None  # where the two disagree on a singularity, it is round-off's doing
    elif not sensitive and trusted < len(measured.errors):
        reference.stop = reference.stop or witness.stop
    return replace(
        measured, true=measured.true.rows(slice(trusted)), errors=measured.errors[:trusted], sensitive=sensitive
    )


def _truly_zero(run: Trajectory, reference: Trajectory, problem: Problem, rtol: float) -> NDArray[np.bool_]:
    """The species that stay at 0 in the run, and leave it in the reference only because that is nudged."""
    zero = always_zero(run)
    if zero.any():
        zero &= ~always_zero(reference)
    if zero.any():
        unnudged = reference_run(problem, rtol, jitter=0)
        zero &= always_zero(unnudged) & (unnudged.t[-1] >= reference.t[-1])
    return zero


def measure(run: Trajectory) -> Measurement:
    """A run that agrees with the reference confirms it. Otherwise a second reference has to."""
    cuts, problem = cuts_so_far(), run.problem
    if run.stop and run.t[-1]:
        problem = problem._replace(t_end=float(run.t[-1]))
    rtol = reference_tolerance(problem)
    reference = reference_run(problem, rtol)
    zero = _truly_zero(run, reference, problem, rtol)
    reference = with_zeros(reference, zero)
    steps = _steps_within(run.t, run, reference)
    true = reference.states_at(run.t[:steps])
    errors = relative_gaps(run.states.rows(slice(steps)), true, true_stops=bool(reference.stop))
    measured = Measurement(run, reference, true, errors, sensitive=False, cut_short=run.cut_short)
    if measured.error >= ACCURATE:
        witness = reference_run(problem, _WITNESS_LOOSER * rtol, _WITNESS_JITTER)
        measured = _confirmed(measured, with_zeros(witness, zero))
    return replace(measured, cut_short=True) if cuts_so_far() > cuts else measured
