import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popdash import get_model, parse_model
from popdash.analysis.totals import totals_of
from popdash.models.registry import built_in_models
from popdash.solvers.simulate import pose
from tests.analysis import closed_models as closed

TWO_GAMES = """a' = a*(2*c - f); b' = b*(d - f); f = 2*a*c + b*d; c' = c*(b - g); d' = d*(2*a - g); g = c*b + 2*d*a
a(0) = 0.5, b(0) = 0.5, c(0) = 0.5, d(0) = 0.5"""


def assert_totals(text, expected, params=None, start=None):
    found = totals_of(pose(parse_model(text), params, start))
    assert [each.everywhere for each in found] == [everywhere for *_, everywhere in expected]
    for each, (weights, value, _) in zip(found, expected, strict=True):
        np.testing.assert_allclose([*each.weights, each.value], [*weights, value], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (closed.SIS, [([1, 1], 1000, True)]),
        (closed.SIRS, [([1, 1, 1], 1000, True)]),
        (closed.SEIRS, [([1, 1, 1, 1], 1000, True)]),
        (closed.PATCHES, [([1, 1], 120, True)]),
        (closed.ROCK_PAPER, [([1, 1, 1], 1, True)]),
        (closed.ENZYME, [([1, 0, 1, 1], 10, True), ([0, 1, 1, 0], 1, True)]),
        (closed.PLANKTON, [([1, 1 / 0.3], 5, True)]),
        (closed.GAME, [([1, 1], 1, False)]),
        (closed.HAWK_DOVE, [([1, 1], 1, False)]),
        (closed.BIRTHS, [([1, 1, 1], 1e6, False)]),
        (closed.CHEMOSTAT, [([1, 1 / 0.3], 10, False)]),
        (TWO_GAMES, [([1, 1, 0, 0], 1, False), ([0, 0, 1, 1], 1, False)]),
        ("x' = x*(y - f); y' = y*(2*x - f); f = 3*x*y/(x + y); x(0) = 2, y(0) = 3", [([1, 1], 5, True)]),
        ("x' = x*y/f - x; y' = 2*x*y/f - y; f = 3*x*y; x(0) = 0.2, y(0) = 0.8", [([1, 1], 1, False)]),
        ("x' = tanh(y - x)*sin(t); y' = sin(t)*tanh(x - y); x(0) = 1, y(0) = 2", [([1, 1], 3, True)]),
        ("x' = if(heav(t - 5), -x, y); y' = if(heav(t - 5), x, -y); x(0) = 1, y(0) = 2", [([1, 1], 3, True)]),
        ("x' = x*y; y' = x*y; x(0) = 1, y(0) = 3", [([1, -1], -2, True)]),
    ],
)
def test_totals_are_those_of_the_textbook(text, expected):
    assert_totals(text, expected)


@pytest.mark.parametrize(
    "leak",
    ["heav(t - 1e9)*I", "exp(-((t - 7.3)/1e-6)^2)", "max(0, I - 1e12)", "1e-30*S", "1/(1 + ((S - 7)/0.001)^8)", "I/0"],
)
def test_a_leak_is_seen_however_late_narrow_or_small(leak):
    assert_totals(closed.SIS.replace("S' = ", f"S' = -{leak} + "), [])


def test_a_total_depends_on_the_parameters_and_on_the_start():
    assert_totals(closed.GAME, [], start={"x": 0.5 + 1e-9})
    assert_totals(closed.BIRTHS, [], start={"S": 1e6})
    assert_totals(closed.BIRTHS, [([1, 1, 1], 1e6 + 1, True)], {"mu": 0}, {"S": 1e6})
    assert_totals(closed.BIRTHS, [([1, 1, 1], 1e6, False)], start={"S": 1e6, "I": 0})
    assert_totals(closed.HAWK_DOVE, [([1, 1], 1, False)], start={"h": 0.4, "d": 0.6})


def test_symmetry_absence_and_rest_are_not_totals():
    assert_totals("x' = x*(1 - x - y/2); y' = y*(1 - y - x/2); x(0) = 0.1, y(0) = 0.1", [])
    for start in ({"x": 50, "y": 100}, {"y": 0}, {"x": 0, "y": 0}):
        assert totals_of(pose(get_model("lotka-volterra"), start=start)) == ()
    assert [name for name, model in built_in_models().items() if totals_of(pose(model))] == ["sir"]


@given(st.floats(-9, 9))
def test_units_do_not_matter(decades):
    e = 10.0**decades
    assert_totals(closed.PLANKTON, [([1, 1 / e], 5, True)], {"e": e}, {"P": e})
    assert_totals(closed.CHEMOSTAT, [([1, 1 / e], 10, False)], {"e": e}, {"N": e})
    game = "x' = x*(fx-f); Y' = Y*(fy-f); y = Y/e; fx = -x-3*y; fy = -2*y; f = x*fx+y*fy; e = 1"
    assert_totals(game, [([1, 1 / e], 1, False)], {"e": e}, {"x": 0.3, "Y": 0.7 * e})


def test_a_huge_power_is_not_multiplied_out():
    assert_totals("x' = -u; y' = u; u = (((x + y + t + 1)^8)^8)^8; x(0) = 0, y(0) = 0", [([1, 1], 0, True)])
    assert_totals("x' = ((((((1/(x + y))^8)^8)^8)^8)^8)^8 - 1; y' = x - y; x(0) = 0.5, y(0) = 0.5", [])
