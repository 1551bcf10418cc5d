import io
import subprocess
import sys

import numpy as np
import pytest

from popdash.cli import main
from tests.support import DATA, REFERENCE, ROOT


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)


def test_models_lists_every_scenario(capsys):
    assert main(["models"]) == 0
    listed = capsys.readouterr().out
    assert REFERENCE and all(case["id"] in listed for case in REFERENCE)


@pytest.mark.parametrize("target", ["lotka-volterra/no-interaction", "http://host/#scenario=no-interaction&v=1"])
def test_run_writes_csv_and_a_verdict(capsys, target):
    options = ["--set", "alpha=0.2", "--start", "x=3", "--t-end", "5", "--method", "rk4", "--step", "0.01"]
    assert main(["run", target, *options]) == 0
    out, err = capsys.readouterr()
    t, x, _ = table(out).T
    assert out.startswith("t,x,y\n0,3,1\n") and err.startswith("accurate:")
    np.testing.assert_allclose(t, np.linspace(0, 5, 1001))
    np.testing.assert_allclose(x, 3 * np.exp(0.2 * t), rtol=1e-11)


def test_run_imports_no_web_layer():
    script = """
import sys
from popdash.cli import main
statuses = [main(["run", target, "--points", "2"]) for target in ("sir", "#model=allee&v=1")]
print(statuses, [name for name in ("popdash.page", "popdash.web", "dash", "flask") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[0, 0] ['popdash.page']"


def test_a_file_runs_to_an_output_file(tmp_path):
    assert main(["run", str(DATA / "course.ode"), "--output", str(tmp_path / "out.csv"), "--points", "13"]) == 0
    assert table((tmp_path / "out.csv").read_text())[:, 0].tolist() == list(range(13))


def test_csv_holds_what_no_float_can(capsys):
    main(["run", "lotka-volterra/hare-crash"])
    hares = capsys.readouterr().out.splitlines()[-1].split(",")[1]
    assert hares.startswith("1.56") and hares.endswith("e-892")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lotka-voltera"], "Did you mean lotka-volterra"),
        (["lotka-volterra/none"], "no scenario"),
        (["missing.ode"], "Cannot read"),
        (["sir", "--set", "beta"], "NAME=VALUE"),
        (["sir", "--set", "b=1"], "no parameter"),
        (["sir", "--step", "nan"], "not a finite number"),
        (["sir", "--output", "/no/such/folder/a.csv"], "Cannot write"),
        (["#model=sir&p.beta=x&v=1"], "link is damaged"),
        (["lotka-volterra", "--method", "euler", "--step", "0.5", "--t-end", "100"], "wrong: Euler"),
    ],
)
def test_a_failure_has_a_message_and_a_status(capsys, arguments, words):
    assert main(["run", *arguments]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(("log", "level"), [(0, "approximate"), (1, "wrong")])
def test_a_link_is_judged_on_its_own_axis(capsys, log, level):
    # By t = 100 Euler is too low by a factor of (exp(-0.1) / 0.9)^1000, about 200. A linear axis hides that.
    assert main(["run", f"#equations=x'%3D-x&method=euler&step=0.1&t_end=100&log={log}&v=1"]) == 0
    assert capsys.readouterr().err.startswith(f"{level}:")
