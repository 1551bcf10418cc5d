"""The rates, the start and the times of a script, as its call of a solver gives them."""

import ast
from dataclasses import dataclass, field

from popdash.models.foreign.builtins import Arguments
from popdash.models.foreign.dialects import MATLAB, PYTHON, R, Unsure
from popdash.models.foreign.tracer import Tracer, called_name
from popdash.models.foreign.values import Function, Missing, Value, Vector
from popdash.models.language.expression import ONE, ZERO

_TIME_NAMES = ("t", "time", "times", "tt", "_t", "t_", "_", "~")
# These bear on how a solver works or what it reports, and not on the equations.
_SETTINGS = """method rtol atol t_eval dense_output max_step min_step first_step jac vectorized full_output Dfun
    mxstep hmax hmin h0 hini maxsteps verbose tcrit jacfunc jactype options printmessg"""


@dataclass
class Problem:
    function: Function
    time_first: bool
    extra: Arguments = field(default_factory=list)  # what the function gets after the time and the state
    start: ast.expr | None = None
    times: ast.expr | None = None


def _by_name(call: ast.Call, names: tuple[str, ...], tracer: Tracer) -> tuple[dict[str, ast.expr], list[ast.expr]]:
    """The arguments under the solver's names for them, and the unnamed ones beyond those."""
    given = {}
    unnamed = list(call.args)
    for keyword in call.keywords:
        if keyword.arg is None and tracer.dialect is R:
            unnamed.append(keyword.value)
        elif tracer.dialect is R:  # R accepts the beginning of a name, such as time for times
            full = [name for name in names if name.startswith(keyword.arg or "")]
            given[full[0] if full else keyword.arg or ""] = keyword.value
        else:
            given[keyword.arg or "**"] = keyword.value
    remaining = [name for name in names if name not in given]
    return given | dict(zip(remaining, unnamed, strict=False)), unnamed[len(remaining) :]


def from_call(call: ast.Call, tracer: Tracer) -> Problem:
    names = tracer.dialect.solvers[called_name(call)]
    given, beyond = _by_name(call, names, tracer)

    def take(*choices: str) -> ast.expr | None:
        return next((given.pop(name) for name in choices if name in given), None)

    def value(tree: ast.expr | None) -> Value:
        return tracer.value(tree, tracer.top) if tree else None

    function = value(take("func", "fun"))
    if isinstance(function, str):  # ode45('rates', ...)
        function = value(ast.Name(function, ast.Load()))
    if not isinstance(function, Function):
        raise Unsure("a solver whose function is not in the text")
    problem = Problem(function, "t" not in names, start=take("y0", "y"), times=take("t", "t_span", "times"))

    if tracer.dialect is R:
        problem.extra = [(None, value(take("parms")))]
        problem.extra += [(name, value(take(name))) for name in function.arguments if name in given]
    elif tracer.dialect is MATLAB and problem.time_first:
        problem.extra = [(None, value(tree)) for tree in beyond]
        beyond = []
    elif tracer.dialect is PYTHON:
        extra = value(take("args"))
        if isinstance(extra, Vector) and not any(extra.labels):
            problem.extra = [(None, item) for item in extra.items]
        elif extra is not None:
            raise Unsure("args that are not a tuple in the text")
        time_first = value(take("tfirst"))
        if time_first not in (None, ZERO, ONE):
            raise Unsure("this tfirst")
        problem.time_first |= time_first is ONE

    method = given.get("method")
    if tracer.dialect is R and method and not isinstance(method, ast.Call) and value(method) == "iteration":
        raise Unsure('method = "iteration", which makes a map and no differential equation')
    unknown = [name for name in given if name not in _SETTINGS.split()]
    if unknown or beyond:
        raise Unsure(f"the solver's argument {unknown[0]}" if unknown else "the solver's further arguments")
    return problem


def _time_position(function: Function) -> int | None:
    first_two = function.arguments[:2]
    if "self" in first_two:
        return None
    positions = [index for index, name in enumerate(first_two) if name.lower() in _TIME_NAMES]
    return positions[0] if len(positions) == 1 and first_two[1:] else None


def without_call(tracer: Tracer) -> tuple[Problem, str]:
    """The one function of a time and a state, and its name. Its other arguments are looked for by their names."""
    functions = {name: value for name, value in tracer.top.items() if isinstance(value, Function)}
    candidates = [name for name, function in functions.items() if _time_position(function) is not None]
    if len(candidates) != 1:
        doubt = next((value for value in tracer.top.values() if isinstance(value, Unsure)), None)
        if doubt and not functions:
            raise doubt
        raise Unsure("a text with no call of a solver, unless it has exactly one function of t and a state")
    [name] = candidates
    function = functions[name]
    tracer.used.add(name)
    problem = Problem(function, time_first=_time_position(function) == 0)
    without_default = function.arguments[: len(function.arguments) - len(function.signature.defaults)]
    for argument in without_default[2:]:
        given = tracer.value(ast.Name(argument, ast.Load()), tracer.top)
        problem.extra.append((None, Missing(argument) if given is None else given))
    state = function.arguments[1 if problem.time_first else 0]
    if tracer.dialect is R and state in tracer.top:
        problem.start = ast.Name(state, ast.Load())
    return problem, name
