"""The methods on offer."""

from popdash.errors import PopdashError
from popdash.models.kind import Kind
from popdash.models.model import Model
from popdash.solvers.ode.driver import SMALLEST_FOLLOWED, run_tableau
from popdash.solvers.ode.stiff import run_stiff
from popdash.solvers.ode.tableaux import TABLEAUX, Tableau
from popdash.solvers.problem import Method
from popdash.wording import unknown

_FLOWS = frozenset({Kind.ODE})


def _runge_kutta(name: str, tableau: Tableau) -> Method:
    return Method(
        name=name,
        title=tableau.title,
        kinds=_FLOWS,
        fixed_step=not tableau.adaptive,
        solve=run_tableau,
        tableau=tableau,
        smallest_followed=SMALLEST_FOLLOWED,
    )


STIFF = Method(
    name="stiff",
    title="Stiff",
    kinds=_FLOWS,
    fixed_step=False,
    solve=run_stiff,
    tableau=None,
    smallest_followed=SMALLEST_FOLLOWED,
)
METHODS = {name: _runge_kutta(name, tableau) for name, tableau in TABLEAUX.items()} | {STIFF.name: STIFF}
RK4, RK45 = METHODS["rk4"], METHODS["rk45"]
_USUAL = {Kind.ODE: RK45}


def usual_method(model: Model) -> Method:
    """The all-round method for this kind of model: the default, and what every analysis runs."""
    return _USUAL[model.kind]


def methods_for(model: Model) -> dict[str, Method]:
    return {name: method for name, method in METHODS.items() if model.kind in method.kinds}


def method_named(name: object, among: dict[str, Method] = METHODS) -> Method:
    if not isinstance(name, str) or name not in among:
        raise PopdashError(unknown("method", name, among))
    return among[name]
