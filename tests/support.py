"""What several test modules share."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from scipy.integrate import solve_ivp

import popdash
from popdash.figures.packing import unpacked
from popdash.models.language.expression import evaluate
from popdash.models.registry import built_in_models
from popdash.solvers.simulate import pose
from popdash.web.requests import answer

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
# SciPy's DOP853 on the logarithms at 1e-12, and plain RK4 with `rk4_steps` equal steps.
REFERENCE = json.loads((DATA / "scenarios.json").read_text())
SCENARIOS = [f"{name}/{preset.name}" for name, model in built_in_models().items() for preset in model.presets]
STIFF = "x' = 100000 x (1 - x - y/2)\ny' = y (x - 0.3)\nx(0) = 0.5, y(0) = 0.1"


def simulate(text, **options):
    return popdash.simulate(popdash.parse_model(text), **options)


def problem_of(name, **changes):
    """From equation text, a model's id or a scenario's."""
    if "=" in name:
        return pose(popdash.parse_model(name), **changes)
    if "/" not in name:
        return pose(popdash.get_model(name), **changes)
    return popdash.get_scenario(name).simulate(**changes).problem


def rates_at(model, t=0.0, **values):
    return evaluate(model.equations.rates, {**model.params, **model.start, **values, "t": t})


def scipy_solution(rates, start, t_end, method="DOP853", **options):
    """A function from times to an array of shape (times, variables)."""
    options = {"rtol": 1e-12, "atol": 1e-12, **options}
    solution = solve_ivp(rates, (0, t_end), start, method=method, dense_output=True, **options)
    assert solution.success
    return lambda times: solution.sol(times).T


def curve(figure, name):
    found = next(trace for trace in figure["data"] if trace.get("meta") == name)
    return unpacked(found["x"]), unpacked(found["y"])


def text_of(content):
    """The text in a reply's region."""
    if isinstance(content, dict):
        return text_of(content["props"].get("children"))
    if isinstance(content, list):
        return " ".join(map(text_of, content))
    return "" if content is None else str(content)


def ask(library, action="view", screen=None, **request):
    return answer({"action": action, "screen": screen or {}, **request}, library)


@contextmanager
def running_server(port=0, command=(sys.executable, "-m", "popdash"), cwd=ROOT, **environment):
    """The real production server on loopback. Yields its process, with the address as `url`."""
    arguments = [*command, "--no-browser"]
    if port is not None:
        arguments += ["--port", str(port)]
    env = {**os.environ, **environment}
    with subprocess.Popen(arguments, cwd=cwd, env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.url = next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
            yield process
        finally:
            process.terminate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
