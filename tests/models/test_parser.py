import math

import pytest

from popdash import PopdashError, parse_model
from tests.support import rates_at


def test_helpers_and_values_in_any_order():
    model = parse_model("""
        # Rosenzweig-MacArthur
        x(0) = 0.05, y(0) = 0.02
        x' = r*x*(1 - x/K) - eaten(x)*y
        dy/dt = e*eaten(x)*y - m*y
        eaten(x) = a*x/(1 + a*h*x)
        r = 0.5, K = 0.1, a = 5, h = 3, e = 0.5, m = 0.05
    """)
    eaten = 0.25 / 1.75
    assert model.species == ("x", "y")
    assert rates_at(model) == pytest.approx([0.0125 - eaten * 0.02, 0.01 * eaten - 0.001])
    assert model.notices == ()


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("x**-1", 1 / 3),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("heav(0) + heav(-1e-9)", 1),
        ("mod(-1, x)", 2),
        ("ln(x) - log(x) + log10(1000)", 3),
        ("min(1,x) + max(1,5)", 6),
        ("cos(pi) + t", -1),
    ],
)
def test_arithmetic(expression, value):
    assert rates_at(parse_model(f"x' = {expression}\nx(0) = 3")) == pytest.approx([value])


def test_names_that_mean_something_elsewhere_are_ordinary():
    model = parse_model("S' = gamma*beta*lambda*e*E*I*N\ngamma=2,beta=3,lambda=5,e=7,E=11,I=13,N=17")
    assert rates_at(model) == [math.prod([2, 3, 5, 7, 11, 13, 17])]


def test_an_argument_does_not_capture_a_name_inside_another_helper():
    model = parse_model("g = 10*x\nf(x) = x + g\nx' = f(1)\nx(0) = 2")
    assert rates_at(model) == [21]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no equation"),
        ("x' = __import__('os').system('id')", "no meaning"),
        ("x' = (x", "never closed"),
        ("x' = x +", "ends too soon"),
        ("x' = x\nx' = 1", "already defined on line 1"),
        ("x' = x\nx = 3", r"write x\(0\)"),
        ("x' = x\ny(0) = 3", "no equation"),
        ("x' = f(x)\nf(u) = f(u)", "in terms of itself"),
        ("x' = a\na = 9^9^9^9", "above 1e308"),
        ("x' = exp(x, x)", "takes 1 argument"),
        ("t' = 1", "is time"),
        ("x' = " + "(" * 51 + "x" + ")" * 51, "nested more than 50"),
        ("x' = x #" + "." * 10_000, "limit is 10,000"),
        ("\n".join(f"x_{i}' = 1" for i in range(13)), "limit is 12"),
        ("x' = x\n" + "\n".join(f"p_{i} = 1" for i in range(61)), "limit is 60"),
    ],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(PopdashError, match=words):
        parse_model(text)
