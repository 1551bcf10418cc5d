"""R, Python, MATLAB and LaTeX, translated into equation text."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash import PopdashError, get_model, parse_model
from popdash.models.formats.scripts import Setup, octave_script, python_script, r_script
from tests.models.foreign_texts import TEXTS
from tests.support import ask, rates_at

STATE = (0.7, 1.9, 3.1, 0.4)


def rates(model, t):
    return rates_at(model, t, **dict(zip(model.species, STATE, strict=False)))


@pytest.mark.parametrize("name", TEXTS)
def test_rates_starts_and_end_time(name):
    expected, start, t_end, text = TEXTS[name]
    model = parse_model(text)
    for t in (0.3, 2.6):
        assert rates(model, t) == pytest.approx(expected(t, *STATE[: len(model.species)]), rel=1e-13)
    assert list(model.start.values()) == (start or [1] * len(model.species))
    assert model.t_end == (t_end or 20)
    assert parse_model(model.text).text == model.text


def test_names_are_kept_and_what_is_left_out_is_told():
    model = parse_model(TEXTS["Python odeint"][3])
    assert (model.species, model.params) == (("S", "I", "R"), {"N": 1000, "beta": 0.3, "gamma": 0.1})
    assert model.notices[0] == "Translated from Python."
    assert "Left out" in model.notices[1] and "ret.T" in model.notices[1]


SWITCHES = """x' = if(t > 1, f(x), -x^2) + mod(t, 2)*heav(y - 1) - (x <= y); y' = floor(x)*atan2(y, x) + λ*ceil(y)^2
    f(u) = max(u, 1)/c; c = 3, λ = -0.5"""


@pytest.mark.parametrize("export", [python_script, r_script, octave_script])
@pytest.mark.parametrize("name", ["logistic-growth", "sir", "seasonal", "food-chain", "four-competitors", None])
def test_our_own_exports_come_back(export, name):
    model = get_model(name) if name else parse_model(SWITCHES)
    back = parse_model(export(Setup(model, model.params, model.start, 77.0, 0.1, max_step=0.5)))
    for t in (0.3, 2.6):
        assert rates(back, t) == pytest.approx(rates(model, t), rel=1e-13)
    assert (list(back.start.values()), back.t_end) == (list(model.start.values()), 77)
    assert sorted(back.params.values()) == sorted(model.params.values())


PYTHON = "def f(t, y):\n    return [a*y[0]]\n{}\nsolve_ivp(f, [0, 1], [1])"
R = "f <- function(t, y, p) list(a*y[1])\na <- 1\n{}\node(1, 0:1, f, NULL)"
MATLAB = "a = 1;\nf = @(t, y) a*y;\n{}\node45(f, [0 1], 1)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PYTHON.format("a = 1\na = 2"), "Line 4.*Python.*set more than once"),
        (PYTHON.format("a = 1\na *= 2"), "changed after"),
        (PYTHON.format("a = 1\nif big:\n    a = 2"), "branch"),
        (PYTHON.format("p = [1]\nq = p\nq[0] = 2\na = p[0]"), "more than once"),
        (PYTHON.format("p = {'a': 1}\np.update(a=2)\na = p['a']"), "this statement"),
        ("def f(t, y):\n    a = t > 1\n    b = t > 2\n    return (a + b)*y", "sum of comparisons"),
        (PYTHON.format("a = 2^3"), "no power in Python"),
        (PYTHON.format("a = np.max(1, 0)"), "axis"),
        (PYTHON.format("a = __import__('os').getpid()"), "this call"),
        (PYTHON.format("a = 1\ndef g():\n    global a\n    a = 2\ng()"), "global"),
        (PYTHON.format("def g(u):\n    return g(u)\na = g(1)"), "calls itself"),
        ("def f(t, y):\n    return A @ y", "matrices"),
        ("def f(t, y):\n    if t > 1:\n        return 0\n    return y", "Line 2.*branch"),
        ("def f(t, y):\n    return y\nfor a in b:\n    solve_ivp(f, [0, 1], [1])", "inside a loop"),
        ("def f(t, y):\n    return y\nsolve_ivp(f, [0, 1], [1], events=hit)", "events"),
        ("def f(t, y):\n    return -y\nsolve_ivp(f, [0, 1], [1, 2])", "vector"),
        (R.format("for (i in 1:3)\n  a <- i"), "loop"),
        (R.format("if (big) {\n  a <- 2\n} else {\n  a <- 3\n}"), "branch"),
        (R.format("2 -> a"), "other code"),
        (R.format("assign('a', 2)"), "assign"),
        ("f <- function(t, y, p) {\n d <- y[1]\n - y[1]^2\n list(d)\n}", "starts with a sign"),
        ("f <- function(t, y, p) list(log(y, 2))", "2 arguments"),
        ("f <- function(t, y, p) list(y)\node(1, 0:9, f, NULL, method = 'iteration')", "map"),
        (
            "f <- function(t, y, p) with(as.list(y), {dx=v; dv=-x; list(c(dv, dx))})\node(c(x=1, v=0), 0:1, f)",
            "order",
        ),
        (MATLAB.format("a = 2;"), "MATLAB.*set more than once"),
        (MATLAB.format("for k = 1:3, a = k; end"), "loop"),
        (MATLAB.format("o = odeset('Mass', 2);"), "Mass"),
        ("f = @(t, y) [1 2; 3 4]*y;", "matrix"),
        ("function d = f(t, y)\nd = (1 < t < 2)*y;", "other code"),
        (r"\dot{x} = a/bx", "ambiguous"),
        (r"\dot{x} = x(t - \tau)", "delay"),
        (r"\dot{x} = \beta(t) x", "may be a function"),
        (r"\dot{x} = H(t - 5) x", "may be a function"),
        (MATLAB.format("a++;"), "other code"),
        (r"\dot{x} = e x - e^{x}", "both"),
        (r"\dot{x}_i = \sum_j a_{ij} x_j", "sum"),
        ("dxdt = x\ndxdt = 2*x", "twice"),
    ],
)
def test_what_is_not_sure_is_refused(text, words):
    with pytest.raises(PopdashError, match=words):
        parse_model(text)


def test_our_own_text_is_not_translated():
    text = "# f <- function(t) in R\nx' = dxdt\ndxdt = -x"
    assert parse_model(text).text == text
    with pytest.raises(PopdashError, match=r"^Line 2, column 6: this bracket is never closed"):
        parse_model("dydt = 1\nx' = (y")


def test_the_editor_shows_a_translation_before_it_opens_it(library):
    shown = ask(library, "apply", text=TEXTS["R with"][3], fresh=False)
    assert "state" not in shown and shown["notices"][0] == "Translated from R."
    state = ask(library, "apply", text=shown["text"], fresh=False)["state"]
    assert (state["t_end"], state["p.alpha"], state["s.x"]) == (50, 1.5, 10)
    again = ask(library, "apply", state={**state, "t_end": 7}, text=shown["text"] + "# more", fresh=False)
    assert again["state"]["t_end"] == 7


PIECES = [*"()[]{},;=+-*/^'\"@~:$_\\\n ", "", "end", "function", "if", "1e999", "0", "y", "t", "<-", "c(", "..."]


def test_damaged_texts_give_a_model_or_a_refusal():
    accepted = set()

    @settings(max_examples=600)
    @given(st.sampled_from(list(TEXTS)), st.lists(st.tuples(st.integers(0, 999), st.sampled_from(PIECES)), max_size=3))
    def check(name, changes):
        words = re.findall(r"\w+|\W", TEXTS[name][3])
        for position, piece in changes:
            words[position % len(words)] = piece
        try:
            model = parse_model("".join(words))
        except PopdashError:
            return
        accepted.add(model.text)
        assert len(rates_at(model)) == len(model.species)

    check()
    assert len(accepted) > len(TEXTS)
