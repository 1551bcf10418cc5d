"""The Jacobian's eigenvalues along a run, scaled by the run's own steps."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats, jacobians
from popdash.solvers.ode.stability import Complex, real_limit
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.trajectory import Run

_STIFF_STEPS = 5000  # below this, stiffness costs too little to matter


class Modes(NamedTuple):
    t: Floats
    h: Floats
    eigenvalues: Complex  # shape (times, species)

    @property
    def z(self) -> Complex:
        with np.errstate(all="ignore"):
            return np.asarray(self.h[:, None] * self.eigenvalues)


def eigenvalues_of(matrices: Floats) -> Complex:
    if matrices.shape[-1] != 2:
        return np.linalg.eigvals(matrices).astype(complex)
    # The formula is ten times faster than LAPACK, and two species is the usual case.
    a, b, c, d = matrices.reshape(-1, 4).T
    with np.errstate(all="ignore"):
        root = np.sqrt((((a - d) / 2) ** 2 + b * c).astype(complex))
        return np.asarray((a + d)[:, None] / 2 + root[:, None] * [1, -1])


def modes_along(run: Run, count: int = 120, until: float = np.inf) -> Modes:
    """At up to `count` steps, for the equations the method really saw: ln x in the positive form."""
    steps = min(len(run.t) - 1, int(np.searchsorted(run.t, until, side="right")))
    chosen = np.arange(steps) if steps <= count else np.arange(count) * (steps - 1) // (count - 1)
    t, equations, params = run.t[chosen], run.model.equations, run.problem.param_array
    matrices = jacobians(equations, t, run.values_of(run.variables[chosen]), params)
    # With D = diag(x), the Jacobian for ln x is D⁻¹ J D - diag(g), which is similar to J - diag(g).
    size = len(run.logged)
    with np.errstate(all="ignore"):
        matrices.reshape(-1, size * size)[:, :: size + 1] -= run.rows[chosen, 1 + size : 1 + 2 * size] * run.logged
    usable = np.isfinite(matrices).all(axis=(1, 2))
    return Modes(t[usable], (run.t[chosen + 1] - t)[usable], eigenvalues_of(matrices[usable]))


def is_stiff(run: Run) -> bool:
    """Whether an adaptive method's many steps are held down by stability rather than by accuracy."""
    tableau = TABLEAUX.get(run.problem.method)
    if not tableau or not tableau.adaptive or len(run.t) < min(_STIFF_STEPS, run.problem.max_steps):
        return False
    z = modes_along(run, 40).z
    return len(z) > 0 and bool(np.median(z.real.min(axis=1)) < 0.5 * real_limit(tableau))
