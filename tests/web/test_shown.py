"""Shown helpers in the page's replies. Expected values come from x = exp(-t), or from the formula itself."""

import subprocess
import sys

import numpy as np
import pytest

import popdash
from popdash.models.loading import model_from_bytes
from popdash.page.link import open_values
from popdash.web.panels.controls import selectors
from tests.support import SCENARIOS, ask, curve, text_of

DECAY = "x' = -r*x; r = 1; x(0) = 1\n"


def view(library, helpers, on=(), screen=None, **state):
    switches = {f"helper:{name}": False for name in on}
    state = {"equations": DECAY + helpers, "t_end": 5, **state}
    return ask(library, state=state, screen={"hidden": switches, **(screen or {})})


@pytest.mark.parametrize(
    ("formula", "reading"),
    [
        ("log(2)/r", "= 0.6931"),
        ("r/(r - 1)", "is infinite"),
        ("log(r - 1)", "is infinite"),
        ("(r - 1)/(r - 1)", "is undefined"),
        ("sqrt(-r)", "is undefined"),
        ("exp(1000*r)", "is out of range"),
    ],
)
def test_a_constant_is_a_number_or_words_also_during_a_drag(library, formula, reading):
    reply = view(library, f"c = {formula}", screen={"dragging": True})
    assert text_of(reply["regions"]["constants"]).endswith(reading)


def test_a_curve_that_is_off_is_not_computed_and_leaves_the_axes_alone(library):
    plain, off = (view(library, text)["figures"]["series"] for text in ("", "big = 1000*x"))
    assert off["layout"]["yaxis"] == plain["layout"]["yaxis"]
    assert off["data"][1]["visible"] == "legendonly"
    assert len(curve(off, "big")[0]) == 0


@pytest.mark.parametrize("log", [0, 1])
@pytest.mark.parametrize("method", ["rk45", "rk4", "both"])
def test_a_curve_that_is_on_follows_its_formula_within_the_axes(library, log, method):
    figure = view(library, "big = 1000*x^2", on=["big"], log=log, method=method, step=0.01)["figures"]["series"]
    t, big = curve(figure, "big")
    assert (t[0], t[-1]) == (0, 5)
    np.testing.assert_allclose(big, 1000 * np.exp(-2 * t), rtol=1e-4)
    assert figure["layout"]["yaxis"]["range"][1] >= (3 if log else 1000)


def test_a_season_faster_than_the_steps_keeps_its_peaks_and_is_sampled_afresh_on_zooming(library):
    t, season = curve(view(library, "season = sin(100*pi*t)", on=["season"])["figures"]["series"], "season")
    assert np.count_nonzero(np.diff(season > 0.5)) == 2 * 250
    zoom = {"zoom": {"series": {"xaxis": [1, 1.1]}}}
    t, season = curve(view(library, "season = sin(100*pi*t)", ["season"], zoom)["figures"]["series"], "season")
    assert np.count_nonzero((t >= 1) & (t <= 1.1)) > 50
    np.testing.assert_allclose(season, np.sin(100 * np.pi * t), atol=1e-3)


@pytest.mark.parametrize(
    ("formula", "log", "remark"),
    [("sqrt(2 - t)", 0, "undefined or infinite"), ("1/heav(2 - t)", 0, "infinite"), ("2 - t", 1, "zero or negative")],
)
def test_a_curve_has_a_gap_and_a_remark_where_it_has_no_value(library, formula, log, remark):
    figure = view(library, f"h = {formula}", on=["h"], log=log)["figures"]["series"]
    t, h = curve(figure, "h")
    assert np.isfinite(h[t < 1.99]).all()
    assert np.isnan(h[t > 2.01]).all()
    assert remark in figure["layout"]["meta"]["note"]


def test_a_curve_with_no_value_at_all_leaves_the_species_drawn(library):
    figure = view(library, "h = sqrt(-x)", on=["h"])["figures"]["series"]
    assert curve(figure, "x")[1][0] == 1
    assert "h: no value to draw" in figure["layout"]["meta"]["summary"]


def test_a_large_helper_on_a_long_run_is_thinned_and_says_so(library):
    text = "h = " + "+".join(f"x*{k}" for k in range(1, 601))
    figure = view(library, text, on=["h"], method="rk4", step=1e-4)["figures"]["series"]
    t, h = curve(figure, "h")
    np.testing.assert_allclose(h, 600 * 601 / 2 * np.exp(-t), rtol=1e-5)
    assert "fewer points" in figure["layout"]["meta"]["note"]


def test_helpers_beyond_the_limit_are_owned_up_to(library):
    reply = view(library, "\n".join(f"c{k} = {k}*r; m{k} = {k}*x" for k in range(13)))
    assert len(reply["figures"]["series"]["data"]) == 1 + 12
    assert text_of(reply["regions"]["constants"]).count("Only the first 12") == 2


def test_the_exported_epidemic_runs_where_r0_is_infinite(library):
    script = ask(library, "export", state={"model": "sir", "p.gamma": 0}, kind="py")["text"]
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    # Nobody recovers, so all 1,000 end up infected.
    assert float(done.stdout.splitlines()[-1].split(",")[2]) == pytest.approx(1000)


def test_the_library_s_figure_holds_the_species_only():
    run = popdash.simulate(popdash.parse_model(DECAY + "big = 1000*x"))
    assert [trace.name for trace in popdash.plot(run).series.data] == ["x"]


@pytest.mark.parametrize("awkward", ["P.E.=x", "loss=loss", "X=x", "e=erf(x)", "five=5", "t=x", "exp=x", "y=", "y"])
def test_aux_lines_are_shown_and_an_awkward_one_stays_a_comment(awkward):
    text = f"x'=-loss\nloss=r*x\npar r=1\naux {awkward}\naux Twice = 2*X\n"
    model = model_from_bytes(text.encode(), "a.ode")
    assert list(model.equations.shown) == ["Twice"]
    assert model.params == {"r": 1}
    assert f"# aux {awkward}" in model.text


def test_every_scenario_opens_on_the_values_that_its_text_is_checked_against(library):
    for scenario in SCENARIOS:
        model, name = scenario.split("/")
        state, _ = open_values({"model": model, "scenario": name}, library)
        _, menu = selectors(state, library)
        assert menu.values == {key: value for key, value in state.flat().items() if key.startswith(("p.", "s."))}
