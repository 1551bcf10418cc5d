"""Derivatives against SymPy, compiled code against NumPy, and intervals against samples."""

import numpy as np
import pytest
import sympy

from popdash import parse_model
from popdash.models.language.calculus import derivatives
from popdash.models.language.expression import evaluate
from popdash.models.language.intervals import enclose
from popdash.solvers.codegen.native import Native

SMOOTH = [
    *(f"{name}(x*y)" for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")),
    *("x/(1 + x*y)", "x**y", "y**x", "-x**3", "(x - y)**2", "x**-2"),
]
KINKED = [
    "abs(x - y)",
    "min(x, y)",
    "max(x**2, y)",
    "mod(3*x, y)",
    "mod(y, x)",
    "x*heav(x - y)",
    "log10(x)",
    "if(heav(x - y), sqrt(x - y), x^2)",
]


def tree(expression):
    return parse_model(f"x' = {expression}\ny' = 0").equations.rates[0]


@pytest.mark.parametrize("expression", SMOOTH)
def test_derivative_matches_sympy(expression):
    point = {"x": 0.7, "y": 1.3}
    expected = float(sympy.diff(sympy.sympify(expression), "x").subs(point))
    assert evaluate(derivatives([tree(expression)], "x"), point) == pytest.approx([expected], rel=1e-12)


@pytest.mark.parametrize("expression", KINKED)
@pytest.mark.parametrize("x", [0.7, 1.9])
def test_derivative_matches_finite_differences(expression, x):
    [values] = evaluate([tree(expression)], {"x": x + np.array([-1e-6, 1e-6]), "y": 1.3})
    slope = evaluate(derivatives([tree(expression)], "x"), {"x": x, "y": 1.3})
    assert slope == pytest.approx(np.diff(values) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("expression", [*SMOOTH, *KINKED, "heav(sqrt(x))", "max(log(x), 1)"])
def test_machine_code_matches_numpy_also_where_undefined(expression):
    points = np.random.default_rng(1).uniform(-3, 3, (50, 2))
    [expected] = evaluate([tree(expression)], {"x": points[:, 0], "y": points[:, 1]})
    computed = Native([tree(expression)], ["x", "y"], [])(0.0, points, np.empty(0))
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(computed[:, 0], expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("expression", "least"),
    [
        *((each, 0.1) for each in SMOOTH + KINKED),
        *((each, -3) for each in ("x**-1", "x**-2", "x**3", "mod(x, y)", "mod(5*x, -1.5)", "x/y", "tan(x)")),
    ],
)
def test_intervals_hold_every_sample(expression, least):
    random = np.random.default_rng(2)
    low = random.uniform(least, 3, (2, 200))
    high = low + random.uniform(0, 2, (2, 200))
    [bounds] = enclose([tree(expression)], {"x": (low[0], high[0]), "y": (low[1], high[1])})
    x, y = random.uniform(low, high, (30, 2, 200)).transpose(1, 0, 2)
    [values] = evaluate([tree(expression)], {"x": x, "y": y})
    assert np.all((bounds[0] - 1e-9 <= values) & (values <= bounds[1] + 1e-9))


@pytest.mark.parametrize("expression", SMOOTH + KINKED)
def test_intervals_close_in_on_a_point(expression):
    """Bounds of minus and plus infinity would hold every sample too."""
    [value] = evaluate([tree(expression)], {"x": 0.7, "y": 1.3})
    [bounds] = enclose([tree(expression)], {"x": (0.7, 0.7 + 1e-9), "y": (1.3, 1.3 + 1e-9)})
    np.testing.assert_allclose(bounds, [value, value], atol=1e-7)


@pytest.mark.parametrize(
    ("expression", "growth"),
    [("x - x^2", 1 - 3), ("(y - 1)*x/y", 0.5), ("-(x*y + x)", -3), ("x + 1", None), ("sqrt(x)", None), ("y/x", None)],
)
def test_per_capita_rate_is_found_only_where_there_is_one(expression, growth):
    found = parse_model(f"x' = {expression}\ny' = 0").equations.per_capita[0]
    assert (found and evaluate([found], {"x": 3.0, "y": 2.0})[0]) == growth


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        ("0.5*N*(1 - (N/100)^0.5) - 0.8*N", -0.3),
        ("N*(1 - (N/100)^q); q = 0.1", 1),
        ("(2 - sqrt(N))*N*(3 - N^0.2) + 7", 6),
        ("3*N/(2 + sqrt(N))", 1.5),
        ("sqrt(N)", np.inf),
        ("sqrt(N)*sqrt(N)", np.nan),  # it is 1, so it must not be taken for 0
    ],
)
def test_the_slope_at_zero_is_its_limit(rate, slope):
    equations = parse_model(f"N' = {rate}").equations
    np.testing.assert_allclose(evaluate(equations.jacobian, {**equations.params, "N": 0.0}), [slope])
