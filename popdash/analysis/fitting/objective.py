"""What a fit minimises: residuals of the model against the counts, as a function of the free values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from popdash.analysis.equilibria.conditions import Mask
from popdash.errors import PopdashError
from popdash.observations.table import Observations
from popdash.solvers.codegen.native import Floats
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.simulate import solve, with_usual_method
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, number, unknown

PLAIN_LOSS = "squares"
LOSSES = {PLAIN_LOSS: "Plain", "log": "Logarithmic"}
FINE = 1e-10
_FAR_OFF = 1e3  # in a species' largest count


def sum_of_squares(residuals: Floats) -> float:
    """The one measure of fit: a fit minimises it, and the Data tab and the lessons show it."""
    with np.errstate(over="ignore"):
        return float((residuals**2).sum())


@dataclass(frozen=True, eq=False)
class Target:
    """Counts by species, NaN where there is none to use. Time starts at the first observation."""

    t: Floats
    counts: Floats  # (times, species)
    loss: str
    first_time: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, data: Observations, columns: Mapping[str, str], loss: str) -> "Target":
        model = problem.model
        if not isinstance(loss, str) or loss not in LOSSES:
            raise PopdashError(unknown("loss", loss, LOSSES))
        counts = np.full((len(data.t), len(model.species)), np.nan)
        for name, column in columns.items():
            if name not in model.species or column not in data.columns:
                raise PopdashError(
                    unknown("species", name, model.species)
                    if name not in model.species
                    else unknown("column", column, data.columns)
                )
            counts[:, model.species.index(name)] = values = data.columns[column]
            if (values < 0).any() and (model.units or loss == "log"):
                lowest = number(np.nanmin(values))
                raise PopdashError(
                    f"{column} holds {lowest}, but a count cannot be negative. If it marks a gap, write NA."
                )
        rows = np.isfinite(counts).any(axis=1)
        if len(np.unique(data.t[rows])) < 2:
            raise PopdashError("There are counts for fewer than two times. Choose a column for a species, or add rows.")
        t, counts = data.t[rows], counts[rows]
        chosen = [name in columns for name in model.species]
        notes = [f"Missing counts are left out ({gaps})."] if (gaps := int(np.isnan(counts[:, chosen]).sum())) else []
        if zeros := int((counts == 0).sum()):
            notes.append(
                f"Zeros {'have no logarithm and are left out' if loss == 'log' else 'count as observations'} ({zeros})."
            )
        if hidden := [model.label(name) for name in model.species if name not in columns]:
            notes.append(f"No counts for {listing(hidden)}: simulated, but not compared.")
        usable = np.where(counts > 0, counts, np.nan) if loss == "log" else counts
        if not np.isfinite(usable).any():
            raise PopdashError("Every count is zero, and zero has no logarithm. Use plain residuals.")
        return cls(t - t[0], usable, loss, float(t[0]), tuple(notes))

    @property
    def used(self) -> Mask:
        return np.isfinite(self.counts)

    @property
    def sizes(self) -> Floats:
        """Each species' largest count, or 0 without any."""
        return np.asarray(np.abs(np.nan_to_num(self.counts)).max(axis=0))

    @property
    def observed(self) -> Floats:
        """The counts on the scale of the loss."""
        return np.log(self.counts) if self.loss == "log" else self.counts

    def predicted(self, run: Trajectory, times: Floats) -> Floats:
        """The run on the scale of the loss; NaN past its end."""
        reached = int(times.searchsorted(run.t[-1], side="right"))
        values = np.full((len(times), len(run.model.species)), np.nan)
        values[:reached] = run.log10_at(times[:reached]) * np.log(10) if self.loss == "log" else run.at(times[:reached])
        return values

    def misses(self, run: Trajectory) -> Floats:
        """Model minus counts, shape (times, species). NaN without a count, and past the run's end."""
        return self.predicted(run, self.t) - self.observed

    def cost(self, misses: Floats) -> float:
        """The sum of squares over the counts in use."""
        return sum_of_squares(misses[self.used])

    def explained(self, residuals: Floats) -> Floats:
        """R² for each species; NaN without counts."""
        with np.errstate(all="ignore"):
            centred = self.observed - np.nansum(self.observed, axis=0) / self.used.sum(axis=0)
            return np.asarray(1 - np.where(self.used, residuals**2, 0).sum(axis=0) / np.nansum(centred**2, axis=0))


class Objective:
    """Values are the parameters followed by the start values. The search moves the free ones' coordinates.

    A value whose sign is fixed has its logarithm as its coordinate, so units do not matter.
    """

    def __init__(self, problem: Problem, target: Target, free: Collection[str]) -> None:
        model = problem.model
        self.target, self.names = target, [*problem.params, *problem.start]
        self.problem = with_usual_method(problem, t_end=float(target.t[-1]))
        self.given = np.array([*problem.params.values(), *problem.start.values()])
        self.free = np.array([name in free for name in self.names])
        signs_fixed = [all(model.populations) and value != 0 for value in problem.params.values()]
        self.logged = np.array([*signs_fixed, *model.populations])[self.free]
        # A logarithm's unit carries its sign. Any other coordinate counts in the value's own typical size.
        sizes = np.maximum(np.abs(self.given), np.r_[np.zeros(len(problem.params)), target.sizes])[self.free]
        signs = np.where(self.given[self.free] < 0, -1.0, 1.0)
        self._units = np.where(self.logged, signs, np.where(sizes > 0, sizes, 1.0))
        self._observed, self._used = target.observed, target.used
        self._far = (
            np.full(len(model.species), 100.0) if target.loss == "log" else _FAR_OFF * np.maximum(target.sizes, 1e-100)
        )

    def values(self, point: Floats) -> Floats:
        values = self.given.copy()
        values[self.free] = self._units * np.where(self.logged, np.exp(np.clip(point, -300, 300)), point)
        return values

    def point(self, values: Floats) -> Floats:
        scaled = values[self.free] / self._units
        return np.where(self.logged, np.log(np.maximum(np.abs(scaled), 1e-100)), scaled)

    def problem_at(self, point: Floats) -> Problem:
        values, count = self.values(point).tolist(), len(self.problem.params)
        return self.problem._replace(
            params=dict(zip(self.names, values[:count], strict=False)),
            start=dict(zip(self.names[count:], values[count:], strict=True)),
        )

    def run(self, point: Floats, t_end: float, rtol: float) -> Trajectory:
        problem = self.problem_at(point)._replace(t_end=t_end, rtol=rtol, max_steps=50_000 if rtol <= FINE else 3000)
        return solve(problem, Tuning(diagnose=False))

    def misses(self, point: Floats, rows: int | None = None, rtol: float = FINE) -> Floats:
        """Model minus counts over the first `rows` times, shape (times, species). A failed run is far off."""
        times = self.target.t[:rows]
        gaps = self.target.predicted(self.run(point, float(times[-1]), rtol), times) - self._observed[:rows]
        return np.where(self._used[:rows], np.fmax(np.fmin(gaps, self._far), -self._far), 0.0)

    def residuals(self, point: Floats) -> Floats:
        return self.misses(point)[self._used]

    def cost(self, point: Floats) -> float:
        return sum_of_squares(self.residuals(point))
