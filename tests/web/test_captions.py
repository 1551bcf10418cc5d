"""An exported figure says what it shows and how far to believe it, and can be made light."""

import json
import re

import pytest

import popdash
from popdash.figures.style import light_colours, translucent
from tests.support import ask

HARES = {"model": "lotka-volterra", "data": "hare-lynx", "tab": "data"}


def joined(lines):
    return " ".join(lines).replace("\u00a0", " ")


def caption(library, state):
    return joined(ask(library, "picture", state=state)["caption"])


def test_a_false_spiral_is_called_wrong(library):
    words = caption(library, {"method": "euler", "step": 0.05, "p.alpha": 1.25})
    run = popdash.simulate(popdash.get_model("lotka-volterra"), {"alpha": 1.25}, method="euler", step=0.05)
    wrong = f"Wrong after t = {popdash.check(run).trusted_until:.3g}"
    for part in ("Lotka-Volterra", "alpha = 1.25", "x(0) = 20", "Euler with step 0.05", wrong):
        assert part in words


@pytest.mark.parametrize(
    ("state", "verdicts"),
    [
        ({"method": "both"}, 2),
        ({"tab": "accuracy", "compare": "euler,rk4,rk45"}, 3),
        ({"tab": "bifurcation"}, 1),
        (HARES, 1),
    ],
)
def test_every_tab_has_a_verdict_for_each_method(library, state, verdicts):
    words = caption(library, state)
    assert words.count("Method: ") == words.count("Verdict: ") == verdicts


def test_a_model_of_ones_own_is_spelled_out_as_text(library):
    words = caption(library, {"file": 'title = "<b>Mine</b>"\nequations = "x\' = -k*x; k = 2"'})
    assert "&lt;b&gt;Mine" in words and "x' = -k*x" in words and "k = 2" in words


def test_a_fit_is_captioned_with_the_fitted_values(library):
    state = {**HARES, "free": "alpha"}
    reply = ask(library, "fit", state=state)
    while reply["job"]:
        reply = ask(library, "fit", state=state, job=reply["job"])
    words = joined(reply["figures"]["fit"]["layout"]["meta"]["caption"])
    assert float(re.search(r"alpha = ([\d.]+)", words)[1]) == pytest.approx(reply["fitted"]["p.alpha"], rel=1e-3)


@pytest.mark.parametrize(
    "state", [{"method": "euler", "step": 0.05}, {"model": "scavenger"}, {"tab": "bifurcation"}, HARES]
)
def test_swapping_colours_makes_the_dark_figure_the_light_one(library, state):
    def colours(text):
        return set(re.findall(r"#[0-9a-f]{6}|rgba\(.*?\)", text))

    dark, light = (json.dumps(ask(library, state=state, screen={"dark": dark})["figures"]) for dark in (True, False))
    for old, new in light_colours().items():
        dark = dark.replace(old, new).replace(translucent(old, 1)[:-2], translucent(new, 1)[:-2])
    assert colours(dark) == colours(light) != set()
