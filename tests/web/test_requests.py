import pytest

import popdash
from popdash.web.panels.formulas import typeset
from tests.support import ask, curve, text_of


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("p.alpha", "", "is empty"),
        ("p.alpha", "0,5", "comma"),
        ("p.alpha", "nan", "not a finite number"),
        ("p.alpha", None, "not a finite number"),
        ("p.alpha", -1, "cannot be negative"),
        ("s.x", 1e308, "too large"),
        ("t_end", 0, "above zero"),
        ("step", 1e-300, "too small"),
        ("step", 1e-9, "steps, and the limit is"),
        ("rtol", 5, "1e-14 to 0.1"),
    ],
)
def test_a_bad_value_gets_a_sentence_under_its_key(library, key, value, words):
    reply = ask(library, state={"method": "rk4", key: value})
    assert words in reply["problems"][key] and not reply["figures"]


def test_a_run_that_stops_is_drawn_as_far_as_it_got(library):
    reply = ask(library, state={"method": "euler", "step": 0.5, "t_end": 100})
    assert "overflows" in text_of(reply["regions"]["headline"])
    assert 0 < curve(reply["figures"]["series"], "Prey")[0][-1] < 100


def test_both_methods_state_their_largest_difference(library):
    # RK4 with h = 1 ends at 54.5647 where exp(4) is 54.5982.
    reply = ask(library, state={"scenario": "no-interaction", "method": "both"})
    assert "differ by at most 0.033 (Prey at t = 10)" in text_of(reply["regions"]["headline"])


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        ("alpha*x - (x - 1)", "αx−(x−1)"),
        ("2*3*(x + 1)", "2·3(x+1)"),
        ("-x*x + x*-x", "−xx+x(−x)"),
        ("(-x)^2", "(−x)2"),
        ("(x + 1)*x*x", "(x+1)xx"),
    ],
)
def test_typesetting_keeps_the_meaning(expression, shown):
    assert text_of(typeset(popdash.parse_model(f"x' = {expression}").equations)).replace(" ", "") == f"x′={shown}"
