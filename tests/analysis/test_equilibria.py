from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popdash
from popdash import equilibria, get_model, parse_model
from popdash.analysis.equilibria.search import Equilibria
from popdash.solvers.budget import limited
from popdash.solvers.simulate import pose


def of_scenario(name):
    scenario = popdash.get_scenario(name)
    return equilibria(scenario.model, scenario.params)


def assert_found(found, expected):
    assert [each.kind for each in found] == [kind for _, kind in expected]
    for each, (state, _) in zip(found, expected, strict=True):
        np.testing.assert_allclose(each.state, state, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = 1/(x - 2)", []),
        ("x' = exp(-x)", []),
        ("x' = 1 - 2heav(x - 1)", []),
        ("x' = x (x/(1 + x) - 1)", [([0], "node")]),
        ("x' = x (1 - x)(x - 1.001)", [([0], "node"), ([1], "node"), ([1.001], "node")]),
        ("x' = x (1 - x/100) - 25", [([50], "degenerate")]),
        ("x' = x log(5/x)", [([5], "node")]),
        ("x' = 1 - 4x + x^2 y; y' = 3x - x^2 y", [([1, 3], "spiral")]),
        ("x' = y; y' = x - x^3", [([0, 0], "saddle"), ([-1, 0], "centre"), ([1, 0], "centre")]),
        ("x' = y; y' = -x - y^3/1000", [([0, 0], "degenerate")]),
        ("x' = x (1 - x) - x y/(x + y); y' = y (x/(x + y) - 0.5)", [([1, 0], "saddle"), ([0.5, 0.5], "spiral")]),
        (
            "x' = 10(y - x); y' = x(28 - z) - y; z' = x y - 8z/3",
            [([0, 0, 0], "saddle"), *(([sign * 72**0.5] * 2 + [27], "saddle") for sign in (-1, 1))],
        ),
    ],
)
def test_typed_models(text, expected):
    assert_found(equilibria(parse_model(text)), expected)


@given(st.integers(-12, 12))
def test_units_do_not_matter(decades):
    size = 10.0**decades
    found = equilibria(get_model("rosenzweig-macarthur"), {"K": 0.1 * size, "a": 5 / size})
    assert_found(found, [([0, 0], "saddle"), ([0.1 * size, 0], "saddle"), ([size / 35, size * 5 / 49], "spiral")])
    found = equilibria(get_model("lotka-volterra"), {"beta": size, "delta": 1 / size})
    assert_found(found, [([0, 0], "saddle"), ([size, 1 / size], "centre")])
    assert found[0].method == "linear algebra"


@given(st.integers(0, 10**6), st.sampled_from(["linear algebra", "search"]))
def test_random_competitors_by_algebra_and_by_search(seed, method):
    # A factor that is never zero moves no equilibrium, but it hides that the model is linear.
    disguise = "*(1 + x0^2)" if method == "search" else ""
    effects = np.random.default_rng(seed).uniform(0.1, 2, (3, 3))
    text = "\n".join(f"x{i}' = x{i}*(1 - {a}*x0 - {b}*x1 - {c}*x2){disguise}" for i, (a, b, c) in enumerate(effects))
    expected = [np.zeros(3)]
    for members in (list(each) for size in (1, 2, 3) for each in combinations(range(3), size)):
        state = np.zeros(3)
        state[members] = np.linalg.solve(effects[np.ix_(members, members)], np.ones(len(members)))
        if (state >= 0).all():
            expected.append(state)
    found = equilibria(parse_model(text))
    np.testing.assert_allclose([each.state for each in found], expected, rtol=1e-8)
    assert {each.method for each in found} == {method}


@given(st.floats(0.05, 2), st.floats(0.05, 2), st.floats(0.02, 0.98))
def test_logistic_prey_spirals_exactly_when_the_formula_says(alpha, gamma, q):
    inner = equilibria(get_model("logistic-prey"), {"alpha": alpha, "gamma": gamma, "K": gamma / 0.01 / q})[-1]
    np.testing.assert_allclose(inner.state, [gamma / 0.01, alpha / 0.01 * (1 - q)])
    assert inner.stable and inner.kind == ("spiral" if alpha * q**2 < 4 * gamma * (1 - q) else "node")


def test_double_gamma_has_a_zero_eigenvalue():
    found = of_scenario("logistic-prey/double-gamma")
    assert_found(found, [([0, 0], "saddle"), ([200, 0], "degenerate")])
    assert found[1].eigenvalues.tolist() == [0, pytest.approx(-0.3)]
    assert not found[1].stable


def test_two_prey_and_four_competitors_as_published():
    inner = equilibria(get_model("two-prey"))[-1]
    np.testing.assert_allclose(inner.state, [84, 16, 17])
    np.testing.assert_allclose(inner.eigenvalues, [-0.238896, -0.300552 + 0.930627j, -0.300552 - 0.930627j], atol=1e-6)
    inner = equilibria(get_model("four-competitors"))[-1]
    np.testing.assert_allclose(inner.state, [0.301303, 0.458655, 0.130765, 0.355742], atol=1e-6)


def test_a_family_is_reported_once():
    assert [each.dimension for each in of_scenario("scavenger/coexistence")] == [0, 1]
    *_, line = found = of_scenario("two-predators/identical")
    assert [each.dimension for each in found] == [0, 0, 1]
    assert (line.state[0], line.state[1:].sum()) == pytest.approx((0.8, 0.55))
    [plane] = equilibria(get_model("sir"))
    assert (plane.dimension, plane.state[1]) == (2, 0)
    curve = equilibria(parse_model("x' = x (1 - x y); y' = y (x y - 1)"))[-1]
    assert (curve.dimension, curve.state.prod()) == (1, pytest.approx(1))


def test_a_forced_model_says_why_it_has_none():
    with pytest.raises(popdash.PopdashError, match="depend on t"):
        equilibria(get_model("seasonal"))


def test_running_out_of_time_is_told_apart_from_having_no_equilibria():
    problem = pose(get_model("lotka-volterra"))
    with limited(seconds=0):
        hurried = Equilibria.of(problem)
    assert hurried.cut_short and hurried.reason and hurried.equilibria == []
    unhurried = Equilibria.of(problem)
    assert not unhurried.cut_short and len(unhurried.equilibria) == 2
    for model in (get_model("seasonal"), parse_model("x' = 1")):
        without = Equilibria.of(pose(model))
        assert not without.cut_short and without.reason and without.equilibria == []


def test_kinds_and_methods_print_as_plain_strings_in_a_list():
    [origin] = equilibria(parse_model("x' = -x"))
    assert str([origin.kind, origin.method]) == "['node', 'linear algebra']"
