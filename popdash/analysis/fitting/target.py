"""The counts that a model is compared with, and the model's own value for each of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.analysis.fitting.increments import keeps_own_times, own_time_notes, row_notes, times_before
from popdash.analysis.fitting.losses import (
    LOG_LOSS,
    LOSSES,
    PLAIN_LOSS,
    POISSON_LOSS,
    SCALED_LOSS,
    deviance_residuals,
    sum_of_squares,
)
from popdash.errors import PopdashError
from popdash.models.model import Model
from popdash.observations.table import Observations
from popdash.solvers.codegen.native import Floats, compile_outputs
from popdash.solvers.problem import Problem
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number, quoted, unknown


def countable(model: Model) -> tuple[str, ...]:
    """What a column can hold: any species, and then any helper that changes during a run."""
    equations = model.equations
    return (*model.species, *(name for name in equations.quantities if name in equations.moving))


def checked_increments(increments: object, columns: Collection[str]) -> tuple[str, ...]:
    if isinstance(increments, str):
        increments = [increments]
    if not isinstance(increments, Collection):
        raise PopdashError(f'increments is {quoted(increments)}. Give a list of names, such as ["cases"].')
    for name in increments:
        if not isinstance(name, str) or name not in columns:
            raise PopdashError(
                f"{quoted(name)} has no column, so it has no increments. Choose from {listing(columns, 'or')}."
            )
    return tuple(increments)


def _check_column(model: Model, name: str, column: str, data: Observations, loss: str) -> None:
    if name not in countable(model):
        if name in model.equations.quantities:
            raise PopdashError(f"{name} does not change during a run, so it cannot follow counts. Choose a species.")
        raise PopdashError(unknown("species or helper", name, countable(model)))
    if not isinstance(column, str) or column not in data.columns:
        raise PopdashError(unknown("column", column, data.columns))
    values = data.columns[column]
    broken = values[np.isfinite(values) & (values != np.round(values))]
    if loss == POISSON_LOSS and len(broken):
        raise PopdashError(
            f"{column} holds {number(broken[0], 10)}, but the Poisson loss is for whole numbers of individuals. "
            "Give the numbers that were counted, or choose another loss."
        )


def _check_not_negative(column: str, values: Floats) -> None:
    if (values < 0).any():
        lowest = number(np.nanmin(values))
        raise PopdashError(f"{column} holds {lowest}, but a count cannot be negative. If it marks a gap, write NA.")


def _notes_on(gaps: int, zeros: int, loss: str) -> list[str]:
    notes = []
    if gaps:
        notes.append(f"Missing counts are left out ({gaps}).")
    if zeros:
        if loss == LOG_LOSS:
            notes.append(f"Zeros have no logarithm and are left out ({zeros}).")
        else:
            notes.append(f"Zeros count as observations ({zeros}).")
    return notes


def _without_first_increments(t: Floats, counts: Floats, edges: Mask) -> Floats:
    """A series' first edge ends no interval, so there is nothing to compare its count with."""
    first_edges = np.where(edges, t[:, None], np.inf).min(axis=0)
    return np.where(t[:, None] == first_edges, np.nan, counts)


@dataclass(frozen=True, eq=False)
class Target:
    """Counts by series. The series are all the model's species, and then the helpers that have a column.

    Time starts at the first observation. A series of increments holds what happened since the row before.
    """

    names: tuple[str, ...]  # of the series
    increments: Mask  # for each series
    t: Floats
    recorded: Floats  # (times, series), NaN without a count
    edges: Mask  # (times, series): the rows at which an interval of increments begins or ends
    loss: str
    first_time: float
    time_name: str
    origin: datetime | None  # the date from which the table's days count
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        problem: Problem,
        data: Observations,
        columns: Mapping[str, str],
        loss: str,
        increments: Collection[str] = (),
    ) -> "Target":
        model = problem.model
        if not isinstance(loss, str) or loss not in LOSSES:
            raise PopdashError(unknown("loss", loss, LOSSES))
        increments = checked_increments(increments, columns)
        names = tuple(name for name in countable(model) if name in model.species or name in columns)
        counts = np.full((len(data.t), len(names)), np.nan)
        for name, column in columns.items():
            _check_column(model, name, column, data, loss)
            is_population = bool(model.units) and name in model.species and name not in increments
            if is_population or loss in (LOG_LOSS, POISSON_LOSS):
                _check_not_negative(column, data.columns[column])
            counts[:, names.index(name)] = data.columns[column]

        rises = np.array([name in increments for name in names])
        on_own_times = rises & [keeps_own_times(data.t, values) for values in counts.T]
        rows = np.isfinite(counts).any(axis=1)
        # A row at which an interval begins is needed even if it is empty.
        rows |= np.isin(data.t, times_before(data.t)[np.isfinite(counts[:, rises & ~on_own_times]).any(axis=1)])
        if len(np.unique(data.t[rows])) < 2:
            raise PopdashError("There are counts for fewer than two times. Choose a column for a species, or add rows.")
        t, counts = data.t[rows], counts[rows]

        gaps = int(np.isnan(counts[:, [name in columns for name in names]]).sum())
        edges = np.where(on_own_times, np.isfinite(counts), rises)
        increment_notes = []
        for index in np.flatnonzero(rises):
            describe = own_time_notes if on_own_times[index] else row_notes
            increment_notes += describe(names[index], t, counts[:, index])
        counts = _without_first_increments(t, counts, edges)
        notes = _notes_on(gaps, int((counts == 0).sum()), loss) + increment_notes
        if hidden := [model.label(name) for name in model.species if name not in columns]:
            notes.append(f"No counts for {listing(hidden)}: simulated, but not compared.")
        first = float(t[0])
        target = cls(names, rises, t - first, counts, edges, loss, first, data.time_name, data.origin, tuple(notes))
        if loss == LOG_LOSS and not target.used.any():
            raise PopdashError("Every count is zero, and zero has no logarithm. Use plain residuals.")
        return target

    def between(self, begin: float, end: float) -> "Target":
        """The counts of this stretch alone, with time starting at `begin`."""
        rows = (self.t >= begin) & (self.t <= end)
        t, edges = self.t[rows] - begin, self.edges[rows]
        return replace(self, t=t, recorded=_without_first_increments(t, self.recorded[rows], edges), edges=edges)

    @cached_property
    def counts(self) -> Floats:
        """Shape (times, series): what the loss can use, and NaN elsewhere."""
        if self.loss == LOG_LOSS:
            return np.where(self.recorded > 0, self.recorded, np.nan)
        return self.recorded

    @cached_property
    def used(self) -> Mask:
        return np.isfinite(self.counts)

    @cached_property
    def sizes(self) -> Floats:
        """Each series' largest count, or 0 without any."""
        return np.asarray(np.abs(np.nan_to_num(self.counts)).max(axis=0))

    @cached_property
    def means(self) -> Floats:
        """Each series' mean absolute count, which is its unit in the scaled loss.

        A series of zeros has no size of its own, and takes that of the smallest other.
        """
        means = np.nansum(np.abs(self.counts), axis=0) / np.maximum(self.used.sum(axis=0), 1)
        return np.where(means > 0, means, min(means[means > 0], default=1.0))

    @cached_property
    def unit(self) -> float:
        """The size of a residual that misses the largest series altogether. Only the plain loss has units."""
        return float(self.means.max()) if self.loss == PLAIN_LOSS else 1.0

    @cached_property
    def observed(self) -> Floats:
        """The counts, or their logarithms if the loss compares those."""
        return np.log(self.counts) if self.loss == LOG_LOSS else self.counts

    @cached_property
    def _intervals(self) -> dict[int, tuple[Floats, Floats]]:
        """For each series of increments, by its index: when each interval ends, and how long it is."""
        edges = {index: np.unique(self.t[self.edges[:, index]]) for index in np.flatnonzero(self.increments).tolist()}
        return {index: (times[1:], np.diff(times)) for index, times in edges.items()}

    @cached_property
    def has_increments(self) -> bool:
        return bool(self.increments.any())

    def levels(self, run: Trajectory, times: Floats) -> Floats:
        """The species and helpers themselves, shape (times, series), at times within the run."""
        states = run.at(times)
        helpers = self.names[states.shape[1] :]
        if not helpers:
            return states
        equations = run.model.equations
        native = compile_outputs(equations, tuple(equations.quantities[name] for name in helpers))
        return np.hstack([states, native(times, states, run.problem.param_array)])

    def expected(self, run: Trajectory, times: Floats) -> Floats:
        """What the run says would be counted at increasing times, shape (times, series). NaN past its end.

        An increment is NaN until its first interval ends. Between two rows, it slides from one's to the other's.
        """
        reached = times[: times.searchsorted(run.t[-1], side="right")]
        values = self.levels(run, reached)
        for index, (ends, lengths) in self._intervals.items():
            if not len(ends):
                values[:, index] = np.nan
                continue
            beginnings = np.maximum(reached - np.interp(reached, ends, lengths), 0)
            with np.errstate(invalid="ignore", over="ignore"):  # a total that has overflowed has no rise
                rises = values[:, index] - self.levels(run, beginnings)[:, index]
            values[:, index] = np.where(reached < ends[0], np.nan, rises)
        if len(reached) < len(times):
            return np.vstack([values, np.full((len(times) - len(reached), len(self.names)), np.nan)])
        return values

    def ln_expected(self, run: Trajectory, times: Floats) -> Floats:
        """The logarithm of `expected`. For a species it is right even beyond the range of a float."""
        species = len(run.model.species)
        reached = times[: times.searchsorted(run.t[-1], side="right")]
        logs = np.full((len(times), len(self.names)), np.nan)
        logs[: len(reached), :species] = run.log10_at(reached) * np.log(10)
        if self.has_increments or len(self.names) > species:
            derived = self.increments | (np.arange(len(self.names)) >= species)
            with np.errstate(divide="ignore"):
                logs[:, derived] = np.log(np.maximum(self.expected(run, times)[:, derived], 0))
        return logs

    def misses(self, run: Trajectory) -> Floats:
        """Model minus counts as the loss measures it, shape (times, series). NaN without a count or past the run."""
        if self.loss == LOG_LOSS:
            return self.ln_expected(run, self.t) - self.observed
        expected = self.expected(run, self.t)
        if self.loss == POISSON_LOSS:
            return deviance_residuals(expected, self.counts)
        if self.loss == SCALED_LOSS:
            return (expected - self.counts) / self.means
        return expected - self.counts

    def cost(self, misses: Floats) -> float:
        """The sum of squares over the counts in use. For the Poisson loss that is the deviance."""
        return sum_of_squares(misses[self.used])

    @cached_property
    def variation(self) -> Floats:
        """For each series the cost of the simplest model: a constant at its mean."""
        with np.errstate(all="ignore"):
            mean = np.nansum(self.observed, axis=0) / self.used.sum(axis=0)
            misses = mean - self.observed
        if self.loss == POISSON_LOSS:
            misses = deviance_residuals(mean, self.counts)
        if self.loss == SCALED_LOSS:
            misses = misses / self.means
        with np.errstate(over="ignore"):
            return np.asarray(np.nansum(misses**2, axis=0))

    def explained(self, misses: Floats) -> Floats:
        """R² for each series, or the share of the deviance. NaN without counts, or if they do not vary."""
        with np.errstate(all="ignore"):
            left = np.where(self.used, misses**2, 0).sum(axis=0)
            return np.where(self.variation > 0, 1 - left / self.variation, np.nan)

    def first_counts(self) -> dict[str, float]:
        """The earliest count of each series that is no increment, averaged over repeats. It may be zero."""
        firsts = {}
        for name, counts, rises in zip(self.names, self.recorded.T, self.increments, strict=True):
            counted = np.isfinite(counts)
            if counted.any() and not rises:
                firsts[name] = float(counts[counted & (self.t == self.t[counted][0])].mean())
        return firsts
