"""`simulate`: checks what was asked, runs it, and raises if it cannot finish."""

from collections.abc import Mapping
from typing import Any

from popdash.errors import PopdashError, SolverError
from popdash.models.kind import Kind
from popdash.models.model import Model, checked_start, finite_number, positive_number, require_model, with_defaults
from popdash.solvers.budget import MAX_STEPS, cuts_so_far
from popdash.solvers.methods import method_named, methods_for, usual_method
from popdash.solvers.ode.proof import solve_with_proof
from popdash.solvers.problem import Problem, Tuning
from popdash.solvers.trajectory import Trajectory

DEFAULT_RTOL = 1e-6
# Below the first, round-off is larger than the tolerance. Above the second, error estimates mean nothing.
RTOL_RANGE = (1e-14, 0.1)
_UNTUNED = Tuning()
# For each kind of model, what drives a method over a whole run: through its events, and to the reason for a stop.
_SOLVERS = {Kind.ODE: solve_with_proof}


def checked_rtol(value: object) -> float:
    rtol = finite_number("The tolerance", value)
    if not RTOL_RANGE[0] <= rtol <= RTOL_RANGE[1]:
        raise PopdashError(f"The tolerance is {rtol:g}. Choose one from 1e-14 to 0.1.")
    return rtol


def pose(
    model: Model,
    params: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    t_end: float | None = None,
    *,
    method: str | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    step: float | None = None,
    positive: bool | None = None,
    max_steps: int = MAX_STEPS,
) -> Problem:
    """Checks the arguments of `simulate`, and fills in those left out."""
    require_model(model)
    chosen = usual_method(model) if method is None else method_named(method, methods_for(model))
    return Problem(
        model,
        with_defaults("parameter", model.equations.params, params),
        checked_start(model, start),
        model.t_end if t_end is None else positive_number("The end time", t_end),
        chosen,
        model.step if step is None else positive_number("The step", step),
        checked_rtol(rtol),
        None if atol is None else positive_number("atol", atol),
        not chosen.fixed_step if positive is None else bool(positive),
        max(1, int(positive_number("max_steps", max_steps))),
    )


def with_usual_method(problem: Problem, **changes: Any) -> Problem:
    """For an analysis, which asks about the equations and not about the method that someone chose."""
    return problem.with_method(usual_method(problem.model), **changes)


def solve(problem: Problem, tuning: Tuning = _UNTUNED) -> Trajectory:
    """A run as far as it gets. One that ends early has its `stop` set. Every single run goes through here."""
    cuts = cuts_so_far()
    run = _SOLVERS[problem.model.kind](problem, tuning)
    run.cut_short = cuts_so_far() > cuts
    return run


def simulate(
    model: Model,
    params: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    t_end: float | None = None,
    *,
    method: str = "rk45",
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    step: float | None = None,
    positive: bool | None = None,
    max_steps: int = MAX_STEPS,
) -> Trajectory:
    """Solve a model from t = 0. Values left out take the model's defaults.

    Fixed-step methods use `step`, the others `rtol`. `positive` integrates ln x where x' = x g;
    it is on by default for all but fixed-step methods. `atol` applies to the other variables, and
    by default follows each one's size. Raises `SolverError` if the run cannot finish.
    """
    problem = pose(
        model,
        params,
        start,
        t_end,
        method=method,
        rtol=rtol,
        atol=atol,
        step=step,
        positive=positive,
        max_steps=max_steps,
    )
    run = solve(problem)
    if run.stop:
        raise SolverError(f"{run.below_zero} {run.stop.message}".strip(), run)
    return run
