"""The Jacobian's eigenvalues along a run, scaled by the run's own steps."""

from typing import NamedTuple

import numpy as np

from popdash.solvers.codegen.native import Floats, jacobians
from popdash.solvers.ode.stability import Complex, real_limit
from popdash.solvers.states import States
from popdash.solvers.trajectory import Trajectory

_STIFF_STEPS = 5000  # below this, stiffness costs too little to matter
_STIFFNESS_SAMPLES = 40
# Steps chosen for accuracy keep h λ near zero. Past halfway to the region's edge, stability chose them.
_TOWARDS_THE_EDGE = 0.5


class Modes(NamedTuple):
    t: Floats
    h: Floats
    eigenvalues: Complex  # shape (times, species)

    @property
    def z(self) -> Complex:
        """h λ, which the method's stability region must hold."""
        with np.errstate(all="ignore"):
            return np.asarray(self.h[:, None] * self.eigenvalues)


def eigenvalues_of(matrices: Floats) -> Complex:
    if matrices.shape[-1] != 2:
        return np.linalg.eigvals(matrices).astype(complex)
    # The quadratic formula is ten times faster than LAPACK, and two species is the usual case.
    a, b, c, d = matrices.reshape(-1, 4).T
    with np.errstate(all="ignore"):
        root = np.sqrt((((a - d) / 2) ** 2 + b * c).astype(complex))
        return np.asarray((a + d)[:, None] / 2 + root[:, None] * [1, -1])


def modes_along(run: Trajectory, count: int = 120, until: float = np.inf) -> Modes:
    """At up to `count` steps, for the equations the method really saw: ln x in the positive form."""
    steps = min(len(run.t) - 1, int(np.searchsorted(run.t, until, side="right")))
    chosen = np.arange(steps)
    if steps > count:
        chosen = np.arange(count) * (steps - 1) // (count - 1)
    t, h = run.t[chosen], run.t[chosen + 1] - run.t[chosen]
    variables, logged = run.states
    populations = States(variables[chosen], logged).values()
    matrices = jacobians(run.model.equations, t, populations, run.problem.param_array)
    # With D = diag(x), the Jacobian for ln x is D⁻¹ J D - diag(g), which has the eigenvalues of J - diag(g).
    diagonal = np.arange(len(logged))
    shifts = run.steps.shifts[chosen]
    with np.errstate(all="ignore"):
        matrices[:, diagonal, diagonal] -= shifts
    held = np.isnan(shifts)
    matrices[held[:, :, None] | held[:, None, :]] = 0.0
    usable = np.isfinite(matrices).all(axis=(1, 2))
    return Modes(t[usable], h[usable], eigenvalues_of(matrices[usable]))


def is_stiff(run: Trajectory) -> bool:
    """Whether an adaptive method's many steps are held down by stability rather than by accuracy."""
    method = run.problem.method
    if method.fixed_step or not method.tableau:
        return False
    if len(run.t) < min(_STIFF_STEPS, run.problem.max_steps):
        return False
    z = modes_along(run, _STIFFNESS_SAMPLES).z
    if not len(z):
        return False
    fastest_decay = z.real.min(axis=1)
    return bool(np.median(fastest_decay) < _TOWARDS_THE_EDGE * real_limit(method.tableau))
