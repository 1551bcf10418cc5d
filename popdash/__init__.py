"""Population dynamics that checks its own curves. The names in `__all__` are the public interface."""

from popdash.analysis.accuracy.verdict import check
from popdash.analysis.continuation.bifurcations import bifurcations
from popdash.analysis.equilibria.search import equilibria
from popdash.analysis.fitting.fit import fit
from popdash.analysis.lyapunov import lyapunov
from popdash.analysis.outlook.outlook import outlook
from popdash.errors import PopdashError, SolverError
from popdash.figures.plot import plot
from popdash.models.loading import load_model
from popdash.models.model import parse_model
from popdash.models.registry import get_model
from popdash.observations.reader import read_observations
from popdash.solvers.scenario import get_scenario
from popdash.solvers.simulate import simulate

__all__ = [
    "PopdashError",
    "SolverError",
    "bifurcations",
    "check",
    "equilibria",
    "fit",
    "get_model",
    "get_scenario",
    "load_model",
    "lyapunov",
    "outlook",
    "parse_model",
    "plot",
    "read_observations",
    "simulate",
]
