"""A fit's estimates with their uncertainty, and plain words on how far to believe them."""

from dataclasses import dataclass

import numpy as np

from popdash.analysis.fitting.objective import FINE, Objective
from popdash.analysis.fitting.search import slopes
from popdash.errors import PopdashError
from popdash.solvers.codegen.native import Floats
from popdash.wording import listing, percent

POOR = 0.5  # R²
_FLAT = 1e-6  # a singular value, beside the largest


@dataclass(frozen=True, eq=False)
class Fit:
    """`cost` is the sum of squared residuals. `intervals` holds 95 % intervals of the values that were free.

    `residuals` are counts minus model, or the difference of their logarithms, at the times `t` of the data.
    `notes` say how the data was handled, and `warnings` why the fit should not be taken at its word.
    """

    params: dict[str, float]
    start: dict[str, float]
    cost: float
    aic: float
    intervals: dict[str, tuple[float, float]]
    t: Floats
    residuals: dict[str, Floats]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class Uncertainty:
    """From the curvature of the cost at a point, for errors that are independent and of one size."""

    def __init__(self, objective: Objective, point: Floats) -> None:
        from scipy.special import stdtrit  # slow to import, and only fits need it

        self.objective, self.point = objective, point
        residuals = objective.residuals(point)
        _, singular, directions = np.linalg.svd(slopes(objective.residuals, point, 1e-4), full_matrices=False)
        firm = singular > _FLAT * singular[0]
        spare = len(residuals) - int(firm.sum())
        scale = stdtrit(spare, 0.975) * np.sqrt((residuals**2).sum() / spare)
        self.spread = scale * directions[firm].T / singular[firm]
        self.undetermined = np.linalg.norm(directions[~firm], axis=0) > 0.02
        self.half_widths = np.where(self.undetermined, np.inf, np.linalg.norm(self.spread, axis=1))

    def band(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The fitted curve, and the edges of its 95 % confidence band, each of shape (times, species)."""
        objective = self.objective
        logged = objective.problem_at(self.point).logged

        def curve(point: Floats) -> Floats:
            run = objective.run(point, float(times[-1]), FINE)
            states = run.states_at(times.clip(max=run.t[-1]))
            columns = states.values()
            for index in np.flatnonzero(logged).tolist():
                columns[:, index] = states.ln(index)
            return columns.ravel()

        with np.errstate(all="ignore"):
            middle = curve(self.point).reshape(len(times), -1)
            width = np.linalg.norm(slopes(curve, self.point, 1e-5) @ self.spread, axis=1).reshape(middle.shape)
            best, low, high = (
                np.where(logged, np.exp(middle + side * width), middle + side * width) for side in (0, -1, 1)
            )
        return best, low, high


def _warnings(uncertainty: Uncertainty, names: list[str], misses: Floats) -> list[str]:
    objective = uncertainty.objective
    model, target, found = objective.problem.model, objective.target, []
    explained = target.explained(misses)
    if poor := [
        f"{percent(max(share, 0))} for {model.label(name)}"
        for name, share in zip(model.species, explained, strict=True)
        if share < POOR
    ]:
        found.append(
            f"The fit is poor: of the variation in the counts it explains {listing(poor)}. The model misses something."
        )
    if loose := [name for name, flat in zip(names, uncertainty.undetermined, strict=True) if flat]:
        found.append(f"These counts cannot determine {listing(loose)}: other values fit just as well. Hold some fixed.")
    vague = np.where(objective.logged, np.log(5), np.abs(uncertainty.point)) < uncertainty.half_widths
    if wide := [
        name for name, wide, flat in zip(names, vague, uncertainty.undetermined, strict=True) if wide and not flat
    ]:
        found.append(f"These counts barely determine {listing(wide)}: see the intervals.")
    unit = uncertainty.spread / uncertainty.half_widths[:, None]
    tied = np.argwhere(np.triu(np.abs(unit @ unit.T) > 0.99, 1))
    if len(tied):
        pairs = listing(f"{names[a]} from {names[b]}" for a, b in tied[:4])
        found.append(f"The counts can hardly tell {pairs}: a change in one is made up by the other.")
    series = [own[used] for own, used in zip(misses.T, target.used.T, strict=True) if used.sum() > 9]
    if np.nanmin(explained) < 0.9999 and any(
        own[1:] @ own[:-1] > max(0.5, 2.5 / len(own) ** 0.5) * (own @ own) for own in series
    ):
        found.append("Residuals stay on one side for long stretches, so the intervals and the band are too narrow.")
    return found


def report(uncertainty: Uncertainty, notes: tuple[str, ...] = ()) -> Fit:
    objective, point = uncertainty.objective, uncertainty.point
    target, best = objective.target, objective.problem_at(point)
    if objective.run(point, best.t_end, FINE).t[-1] < best.t_end:
        raise PopdashError(
            "No values were found at which the model runs to the last observation. It may blow up, or be too stiff "
            "to fit. Set the sliders to values that work, or free fewer of them."
        )
    misses, count = objective.misses(point), int(target.used.sum())
    cost = objective.target.cost(misses)
    free = [name for name, free in zip(objective.names, objective.free, strict=True) if free]
    with np.errstate(all="ignore"):
        ends = np.sort(
            [objective.values(point + side * uncertainty.half_widths)[objective.free] for side in (-1, 1)], axis=0
        )
        ends[np.abs(ends) > 1e100] *= np.inf
        ends[np.abs(ends) < 1e-100] = 0
        warnings = _warnings(uncertainty, [f"{name}(0)" if name in best.start else name for name in free], misses)
        aic = float(count * np.log(cost / count) + 2 * (len(point) + 1))
    intervals = {name: (low, high) for name, (low, high) in zip(free, ends.T.tolist(), strict=True)}
    shown = np.where(target.used, -misses, np.nan).T
    residuals = {name: own for name, own in zip(best.start, shown, strict=True) if np.isfinite(own).any()}
    return Fit(
        best.params,
        best.start,
        cost,
        aic,
        intervals,
        target.t + target.first_time,
        residuals,
        target.notes + notes,
        tuple(warnings),
    )
