"""What differs between R, Python and MATLAB, apart from their syntax."""

from collections.abc import Mapping
from dataclasses import dataclass


class Unsure(Exception):
    """Code that cannot be translated with certainty. `what` completes "popdash cannot translate ..."."""

    def __init__(self, what: str, line: int = 0) -> None:
        super().__init__(what)
        self.what = what
        self.line = line  # from 1, or 0 until it is known


class WrongLength(Unsure):
    """A vector has more or fewer items than the code expects."""


@dataclass(frozen=True)
class Dialect:
    name: str
    first_index: int
    functions: Mapping[str, str]  # its own name for each of ours
    solvers: Mapping[str, tuple[str, ...]]  # the names of each solver's arguments, in order
    advice: str


def _same_names(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


_EVERYWHERE = _same_names("exp log log10 sqrt abs sin cos tan sinh cosh tanh atan atan2 floor sign min max")
_DESOLVE = ("y", "times", "func", "parms")

R = Dialect(
    "R",
    first_index=1,
    functions=_EVERYWHERE | {"ceiling": "ceil", "pmin": "min", "pmax": "max", "ifelse": "if"},
    solvers=dict.fromkeys(("ode", "lsoda", "lsode", "vode", "radau", "rk", "rk4", "euler"), _DESOLVE),
    advice="Paste one function(t, state, parms) that returns list(c(dx, dy)), with a plain formula for each rate, "
    "the values, and the call of ode(). For a branch, use ifelse().",
)
PYTHON = Dialect(
    "Python",
    first_index=0,
    functions=_EVERYWHERE
    | _same_names("ceil mod")
    | {"arctan": "atan", "arctan2": "atan2", "minimum": "min", "maximum": "max", "fabs": "abs", "absolute": "abs"}
    | {"pow": "^", "power": "^", "where": "if"},
    solvers={"odeint": ("func", "y0", "t", "args"), "solve_ivp": ("fun", "t_span", "y0", "method", "t_eval")},
    advice="Paste one def f(t, y) that returns [dx, dy], with a plain formula for each rate, the values, "
    "and the call of solve_ivp or odeint. For a branch, use a if condition else b.",
)
MATLAB = Dialect(
    "MATLAB",
    first_index=1,
    # choose is what our own export defines for an `if`.
    functions=_EVERYWHERE | _same_names("ceil mod") | {"power": "^", "popdash_choose": "if"},
    solvers={
        **dict.fromkeys(
            ("ode45", "ode23", "ode78", "ode89", "ode113", "ode15s", "ode23s", "ode23t", "ode23tb"),
            ("fun", "t_span", "y0", "options"),
        ),
        "lsode": ("func", "y0", "t"),  # Octave's, which passes the state before the time
    },
    advice="Paste one function dydt = f(t, y), with a plain formula in y(1), y(2) for each rate, the values, "
    "and the call of ode45. For a branch, multiply by a comparison such as (t > 10).",
)
