"""One solve with 1,001 output points. popdash is timed at a tolerance at which it errs no more than the peer."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint, solve_ivp

import popdash
from benchmarks.harness import report, side_by_side


class Case(NamedTuple):
    name: str
    text: tuple[str, ...]
    rates: Callable[..., list[Any]]
    start: list[float]
    t_end: float


CASES = [
    Case(
        "two species",
        ("x - 0.01*x*y", "0.02*x*y - y"),
        lambda x, y: [x - 0.01 * x * y, 0.02 * x * y - y],
        [20.0, 20.0],
        100,
    ),
    Case(
        "three species",
        ("0.4*x - 0.01*x*y", "0.005*x*y - 0.3*y", "0.01*x*z + 0.0025*y*z - 0.7*z"),
        lambda x, y, z: [0.4 * x - 0.01 * x * y, 0.005 * x * y - 0.3 * y, 0.01 * x * z + 0.0025 * y * z - 0.7 * z],
        [70.0, 50.0, 30.0],
        100,
    ),
    Case(
        "chaotic",
        ("x*(1 - x) - 5*x/(1 + 3*x)*y", "5*x/(1 + 3*x)*y - 0.1*y/(1 + 2*y)*z - 0.4*y", "0.1*y/(1 + 2*y)*z - 0.01*z"),
        lambda x, y, z: [
            x * (1 - x) - 5 * x / (1 + 3 * x) * y,
            5 * x / (1 + 3 * x) * y - 0.1 * y / (1 + 2 * y) * z - 0.4 * y,
            0.1 * y / (1 + 2 * y) * z - 0.01 * z,
        ],
        [0.76, 0.16, 9.9],
        500,
    ),
]


def _heyoka(case: Case, times: Any, tolerance: float) -> Callable[[], Any]:
    import heyoka

    variables = heyoka.make_vars(*"xyz"[: len(case.start)])
    integrator = heyoka.taylor_adaptive(
        list(zip(variables, case.rates(*variables), strict=True)), case.start, tol=tolerance
    )

    def solve() -> Any:
        integrator.time = 0.0
        integrator.state[:] = case.start
        return integrator.propagate_grid(times)[-1]

    return solve


def _roadrunner(case: Case) -> Callable[[], Any]:
    import antimony
    import roadrunner

    lines = zip("xyz", case.text, case.start, strict=False)
    antimony.loadAntimonyString("\n".join(f"{name}' = {rate}; {name} = {value}" for name, rate, value in lines))
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-6, 1e-9
    runner.timeCourseSelections = list("xyz"[: len(case.start)])

    def solve() -> Any:
        runner.reset()
        return runner.simulate(0, case.t_end, 1001)

    return solve


def compare(case: Case) -> None:
    times = np.linspace(0, case.t_end, 1001)
    lines = zip("xyz", case.text, case.start, strict=False)
    model = popdash.parse_model("\n".join(f"{name}' = {rate}; {name}(0) = {value}" for name, rate, value in lines))

    def rates(t: float, state: Any) -> list[Any]:
        return case.rates(*state.tolist())

    def scipy(method: str, rtol: float, atol: float) -> Any:
        return solve_ivp(rates, (0, case.t_end), case.start, method, times, rtol=rtol, atol=atol).y.T

    def ours(rtol: float) -> Any:
        return popdash.simulate(model, t_end=case.t_end, rtol=rtol).at(times)

    truth = scipy("DOP853", 3e-14, 1e-18)

    def error(solve: Callable[[], Any]) -> float:
        return float((np.abs(np.asarray(solve()) - truth) / np.abs(truth).max(axis=0)).max())

    # For each peer: how to prepare its solve, and how many times faster popdash aims to be.
    peers = {
        "solve_ivp RK45": (lambda: partial(scipy, "RK45", 1e-6, 1e-9), 100),
        "odeint": (lambda: partial(odeint, rates, case.start, times, rtol=1e-6, atol=1e-9, tfirst=True), 10),
        "libRoadRunner": (lambda: _roadrunner(case), 10),
        "heyoka 1e-6": (lambda: _heyoka(case, times, 1e-6), 1),
        "heyoka 1e-9": (lambda: _heyoka(case, times, 1e-9), None),
    }
    # Down from the tight end, so that a lucky cancellation at a loose tolerance does not count.
    tolerances = np.logspace(-13, -3, 81)
    errors = np.maximum.accumulate([error(partial(ours, rtol)) for rtol in tolerances])
    for name, (prepare, target) in peers.items():
        measure = f"Solve, {case.name}: times faster than {name}"
        try:
            peer = prepare()
        except ImportError as reason:  # not installed, or a library that it needs is absent
            print(f"{measure:<58}  skipped: {reason}", flush=True)
            continue
        theirs = error(peer)
        rtol = tolerances[max(np.searchsorted(errors, theirs, side="right") - 1, 0)]
        seconds = side_by_side({"peer": peer, "popdash": partial(ours, rtol)})
        detail = f"{seconds['popdash'] * 1e3:.3f} ms (rtol {rtol:.1e}, error {error(partial(ours, rtol)):.1e})"
        detail += f" against {seconds['peer'] * 1e3:.3f} ms (error {theirs:.1e})"
        report(measure, seconds["peer"] / seconds["popdash"], detail, least=target)


def main() -> None:
    for case in CASES:
        compare(case)
