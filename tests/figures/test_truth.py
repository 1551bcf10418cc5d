"""A wrong run is drawn beside the true curve, on axes that suit the true one."""

import numpy as np
import pytest

import popdash
from popdash.figures.packing import unpacked
from tests.support import ask, curve, scipy_solution, simulate, text_of

LOGISTIC = "N' = N*(1 - N/100); N(0) = 10"
CIRCLE = "x' = y; y' = -x; x(0) = 1; y(0) = 0"
OVERFLOWING = {"model": "two-predators", "method": "rk4", "step": 3}


def names(figure):
    return [trace.get("meta") for trace in figure["data"]]


def test_the_true_curve_goes_on_where_the_run_overflows(library):
    reply = ask(library, state={"equations": LOGISTIC, "method": "euler", "step": 4, "t_end": 100})
    series, phase = reply["figures"]["series"], reply["figures"]["phase"]
    t, true = curve(series, "N, true")
    assert t[-1] == series["layout"]["xaxis"]["range"][1] == 100
    np.testing.assert_allclose(true, 100 / (1 + 9 * np.exp(-t)), rtol=1e-5)
    assert curve(series, "N")[1].min() < -1e100
    for bottom, top in (series["layout"]["yaxis"]["range"], phase["layout"]["xaxis"]["range"]):
        assert -60 < bottom <= 10 and 100 <= top < 200
    assert {"True orbit", "Not trusted"} <= set(names(phase))


def test_a_false_spiral_is_marked_from_where_it_is_five_percent_off(library):
    phase = ask(library, state={"equations": CIRCLE, "method": "euler", "step": 0.1, "t_end": 20})["figures"]["phase"]
    radii = np.hypot(*curve(phase, "True orbit"))  # with gaps, where a lap only retraces the first
    assert [np.nanmin(radii), np.nanmax(radii)] == pytest.approx([1, 1], rel=1e-5)
    trusted, untrusted = (np.hypot(*curve(phase, name)) for name in ("Orbit", "Not trusted"))
    assert trusted[-1] == pytest.approx(untrusted[0]) and 1.03 < trusted[-1] < 1.08
    # Each step of Euler's multiplies the radius by sqrt(1 + h²).
    assert untrusted[0] < np.nanmax(untrusted) <= 1.01**100 * (1 + 1e-6)


def test_an_accurate_run_stands_alone(library):
    figures = ask(library, state={"equations": LOGISTIC})["figures"]
    assert names(figures["series"]) == ["N"]
    assert set(names(figures["phase"])).isdisjoint({"True orbit", "Not trusted"})


def test_in_chaos_the_true_curve_ends_where_nobody_knows_it(library):
    def rates(t, state):
        x, y, z = state
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3]

    lorenz = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3; x(0) = 1; y(0) = 1; z(0) = 1"
    series = ask(library, state={"equations": lorenz, "t_end": 100})["figures"]["series"]
    t, x = curve(series, "x, true")
    assert 15 < t[-1] < 50 and "known only up to" in series["layout"]["meta"]["note"]
    assert np.abs(x - scipy_solution(rates, [1, 1, 1], t[-1], rtol=1e-13, atol=1e-13)(t)[:, 0]).max() < 1


def test_the_only_advice_is_the_proven_fix(library):
    reply = ask(library, state=OVERFLOWING)
    for region in ("headline", "verdict"):
        assert text_of(reply["regions"][region]).count("Use ") == 1
    words, button = reply["regions"]["headline"]
    assert "overflows" in text_of(words) and text_of(button).startswith("Use step")
    # A 3-D view is drawn in 32 bits.
    for trace in reply["figures"]["phase"]["data"]:
        assert not (np.abs(unpacked(trace["x"])) > 1e30).any()


def test_plot_draws_the_true_curve_too():
    run = simulate(CIRCLE, method="euler", step=0.1, t_end=20)
    figures = popdash.plot(run)
    assert [trace.name for trace in figures.series.data] == ["x", "y", "x, true", "y, true"]
    assert {"True orbit", "Not trusted"} <= {trace.name for trace in figures.phase.data}
    assert popdash.check(run).message.count("Use ") == 1


def test_a_plunge_does_not_squash_the_phase_line(library):
    state = {"equations": "N' = 0.1*N*(1 - N/1000) - 16; N(0) = 150", "t_end": 60}
    layout = ask(library, state=state)["figures"]["phase"]["layout"]
    assert -200 < layout["xaxis"]["range"][0] < 0
    # The rate is -16 at N = 0, and at most 9, at N = 500.
    bottom, top = layout["yaxis"]["range"]
    assert -60 < bottom < -16 and top < 20
