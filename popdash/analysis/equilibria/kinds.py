"""What kind of equilibrium a state is."""

from enum import StrEnum

import numpy as np

from popdash.analysis.equilibria.conditions import conditions_of
from popdash.solvers.codegen.native import Floats, jacobians
from popdash.solvers.ode.stability import Complex
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import solve, with_usual_method

_NEGLIGIBLE = 1e-9  # a real part, beside the eigenvalue's size


class EquilibriumKind(StrEnum):
    NODE = "node"
    SPIRAL = "spiral"
    SADDLE = "saddle"
    CENTRE = "centre"
    DEGENERATE = "degenerate"

    __repr__ = str.__repr__  # so that it prints as a plain string inside a list too


def _is_singular(problem: Problem, state: Floats) -> bool:
    """Judged against the terms that cancel, as a slow mode beside a fast one is not zero."""
    balance, present = conditions_of(problem.model), state != 0
    values, sizes, slopes = balance.at(state, problem.param_array)
    if (~present & balance.factored & (np.abs(values) <= 1e-10 * sizes)).any():
        return True
    if not present.any() or (~present & ~balance.factored).any():
        return False
    scaled = slopes[np.ix_(present, present)] * state[present] / np.maximum(sizes[present], 1e-300)[:, None]
    return bool(np.isfinite(scaled).all() and np.linalg.svd(scaled, compute_uv=False)[-1] < 1e-7)


def eigenvalues_at(problem: Problem, state: Floats) -> Complex:
    """Largest real part first, with what is zero but for round-off made exactly so. NaN where there is no Jacobian."""
    matrix = jacobians(problem.model.equations, 0.0, state, problem.param_array)
    if not np.isfinite(matrix).all():
        return np.full(len(state), complex(np.nan))
    values = np.linalg.eigvals(matrix).astype(complex)
    sizes = np.abs(values)
    values.real[np.abs(values.real) <= _NEGLIGIBLE * sizes] = 0
    values.imag[np.abs(values.imag) <= 1e-7 * sizes] = 0
    values[sizes <= 1e-14 * sizes.max()] = 0
    if _is_singular(problem, state):
        values[sizes <= 1.001 * sizes.min()] = 0
    return values[np.lexsort((-values.imag, -values.real))]


def _orbits_close(problem: Problem, state: Floats) -> bool:
    """Follow two orbits once around. Imaginary eigenvalues alone also fit a spiral that is very slow."""
    model = problem.model
    values, vectors = np.linalg.eig(jacobians(model.equations, 0.0, state, problem.param_array))
    turning = int(np.where(np.abs(values.real) <= _NEGLIGIBLE * np.abs(values), values.imag, 0).argmax())
    usual = np.abs([*problem.start.values()]).max() or 1.0
    sizes = np.where(state == 0, usual, np.where(model.populations, np.abs(state), np.minimum(np.abs(state), usual)))
    mode = np.where((state == 0) & conditions_of(model).factored, 0, vectors[:, turning] / sizes)
    lead = int(np.abs(mode).argmax())
    offset = (mode / mode[lead]).real * sizes
    period = 2 * np.pi / values[turning].imag
    closed = 0
    for radius in (0.4, 0.1, 0.025, 0.006):
        start = state + radius * offset
        nearby = with_usual_method(problem, rtol=1e-13, t_end=1.5 * period, max_steps=20_000)
        run = solve(nearby.starting_at(start))
        times = np.linspace(0.7 * period, run.t[-1], 60)
        if run.stop:
            continue
        for _ in range(9):
            distances = np.linalg.norm((run.at(times) - start) / sizes, axis=1)
            nearest = int(distances.argmin())
            times = np.linspace(times[max(nearest - 1, 0)], times[min(nearest + 1, 59)], 60)
        gap = distances.min() / radius
        if gap < 1e-9:
            closed += 1
        elif gap < 0.02:
            return False  # it came round, and missed; a wider miss may only be outside the closed orbits
        if closed == 2:
            return True
    return False


def kind_of(problem: Problem, state: Floats, eigenvalues: Complex) -> EquilibriumKind:
    real = eigenvalues.real
    if np.isnan(real).any() or (eigenvalues == 0).any():
        return EquilibriumKind.DEGENERATE
    if (real > 0).any() and ((real < 0).any() or (real == 0).any()):
        return EquilibriumKind.SADDLE
    if (real == 0).any():
        # Two species with linear per-capita rates always have a conserved quantity then.
        balance = conditions_of(problem.model)
        proven = balance.linear and balance.factored.all() and np.count_nonzero(state) == 2
        return (
            EquilibriumKind.CENTRE
            if (real == 0).sum() == 2 and (proven or _orbits_close(problem, state))
            else EquilibriumKind.DEGENERATE
        )
    return EquilibriumKind.SPIRAL if eigenvalues.imag.any() else EquilibriumKind.NODE
