"""Comparisons, floor, ceil, sign, atan and atan2, against Python's own."""

import math
import runpy

import numpy as np
import pytest

from popdash import check, parse_model, simulate
from popdash.models.formats.scripts import Setup, ode_file, python_script
from popdash.models.formats.xpp_format import read_ode
from popdash.models.language.expression import evaluate
from popdash.web.panels.formulas import typeset
from tests.support import rates_at

FORMULAS = {
    "x < y": lambda x, y: x < y,
    "x <= y": lambda x, y: x <= y,
    "x + 1 > 2*y": lambda x, y: x + 1 > 2 * y,
    "(x ≥ y) + (x > 0)": lambda x, y: (x >= y) + (x > 0),
    "x == y": lambda x, y: x == y,
    "-(x != y)": lambda x, y: -(x != y),
    "floor(x) + 10*ceil(y)": lambda x, y: math.floor(x) + 10 * math.ceil(y),
    "sign(x)": lambda x, y: np.sign(x),
    "atan(x)": lambda x, y: math.atan(x),
    "atan2(y, x)": lambda x, y: math.atan2(y, x),
    "mod(x, -2)": lambda x, y: x % -2,
}
VALUES = (-2.0, -0.3, 0.0, 0.3, 1.0, 2.5)


@pytest.mark.parametrize("formula", FORMULAS)
def test_values_here_and_in_exports(formula, tmp_path):
    model = parse_model(f"x' = {formula}; y' = 0")
    setup = Setup(model, model.params, model.start, 1.0, 0.1)
    path = tmp_path / "rates.py"
    path.write_text(python_script(setup).partition("times =")[0])
    script = runpy.run_path(path)
    through_xppaut = read_ode(ode_file(setup))
    for x in VALUES:
        for y in VALUES:
            expected = pytest.approx(float(FORMULAS[formula](x, y)), abs=1e-15)
            assert rates_at(model, x=x, y=y)[0] == expected
            assert rates_at(through_xppaut, x=x, y=y)[0] == expected
            assert script["rates"](0, np.array([x, y]))[0] == expected


@pytest.mark.parametrize(("x", "y"), [(0, 2), (2, 0), (-1, 3), (-3, -1), (1, 1)])
def test_slopes_of_the_angle(x, y):
    jacobian = parse_model("x' = atan2(y, x); y' = floor(x)").equations.jacobian
    squared = x * x + y * y
    assert evaluate(jacobian, {"x": x, "y": y}) == pytest.approx([-y / squared, x / squared, 0, 0])


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1000*(t > 7.3)*(t < 7.301)", 1),
        ("mod(floor(t), 2)", 5),
        ("floor(t) == 3", 1),
        ("sign(t - 4)", 2),
        ("atan(t)", 10 * math.atan(10) - math.log(101) / 2),
        ("atan2(t, 1)", 10 * math.atan(10) - math.log(101) / 2),
    ],
)
def test_a_run_finds_every_jump(rate, integral):
    run = simulate(parse_model(f"x' = {rate}; x(0) = 10"), t_end=10)
    assert run.y[-1, 0] == pytest.approx(10 + integral, rel=1e-5)
    assert check(run).level == "accurate"


@pytest.mark.parametrize(
    ("text", "rate"),
    [("x' = floor(x + 1); floor = 3", 6), ("x' = sign(x); sign(u) = 5*u", 5), ("x' = atan*ceil; atan = 2", 2)],
)
def test_a_models_own_names_come_first(text, rate):
    assert rates_at(parse_model(text)) == [rate]


def test_they_are_typeset_as_typed():
    [line] = typeset(parse_model("x' = (t >= 1) - floor(x)").equations)
    assert [mark for mark in str(line) if mark in "(≥)−⌊⌋"] == list("(≥)−⌊⌋")


def test_they_can_give_a_parameter_or_a_start_its_value():
    model = parse_model("x' = a*b; a = floor(2.5), b = (1 < 2), x(0) = ceil(a + 0.5)")
    assert (model.params, model.start) == ({"a": 2, "b": 1}, {"x": 3})
