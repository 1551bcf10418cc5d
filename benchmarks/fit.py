"""Fitting: speed against least_squares over solve_ivp, success from no guess, and coverage of the intervals."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import popdash
from benchmarks.fit_study import LOSSES, coverage, study
from benchmarks.harness import report, side_by_side
from popdash.analysis.fitting.descent import refined
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.target import Target
from popdash.observations.built_in import examples
from popdash.solvers.simulate import pose

GUESS = {"alpha": 0.5, "beta": 0.02, "gamma": 0.8, "delta": 0.02}, {"x": 30.0, "y": 4.0}


def main() -> None:
    example, model = examples()["hare-lynx"], popdash.get_model("lotka-volterra")
    t, counts = example.counts.t - 1900, np.array([example.counts.columns[name] for name in ("Hare", "Lynx")])

    def residuals(values: Any) -> Any:
        alpha, beta, gamma, delta, *start = values

        def rates(_: float, state: Any) -> list[float]:
            x, y = state.tolist()
            return [alpha * x - beta * x * y, delta * x * y - gamma * y]

        return (solve_ivp(rates, (0, 20), start, t_eval=t, rtol=1e-6, atol=1e-9).y - counts).ravel()

    def theirs() -> float:
        return float(2 * least_squares(residuals, [*GUESS[0].values(), *GUESS[1].values()]).cost)

    def ours() -> float:
        problem = pose(model, *GUESS)
        objective = Objective(
            problem, Target.of(problem, example.counts, example.columns, "squares"), [*GUESS[0], *GUESS[1]]
        )
        return objective.cost(refined(objective, objective.point(objective.given)))

    seconds = side_by_side(
        {"theirs": theirs, "ours": ours, "whole": lambda: popdash.fit(model, example.counts)}, rounds=5
    )
    detail = f"{seconds['ours'] * 1e3:.0f} ms (cost {ours():.2f}) against "
    detail += f"{seconds['theirs'] * 1e3:.0f} ms (cost {theirs():.2f})"
    report("Fit from the same guess: times faster", seconds["theirs"] / seconds["ours"], detail, least=10)
    report(
        "The whole of popdash.fit, with no guess: times faster",
        seconds["theirs"] / seconds["whole"],
        f"{seconds['whole'] * 1e3:.0f} ms",
    )
    outcomes = [study(seed) for seed in range(200)]
    report("Of 200 noisy fits, no worse than the truth", sum(each.reached for each in outcomes), least=196)
    for loss in LOSSES:
        share, intervals = coverage(outcomes, loss)
        report(f"Share of 95 % intervals that cover the truth, {loss}", share, f"of {intervals}")
