from hypothesis import given
from hypothesis import strategies as st

from popdash.models.editing import draft_with_values
from tests.support import ask

THEN = {"p.r": 1, "p.K": 10, "s.x": 5}
NOW = {"equations": "x' = r*x*(1 - x/K)\nr = 1, K = 10\nx(0) = 5", "p.r": 2.5, "s.x": 7}


def test_a_draft_with_mistakes_takes_newer_values_and_keeps_its_own(library):
    draft = "x' = r*x*(1 - ?\nr = 1, K = 99  # mine\nx(0) = 5\n"
    reply = ask(library, "text", state=NOW, draft=draft, values=THEN)
    assert reply["draft"] == "x' = r*x*(1 - ?\nr = 2.5, K = 99  # mine\nx(0) = 7\n"


def test_a_draft_with_no_record_of_its_values_dates_from_the_scenarios(library):
    assert ask(library, "text", state=NOW, draft="r = 1, K = 99")["draft"] == "r = 2.5, K = 99"


def test_a_parameter_that_became_a_formula_stays_one(library):
    assert ask(library, "text", state=NOW, draft="r = sin(t)", values=THEN)["draft"] == "r = sin(t)"


@given(st.text("rx(0)=',;1.e-+ #\n\té²\\", max_size=40))
def test_any_draft_keeps_its_lines(draft):
    assert draft_with_values(draft, {}, {}) == draft
    assert draft_with_values(draft, {"r": 2}, {"x": 3}).count("\n") == draft.count("\n")
