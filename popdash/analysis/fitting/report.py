"""What a fit hands back."""

from dataclasses import dataclass, field

import numpy as np

from popdash.analysis.fitting.cautions import cautions
from popdash.analysis.fitting.losses import aic
from popdash.analysis.fitting.rivals import Minima
from popdash.analysis.fitting.uncertainty import Uncertainty
from popdash.errors import PopdashError
from popdash.solvers.codegen.native import Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """`cost` is the sum of squared residuals. `intervals` holds 95 % intervals of the values that were free.

    `residuals` are counts minus model as the loss measures it, at the times `t` of the data.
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
    uncertainty: Uncertainty = field(repr=False)  # for the band; not a public interface
    rivals: tuple[Uncertainty, ...] = field(default=(), repr=False)  # other minima as good; not public either


def report(minima: Minima, notes: tuple[str, ...] = ()) -> Fit:
    uncertainty = minima.best
    objective, point = uncertainty.objective, uncertainty.point
    target = objective.target
    best = objective.problem_at(point)
    if objective.run(point).t[-1] < best.t_end:
        raise PopdashError(
            "No values were found at which the model runs to the last observation. It may blow up. "
            "Set the sliders to values that work, or free fewer of them."
        )
    with np.errstate(all="ignore"):
        misses = objective.misses(point)
        warnings = cautions(minima, misses)
        intervals = minima.intervals()
    cost = target.cost(misses)
    residuals = np.where(target.used, -misses, np.nan).T
    return Fit(
        params=best.params,
        start=best.start,
        cost=cost,
        aic=aic(target.loss, cost, target.counts[target.used], len(point)),
        intervals=intervals,
        t=target.t + target.first_time,
        residuals={name: own for name, own in zip(target.names, residuals, strict=True) if np.isfinite(own).any()},
        notes=target.notes + notes,
        warnings=tuple(warnings),
        uncertainty=uncertainty,
        rivals=minima.rivals,
    )
