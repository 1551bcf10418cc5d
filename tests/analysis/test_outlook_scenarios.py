"""The ecology: what each scenario shows, and that the sentence says so."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popdash.analysis.outlook.outlook import outlook_of
from tests.support import SCENARIOS, problem_of, scipy_solution


def sentence(name, **changes):
    return outlook_of(problem_of(name, **changes)).message


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("classic", (7.5099624, 6.8424302, 166.40716)),
        ("hare-lynx", (18.266042, 43.227723, 80.634098)),
        ("boom-and-bust", (17.821012, 0.00092546847, 42.985190)),
    ],
)
def test_cycles_match_their_computed_values(name, expected):
    cycle = outlook_of(problem_of(f"lotka-volterra/{name}")).futures["x"]
    np.testing.assert_allclose([cycle.period, cycle.low, cycle.high], expected, rtol=1e-5)


def test_the_published_cycle_of_pp2():
    text = "u' = 3u (1 - u) - u v - p (1 - exp(-5u)); v' = 3 u v - v; p = 0.680756; u(0) = 0.4, v(0) = 0.33"
    cycle = outlook_of(problem_of(text)).futures["u"]
    assert cycle.period == pytest.approx(11.6162, rel=1e-5)

    def rates(t, state):
        u, v = state
        return [3 * u * (1 - u) - u * v - 0.680756 * (1 - np.exp(-5 * u)), 3 * u * v - v]

    # AUTO prints 0.470661, which is 7e-5 below the peak that SciPy finds.
    peak = scipy_solution(rates, [0.4, 0.33], 2000)(np.linspace(1988, 2000, 20_000))[:, 0].max()
    assert cycle.high == pytest.approx(peak, rel=1e-6) and peak == pytest.approx(0.470661, rel=1e-4)


@settings(max_examples=15)
@given(st.floats(0.2, 3), st.floats(0.2, 3))
def test_small_cycles_have_the_formulas_period_and_average(alpha, gamma):
    centre = np.array([gamma / 0.02, alpha / 0.01])
    problem = problem_of("lotka-volterra", params={"alpha": alpha, "gamma": gamma})
    assert outlook_of(problem.starting_at(centre * [1.01, 1])).period == pytest.approx(
        2 * np.pi / np.sqrt(alpha * gamma), rel=1e-4
    )
    np.testing.assert_allclose(list(outlook_of(problem).averages.values()), centre, rtol=1e-5)


def test_each_double_scenario_changes_the_control_as_named():
    control = problem_of("lotka-volterra/control")
    for names in (["alpha"], ["beta"], ["gamma"], ["delta"], ["alpha", "gamma"]):
        doubled = problem_of(f"lotka-volterra/double-{'-'.join(names)}")
        assert doubled.params == {name: value * (1 + (name in names)) for name, value in control.params.items()}
    assert outlook_of(doubled).period < outlook_of(control).period


@pytest.mark.parametrize(("g", "fate"), [(0.69, "grows"), (0.7, "cycles"), (0.71, "dies")])
def test_the_scavenger_lives_on_its_mean_growth_rate(g, fate):
    found = outlook_of(problem_of("scavenger", params={"g": g}))
    assert found.fates == {"x": "cycles", "y": "cycles", "z": fate}
    assert found.period == pytest.approx(18.266042, rel=1e-5)


@settings(max_examples=25)
@given(st.sampled_from([0.2, 0.4, 0.7, 1.3]), st.sampled_from([0.3, 0.5, 0.8, 1.5]), st.floats(0.5, 3))
def test_lower_break_even_wins_and_above_capacity_starves(first, second, growth):
    params = {"a": growth, "b": first * 0.5, "c": second * 0.6}
    fates = ["settles" if level == min(first, second, 1) else "dies" for level in (first, second)]
    assert list(outlook_of(problem_of("two-predators", params=params)).fates.values()) == ["settles", *fates]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("lotka-volterra/classic", "cycle with period 7.51: prey from 6.84 to 166"),
        ("lotka-volterra/no-interaction", "Prey will grow without bound; predators will die out."),
        ("logistic-prey/fox-rabbit", "Rabbits will settle at 50 and foxes at 25, in damped cycles."),
        ("logistic-prey/double-gamma", "Predators will fade ever more slowly"),
        ("logistic-prey/unit-capacity", "at 0.8 and predators at 0.55. This run is too short"),
        ("scavenger/coexistence", "Hares, lynx and vultures will cycle with period 18.3"),
        ("scavenger/over-hunting", "Vultures will die out"),
        ("scavenger/long-lived-predator", "Vultures will die out"),
        ("two-prey/fox-rabbit-turkey", "Foxes will settle at 84, rabbits at 16 and turkeys at 17"),
        ("two-predators/both-starve", "The first predator and the second predator will die out, with too little"),
        ("logistic-growth/over-harvest", "will be gone at t = 27.47"),  # 100 (atan(5) + atan(5)) / 10
        ("allee/below-threshold", "will die out"),
        ("competition/second-wins", "The second species will settle at 80"),
        ("rosenzweig-macarthur/enrichment", "will cycle"),
        ("seasonal/mild-seasons", "period 20"),
        ("food-chain/chaos", "chaotically"),
        ("may-leonard/taking-turns", "take turns"),
        ("four-competitors/chaos", "chaotically"),
        ("four-competitors/fragile", "will cycle"),
        ("sir/outbreak", "The susceptible will settle at 59.4"),
        ("x' = y; y' = (1 - x^2) y - x", "x and y will cycle with period 6.66: x from -2.01 to 2.01"),
        ("x' = y; y' = -x - y", "x will settle at 0 and y at 0, in damped cycles"),
        ("x' = v; v' = -9.81 - v/2", "x will fall without bound"),
        ("T' = -T/10", "T will fall towards 0"),
        ("x' = -x + heav(t - 1e6)", "x will settle at 1"),
        ("x' = x^2/100", "blow up at t = 100"),
        ("x' = x (x - 1)", "any nudge would change it"),
        ("x' = y; y' = -x - y/1e4", "x will settle at 0 and y at 0, in damped cycles. This run is too short"),
        ("x' = cos(t) + cos(sqrt(2) t)", "quasiperiodic"),
    ],
)
def test_the_sentence(name, words):
    assert words in sentence(name)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_gets_an_outcome(name):
    assert "unknown" not in outlook_of(problem_of(name)).fates.values()
