import ast
import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popdash.models.formats.toml_format import read_toml
from popdash.page.link import open_values, read_link, write_link
from tests.support import ask, text_of

# With K = 100 the prey settle at gamma/delta = 50, and the predators at alpha*(1 - 50/K)/beta = 50.
SETTLING = {"model": "logistic-prey", "p.K": 100, "p.alpha": 1, "p.beta": 0.01, "p.gamma": 1, "p.delta": 0.02}
NAMES = {"l.x": "mRNA", "l.y": "Red squirrel", "l.K": "Room", "amount_unit": "per ha", "time_unit": "years"}


def test_names_and_units_show_in_sentences_and_on_axes(library):
    reply = ask(library, "open", state=SETTLING | NAMES)
    assert "mRNA will settle at 50 per ha and Red squirrel at 50 per ha" in text_of(list(reply["regions"].values()))
    series, phase = (reply["figures"][name]["layout"] for name in ("series", "phase"))
    assert series["xaxis"]["title"]["text"] == "Time (years)"
    assert series["yaxis"]["title"]["text"].endswith("(per ha)")
    assert phase["yaxis"]["title"]["text"] == "Red squirrel (y), per ha"


def test_they_travel_in_the_saved_file(library):
    saved = read_toml(ask(library, "export", state=SETTLING | NAMES, kind="toml")["text"])
    assert (saved.called("y"), saved.label("K")) == ("Red squirrel", "Room")
    assert (saved.amount_unit, saved.time_unit) == ("per ha", "years")


def test_an_edit_keeps_the_names_of_the_symbols_that_remain(library):
    reply = ask(library, "apply", state=SETTLING | NAMES, text="x' = -x\nx(0) = 1")
    assert reply["notices"] == []
    assert NAMES.keys() & reply["state"].keys() == {"l.x", "amount_unit", "time_unit"}


def test_a_name_stays_text_in_a_table_and_a_script(library):
    state = {"l.x": '=1+1,"a"', "time_unit": "days\nimport this"}
    table = ask(library, "export", state=state, kind="csv")["text"]
    assert next(csv.reader(table.splitlines()))[:2] == ["t (days import this)", 'x: =1+1,"a"']
    named, plain = (ask(library, "export", state=each, kind="py")["text"] for each in (state, {}))
    assert "days import this" in named and ast.dump(ast.parse(named)) == ast.dump(ast.parse(plain))


@pytest.mark.parametrize(
    ("label", "cause"), [("x" * 41, "more than 40"), ("a\0", "control character"), ("Predators", "Two species")]
)
def test_a_name_that_cannot_be_used_is_dropped_with_its_cause(library, label, cause):
    state, [notice] = open_values({"l.x": label}, library)
    assert cause in notice and state.model.label("x") == "Prey"


@given(st.text(max_size=45), st.text(max_size=45))
def test_any_name_that_is_taken_survives_a_link(library, label, unit):
    state, _ = open_values({"l.x": label, "time_unit": unit}, library)
    reopened, notices = read_link(write_link(state), library)
    assert not notices and reopened.flat() == state.flat()


def test_an_empty_label_in_a_file_means_the_symbol(library):
    file = 'equations = "x\' = -x"\nspecies.x.label = ""\n[[scenarios]]\nid = "a"\nlabels.x = " "'
    reply = ask(library, "open", state={"file": file})
    assert "error" not in reply and reply["figures"]["series"]["data"][0]["meta"] == "x"


def test_an_axis_in_3d_has_no_entities_and_no_tags(library):
    reply = ask(library, "open", state={"model": "scavenger", "l.x": "Cats & dogs", "l.y": "<b>"})
    scene = reply["figures"]["phase"]["layout"]["scene"]
    assert [scene[key]["title"]["text"] for key in ("xaxis", "yaxis")] == ["Cats & dogs (x)", "<\u200bb> (y)"]
