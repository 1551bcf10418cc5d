import numpy as np
import plotly.graph_objects as go
import pytest

import popdash
from popdash.figures.packing import packed, unpacked
from popdash.figures.phase import phase_figure
from popdash.figures.regions import stability_figure
from popdash.figures.sampling import sample
from popdash.figures.series import series_figure
from popdash.figures.space import Space
from popdash.figures.style import Look, as_text
from popdash.figures.thinning import thin_orbit
from popdash.solvers.ode.modes import modes_along
from tests.support import SCENARIOS, ask, curve, simulate

EXPLORE = {"series", "phase", "stability"}
LONG = "x' = 2x/3 - 4x y/3\ny' = x y - y"


@pytest.mark.parametrize("name", SCENARIOS)
def test_curves_stay_inside_their_axes(library, name):
    model, scenario = name.split("/")
    for log in (0, 1):
        figures = ask(library, state={"model": model, "scenario": scenario, "log": log}, screen={"webgl": False})[
            "figures"
        ]
        axis = figures["series"]["layout"]["yaxis"]
        traces = figures["series"]["data"]
        assert len(traces) >= len(popdash.get_model(model).species)
        drawn = np.concatenate([unpacked(trace["y"]) for trace in traces])
        drawn = drawn[np.isfinite(drawn)]
        assert drawn.size > 0
        heights = np.log10(drawn) if axis["type"] == "log" else drawn
        assert axis["range"][0] <= heights.min() and heights.max() <= axis["range"][1]


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({}, EXPLORE),
        ({"model": "scavenger", "method": "both"}, EXPLORE),
        ({"method": "stiff", "log": 1}, EXPLORE),
        ({"tab": "accuracy"}, {"overlay", "error", "order", "work", "steps", "regions", "drift"}),
        ({"model": "allee"}, EXPLORE),
        ({"tab": "bifurcation"}, {"diagram"}),
    ],
)
def test_plotly_accepts_every_property(library, state, expected):
    figures = ask(library, state=state)["figures"]
    assert set(figures) == expected
    for figure in figures.values():
        # Plotly refuses a property that it does not know.
        assert len(go.Figure(figure).data) == len(figure["data"]) > 0


def test_the_log_axis_holds_what_no_float_can():
    crash = series_figure(popdash.get_scenario("lotka-volterra/hare-crash").simulate(), Look(), log=True)
    assert curve(crash, "Hares")[1][-1] == pytest.approx(-891.806, abs=0.01)
    boom = popdash.get_scenario("scavenger/rates-swapped").simulate()
    assert curve(series_figure(boom, Look(), log=True), "Vultures")[1][-1] == pytest.approx(167.659, abs=0.01)
    assert curve(series_figure(boom, Look()), "Vultures")[1][-1] == pytest.approx(4.563e167, rel=1e-3)


def test_thinning_keeps_every_peak_and_trough():
    run = simulate("x' = cos(t)\nx(0) = 0", t_end=200 * np.pi, rtol=1e-9)
    t, x = curve(series_figure(run, Look()), "x")
    assert len(t) <= 1002
    for cycle in range(100):
        within = x[(t >= 2 * np.pi * cycle) & (t < 2 * np.pi * (cycle + 1))]
        assert within.max() > 0.999 and within.min() < -0.999


def test_zooming_in_brings_the_detail_back():
    run = simulate("x' = cos(t)\nx(0) = 0", t_end=1e4, rtol=1e-9)
    t, x = curve(series_figure(run, Look(), window=(5000, 5010)), "x")
    assert np.diff(t).max() < 0.1
    np.testing.assert_allclose(x, np.sin(t), atol=1e-4)


def test_a_long_orbit_is_one_smooth_closed_curve():
    samples = sample(run := simulate(LONG, t_end=4000), log=False)
    figure = phase_figure(Space.around(run.model, (0, 1), [samples.levels], False, Look()), samples)
    x, y = (np.convolve(values, [0.5, 0.5], "valid") for values in curve(figure, "Orbit"))
    # The middles of the drawn chords are on the true orbit too.
    assert np.nanmax(np.abs(x - np.log(x) + 4 * y / 3 - 2 / 3 * np.log(y) - 7 / 3)) < 2e-3
    assert not figure["layout"]["meta"]["note"]


def test_modes_are_step_times_eigenvalue_and_only_decay_is_blamed():
    run = simulate("x' = -3x\ny' = 2y\nz' = -z", method="rk4", step=1, t_end=4)
    figure = stability_figure(run.problem.method, modes_along(run), Look())
    assert [curve(figure, name)[0].tolist() for name in ("Unstable", "Growing mode", "hλ")] == [[-3], [2], [-1]]
    assert figure["layout"]["yaxis"]["scaleanchor"] == "x"


def test_labels_stay_text():
    assert as_text("<b>$x$ %{y} &") == "&lt;b&gt;&#36;x&#36; %&#123;y} &amp;"


def test_the_summary_names_the_equilibria_in_view(library):
    # Lotka-Volterra has a saddle at the origin and a centre inside its orbits.
    summary = ask(library, state={})["figures"]["phase"]["layout"]["meta"]["summary"]
    kinds = summary.partition("Equilibria in view: ")[2].removesuffix(".")
    assert sorted(kinds.split(" and ")) == ["centre", "saddle"]


def test_a_straight_orbit_is_thinned_to_its_ends():
    diagonal = np.linspace([0, 0], [1, 1], 1000)
    points, reached = thin_orbit(diagonal, (0, 1), [(0, 1), (0, 1)])
    assert points.tolist() == [[0, 0], [1, 1]]
    assert reached == 999


@pytest.mark.parametrize("values", [[1, 1 + 1e-12], [1e-200, 2e-200], [1e200, 2e200]])
def test_packing_keeps_what_32_bits_would_lose(values):
    assert unpacked(packed(values)).tolist() == values


def test_a_plunge_below_zero_does_not_flatten_what_came_before():
    with pytest.raises(popdash.SolverError) as failure:
        popdash.simulate(popdash.parse_model("N' = 0.1*N*(1 - N/1000) - 16; N(0) = 150"), t_end=50)
    bottom, top = series_figure(failure.value.partial, Look())["layout"]["yaxis"]["range"]
    assert -75 < bottom < 0 and 150 <= top < 225


def test_no_mark_is_red_beside_an_accurate_run(library):
    # Euler multiplies x by 1 - 3 at each step. That harms nothing if x is 0.
    def marks(start):
        state = {"equations": f"x' = -3x; y' = 1; x(0) = {start}", "method": "euler", "step": 1, "t_end": 4}
        return {trace["meta"] for trace in ask(library, state=state)["figures"]["stability"]["data"]}

    assert marks(0) - marks(1) == {"Outside, harmless"}
    assert marks(1) - marks(0) == {"Unstable"}


def test_the_link_can_hide_the_stability_figure(library):
    link = ask(library, state={"stability": 0})["link"]
    assert set(ask(library, "open", link=link)["figures"]) == {"series", "phase"}
