"""Finds a change of settings that makes a run accurate, and proves it by running it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from popdash.analysis.accuracy.measurement import ACCURATE, SINGULAR, Measurement, measure
from popdash.analysis.accuracy.verdict import between_steps_warning, log_axis_warning
from popdash.solvers.budget import out_of_time
from popdash.solvers.ode.modes import is_stiff
from popdash.solvers.ode.tableaux import METHODS, TABLEAUX, has_fixed_step
from popdash.solvers.simulate import DEFAULT_RTOL, solve, with_method
from popdash.wording import number

_MOST_STEPS = 200_000


class Fix(NamedTuple):
    label: str
    changes: dict[str, Any]  # keywords of `simulate`


def round_down(value: float, mantissas: tuple[float, ...] = (5, 2, 1)) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return float(f"{next((m for m in mantissas if m * decade <= value), 1) * decade:.2g}")


def _smaller_steps(measured: Measurement) -> Iterator[Fix]:
    problem = measured.run.problem
    shrink = (ACCURATE / 2 / min(max(measured.error, ACCURATE), 1)) ** (1 / TABLEAUX[problem.method].order)
    for factor in (1, 0.2, 0.04):
        step = round_down(problem.step * min(shrink, 0.5) * factor)
        if problem.t_end / step <= _MOST_STEPS:
            yield Fix(f"Use step {number(step)}", {"step": step})


def _end_before(time: float) -> Fix:
    t_end = round_down(0.98 * time, tuple(tenths / 10 for tenths in range(99, 9, -1)))
    return Fix(f"End at t = {number(t_end)}", {"t_end": t_end})


def _candidates(measured: Measurement, cause: str) -> Iterator[Fix]:
    problem = measured.run.problem
    fixed = has_fixed_step(problem.method)
    stiff = Fix("Use the stiff method", {"method": "stiff", "rtol": DEFAULT_RTOL})
    if cause == "stiff":
        yield stiff
    if cause in SINGULAR:
        stop = measured.run.stop or measured.reference.stop
        if stop and stop.time > 0:
            earlier = _end_before(stop.time)
            yield earlier
            yield Fix(f"{earlier.label}, with RK45", {**earlier.changes, "method": "rk45", "rtol": DEFAULT_RTOL})
    else:
        if fixed and cause not in ("pulse", "", "chaos"):
            yield from _smaller_steps(measured)
        method = "stiff" if "stiff" in (cause, problem.method) else "rk45"
        for rtol in (DEFAULT_RTOL, 1e-9, 1e-12):
            if method != problem.method or rtol < problem.rtol:
                label = f"Use {METHODS[method]} at tolerance" if method != problem.method else "Use tolerance"
                yield Fix(f"{label} {number(rtol)}", {"method": method, "rtol": rtol})
    # Failing all else, keep the part that holds.
    holds = measured.t[: max(1, int((measured.errors >= ACCURATE / 2).argmax()) or len(measured.t))][-1]
    for share in (1, 0.5, 0.1):
        if holds > 0:
            yield _end_before(share * holds)


def find_fix(measured: Measurement, cause: str, log_axis: bool = False) -> Fix | None:
    problem = measured.run.problem
    for fix in _candidates(measured, cause):
        if out_of_time():
            break
        changes = {"method": problem.method, **fix.changes}
        run = solve(with_method(problem, **changes))
        if run.stop or (cause == "stiff" and is_stiff(run)):
            continue
        proof = measure(run)
        if (
            proof.level == "accurate"
            and not between_steps_warning(proof)
            and not (log_axis and log_axis_warning(proof))
        ):
            return fix
    return None
