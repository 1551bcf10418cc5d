"""The page says when a time limit cut an answer short, and only then.

A budget is either zero or endless here, so nothing depends on the speed of the machine. A run looks at the clock
only every few thousand steps, which is why these runs are long.
"""

import math

import numpy as np
import orjson
import pytest

from popdash.page import budgets
from popdash.page.link import open_values
from popdash.page.outcome_map import map_piece
from popdash.page.pins import pinned_runs
from tests.support import ask, text_of

LONG = {"t_end": 3000}
MANY_STEPS = {"method": "rk4", "step": 0.001, "t_end": 50}
CHAOS = {"model": "food-chain", "scenario": "chaos"}
COUNTS = {"tab": "data", "data": "hare-lynx"}
BIFURCATION = {"tab": "bifurcation", "model": "rosenzweig-macarthur"}


@pytest.fixture(autouse=True)
def no_time_for(monkeypatch):
    """Lifts every limit on time, and gives a function that sets one to zero."""
    for name in vars(budgets).copy():
        if name.endswith("_SECONDS") and "PIECE" not in name:
            monkeypatch.setattr(budgets, name, math.inf)
    return lambda name: monkeypatch.setattr(budgets, f"{name}_SECONDS", 0)


@pytest.mark.parametrize(
    ("budget", "state", "region", "words"),
    [
        ("RUN", MANY_STEPS, "verdict", "cut this run or its check short"),
        ("VERDICT", LONG, "verdict", "cut this run or its check short"),
        ("SENTENCE", CHAOS, "headline", "cut the look ahead short"),
        ("FIX", {"method": "euler", "step": 0.1}, "headline", "cut the search for a fix short"),
        ("REFERENCE", {"tab": "accuracy", "t_end": 300}, "basis", "cut some of the runs short"),
        ("METHOD", {"tab": "accuracy", **MANY_STEPS}, "basis", "cut some of the runs short"),
        ("REQUEST", {"tab": "accuracy", "t_end": 1}, "halving", "left no room for a table"),
        ("DIAGRAM", BIFURCATION, "points", "cut the diagram short"),
        ("DIAGRAM", BIFURCATION, "points", "was found in the time allowed"),
        ("DOTS", BIFURCATION, "points", "left out some of the dots"),
        ("EXPONENT", BIFURCATION, "lyapunov", "The time limit"),
        ("RUN", COUNTS | MANY_STEPS, "counts", "cut the run short"),
        ("GOALS", {"lesson": "step-size", "guess": 1, **MANY_STEPS}, "lesson", "cut this check short"),
    ],
)
def test_a_region_says_so(library, no_time_for, budget, state, region, words):
    assert words not in text_of(ask(library, state=state)["regions"][region])
    no_time_for(budget)
    assert words in text_of(ask(library, state=state)["regions"][region])


def test_further_orbits_say_so(library, no_time_for):
    def note():
        return ask(library, state={"t_end": 300, "orbits": "10,10"})["figures"]["phase"]["layout"]["meta"]["note"]

    assert note() == "Click anywhere to launch another orbit."
    no_time_for("ORBIT")
    assert note() == "The time limit cut some orbits short."


def test_a_pin_first_solved_with_no_time_left_is_right_the_next_time(library, no_time_for, monkeypatch):
    state, _ = open_values({"equations": "x' = x/50; x(0) = 1", "pins": "method:rk4,step:0.001,t_end:50"}, library)
    no_time_for("PIN")
    [hurried] = pinned_runs(state)
    [(times, _)] = hurried.curves
    assert "cut short by the time limit" in hurried.label and times[-1] < 50

    monkeypatch.setattr(budgets, "PIN_SECONDS", math.inf)
    [whole] = pinned_runs(state)
    [(times, levels)] = whole.curves
    assert whole.label == "A: RK4, h = 0.001"
    assert times[-1] == 50 and levels[-1] == pytest.approx(math.e)

    no_time_for("PIN")  # the whole run is kept, and needs no more time
    assert pinned_runs(state)[0].label == whole.label


@pytest.mark.parametrize(
    ("kind", "budget", "state", "words"),
    [("csv", "EXPORT", MANY_STEPS, "cut this run"), ("py", "REQUEST", LONG, "cut the choice of solver")],
)
def test_an_export_says_so(library, no_time_for, kind, budget, state, words):
    assert ask(library, "export", state=state, kind=kind)["remark"] == ""
    no_time_for(budget)
    assert words in ask(library, "export", state=state, kind=kind)["remark"]


def test_map_cells_that_ran_out_of_time_are_told_from_unknown_ones(library, no_time_for):
    # Chaos is not decided at the first look. Only the last cell is left to do.
    values = {"model": "food-chain", "map": "d2", "from.b1": 2.99, "to.b1": 3, "from.d2": 0.0099, "to.d2": 0.01}
    job = {"cells": "0001" * 9999}
    title = "Unknown within the time limit"
    assert title not in map_piece(open_values(values, library)[0], job).titles.values()
    no_time_for("REQUEST")
    assert (
        title
        in orjson.dumps(
            ask(library, "map", state=values, job=job)["figures"]["map"], default=np.ndarray.tolist
        ).decode()
    )


def test_a_fit_remembers_that_its_search_was_cut_short(library, no_time_for):
    def report(job):
        finished = job | {"attempts": 30}
        return text_of(ask(library, "fit", state=COUNTS, job=finished)["regions"]["fit"])

    words = "the time limit cut it short"
    assert words not in report(ask(library, "fit", state=COUNTS, job={})["job"])
    no_time_for("FIT_ATTEMPT")
    assert words in report(ask(library, "fit", state=COUNTS, job={})["job"])
