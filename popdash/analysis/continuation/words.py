"""What a bifurcation point means for the populations."""

import math

import numpy as np

from popdash.analysis.continuation.bifurcations import Diagram, Point
from popdash.analysis.continuation.curve import Sweep
from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.outlook.meaning import names_of
from popdash.solvers.codegen.native import Floats, jacobians
from popdash.solvers.problem import Problem
from popdash.wording import number


def _neighbours(point: Point, sweep: Sweep, diagram: Diagram) -> list[tuple[float, Floats]]:
    """The values and states just before and after the point, on a branch that passes through it."""
    for branch in diagram.branches:
        here = np.isclose(branch.values, point.value, rtol=1e-7, atol=1e-9 * (sweep.high - sweep.low))
        here &= np.abs(branch.states - point.state).max(axis=1) <= 1e-4 * np.abs(branch.states).max()
        for row in np.flatnonzero(here[1:-1]) + 1:
            return [(branch.values[k], branch.states[k]) for k in (row - 1, row + 1)]
    return []


def point_meaning(problem: Problem, sweep: Sweep, point: Point, diagram: Diagram) -> str:
    model = problem.model

    def params_at(value: float) -> Floats:
        return problem.with_params({sweep.name: value}).param_array

    def side(value: float) -> str:
        return "above" if value > point.value else "below"

    values = np.linalg.eigvals(np.nan_to_num(jacobians(model.equations, 0.0, point.state, params_at(point.value))))
    critical = values[np.abs(values.real).argmin()]
    matters = not (values.real > 1e-5 * np.abs(values).max() + 10 * abs(critical.real)).any()
    aside = "" if matters else " This balance is unstable on both sides, so a run is unlikely to show it."
    near = _neighbours(point, sweep, diagram)
    if not near:
        return f"An equilibrium changes its stability here.{aside}"
    if point.kind == "fold":
        gone = "below" if side(near[0][0]) == "above" else "above"
        return (
            f"A tipping point: two balances meet, and {gone} this value both are gone, so the change is sudden.{aside}"
        )
    if point.kind == "hopf":
        spectra = [np.linalg.eigvals(jacobians(model.equations, 0.0, state, params_at(value))) for value, state in near]
        growth = [spectrum[np.abs(spectrum - critical).argmin()].real for spectrum in spectra]
        period = number(2 * math.pi / abs(critical.imag)) if critical.imag else "unknown"
        growing = side(near[int(np.argmax(growth))][0])
        return f"Swings of period {period} grow {growing} this value, and fade on the other side.{aside}"
    balance = conditions_of(model)
    absent = np.flatnonzero((point.state == 0) & np.array(model.populations))
    rates = np.array([np.diag(jacobians(model.equations, 0.0, state, params_at(value))) for value, state in near])
    invaders = [
        int(index)
        for index in absent
        if rates[0, index] * rates[1, index] < 0 and (balance.factored[index] or not near[0][1][index])
    ]
    if not invaders:
        return f"Two balances cross here and exchange their stability.{aside}"
    residents = [int(index) for index in np.flatnonzero(point.state)]
    place = f"a community of {names_of(model, residents)}" if residents else "an empty habitat"
    where = side(near[int(rates[:, invaders[0]].argmax())][0])
    return f"{where.title()} this value, {names_of(model, invaders)} can invade {place}.{aside}"
