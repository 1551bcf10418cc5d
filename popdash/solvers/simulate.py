"""`simulate`: checks what was asked, runs it, and raises if it cannot finish."""

from collections.abc import Mapping

from popdash.errors import PopdashError, SolverError
from popdash.models.model import Model, checked_start, finite_number, positive_number, require_model, with_defaults
from popdash.solvers.budget import MAX_STEPS
from popdash.solvers.ode import failure, loops
from popdash.solvers.ode.driver import Outcome, Tuning, run_tableau
from popdash.solvers.ode.pulses import forcing_times
from popdash.solvers.ode.stiff import run_stiff
from popdash.solvers.ode.tableaux import METHODS, has_fixed_step
from popdash.solvers.trajectory import Problem, Run, Stop
from popdash.wording import unknown

DEFAULT_RTOL = 1e-6
RTOL_RANGE = (1e-14, 0.1)
_USUAL = Tuning()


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
    method: str = "rk45",
    rtol: float = DEFAULT_RTOL,
    atol: float | None = None,
    step: float | None = None,
    positive: bool | None = None,
    max_steps: int = MAX_STEPS,
) -> Problem:
    require_model(model)
    if not isinstance(method, str) or method not in METHODS:
        raise PopdashError(unknown("method", method, METHODS))
    return Problem(
        model,
        with_defaults("parameter", model.equations.params, params),
        checked_start(model, start),
        model.t_end if t_end is None else positive_number("The end time", t_end),
        method,
        model.step if step is None else positive_number("The step", step),
        checked_rtol(rtol),
        None if atol is None else positive_number("atol", atol),
        not has_fixed_step(method) if positive is None else bool(positive),
        max(1, int(positive_number("max_steps", max_steps))),
    )


def with_method(problem: Problem, method: str, **changes: float) -> Problem:
    """The same equations and values under another method, in that method's usual form."""
    return problem._replace(method=method, positive=not has_fixed_step(method), atol=None, **changes)  # type: ignore[arg-type]


def solve(problem: Problem, tuning: Tuning = _USUAL) -> Run:
    """A run as far as it gets. One that ends early has its `stop` set."""
    equations = problem.model.equations
    if equations.depends_on_time and tuning.stops is None and not has_fixed_step(problem.method):
        tuning = tuning._replace(stops=forcing_times(equations, problem.params, problem.t_end))
    outcome = run_stiff(problem, tuning) if problem.method == "stiff" else run_tableau(problem, tuning)
    if outcome.status != loops.FINISHED:
        outcome.run.stop = _stop_of(outcome)
    return outcome.run


def _stop_of(outcome: Outcome) -> Stop:
    problem = outcome.run.problem
    if not has_fixed_step(problem.method) or outcome.status != loops.NOT_FINITE:
        return failure.explain(outcome)
    # A fixed step fails in the same way whether the equations or the step are at fault.
    careful = solve(with_method(problem, "rk45", rtol=1e-8, t_end=outcome.failed_at, max_steps=200_000))
    if careful.stop and careful.stop.cause not in ("stiff", "budget"):
        return careful.stop
    if not careful.stop and abs(careful.y[-1]).max() > 1e290:
        return failure.explain(outcome)
    return failure.blame_method(outcome)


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
) -> Run:
    """Solve a model from t = 0. Values left out take the model's defaults.

    Fixed-step methods use `step`, the others `rtol`. `positive` integrates ln x where x' = x g;
    it is on by default for all but fixed-step methods. `atol` applies to the other variables, and
    by default follows each one's size. Raises `SolverError` if the run cannot finish.
    """
    options = {"rtol": rtol, "atol": atol, "step": step, "positive": positive, "max_steps": max_steps}
    run = solve(pose(model, params, start, t_end, method=method, **options))  # type: ignore[arg-type]
    if run.stop:
        raise SolverError(run.stop.message, run)
    return run
