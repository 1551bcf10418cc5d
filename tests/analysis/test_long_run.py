"""The ecology: what each scenario shows, and that the sentence says so."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popdash
from popdash.analysis.outlook.long_run import long_run
from popdash.analysis.outlook.meaning import meaning
from popdash.analysis.outlook.outcomes import MOTIONS, batch_of, outcomes, parameter_rows
from popdash.solvers.simulate import pose
from tests.support import SCENARIOS, scipy_solution


def problem_of(name, **changes):
    if "/" not in name or "=" in name:
        return pose(popdash.parse_model(name) if "=" in name else popdash.get_model(name), **changes)
    return popdash.get_scenario(name).simulate(**changes).problem


def sentence(name, **changes):
    problem = problem_of(name, **changes)
    return meaning(long_run(problem), problem)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("classic", (7.5099624, 6.8424302, 166.40716)),
        ("hare-lynx", (18.266042, 43.227723, 80.634098)),
        ("boom-and-bust", (17.821012, 0.00092546847, 42.985190)),
    ],
)
def test_cycles_match_their_computed_values(name, expected):
    cycle = long_run(problem_of(f"lotka-volterra/{name}")).cycle
    np.testing.assert_allclose([cycle.period, np.exp(cycle.lows[0]), np.exp(cycle.highs[0])], expected, rtol=1e-5)


def test_the_published_cycle_of_pp2():
    text = "u' = 3u (1 - u) - u v - p (1 - exp(-5u)); v' = 3 u v - v; p = 0.680756; u(0) = 0.4, v(0) = 0.33"
    cycle = long_run(problem_of(text)).cycle
    assert cycle.period == pytest.approx(11.6162, rel=1e-5)

    def rates(t, state):
        u, v = state
        return [3 * u * (1 - u) - u * v - 0.680756 * (1 - np.exp(-5 * u)), 3 * u * v - v]

    # AUTO prints 0.470661, which is 7e-5 below the peak that SciPy finds.
    peak = scipy_solution(rates, [0.4, 0.33], 2000)(np.linspace(1988, 2000, 20_000))[:, 0].max()
    assert cycle.highs[0] == pytest.approx(peak, rel=1e-6) and peak == pytest.approx(0.470661, rel=1e-4)


@settings(max_examples=15)
@given(st.floats(0.2, 3), st.floats(0.2, 3))
def test_small_cycles_have_the_formulas_period_and_average(alpha, gamma):
    centre = np.array([gamma / 0.02, alpha / 0.01])
    problem = problem_of("lotka-volterra", params={"alpha": alpha, "gamma": gamma})
    assert long_run(problem.starting_at(centre * [1.01, 1])).cycle.period == pytest.approx(
        2 * np.pi / np.sqrt(alpha * gamma), rel=1e-4
    )
    found = long_run(problem)
    np.testing.assert_allclose(
        found.run.at(np.arange(2000) / 2000 * found.cycle.period).mean(axis=0), centre, rtol=1e-5
    )


def test_each_double_scenario_changes_the_control_as_named():
    control = problem_of("lotka-volterra/control")
    for names in (["alpha"], ["beta"], ["gamma"], ["delta"], ["alpha", "gamma"]):
        doubled = problem_of(f"lotka-volterra/double-{'-'.join(names)}")
        assert doubled.params == {name: value * (1 + (name in names)) for name, value in control.params.items()}
    assert long_run(doubled).cycle.period < long_run(control).cycle.period


@pytest.mark.parametrize(("g", "fate"), [(0.69, "grows"), (0.7, "persists"), (0.71, "dies")])
def test_the_scavenger_lives_on_its_mean_growth_rate(g, fate):
    found = long_run(problem_of("scavenger", params={"g": g}))
    assert found.fates == ("persists", "persists", fate)
    assert found.cycle.drift[2] / found.cycle.period == pytest.approx(0.7 - g, abs=1e-6)
    assert found.cycle.period == pytest.approx(18.266042, rel=1e-5)


@settings(max_examples=25)
@given(st.sampled_from([0.2, 0.4, 0.7, 1.3]), st.sampled_from([0.3, 0.5, 0.8, 1.5]), st.floats(0.5, 3))
def test_lower_break_even_wins_and_above_capacity_starves(first, second, growth):
    params = {"a": growth, "b": first * 0.5, "c": second * 0.6}
    fates = ["persists" if level == min(first, second, 1) else "dies" for level in (first, second)]
    assert long_run(problem_of("two-predators", params=params)).fates == ("persists", *fates)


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
        ("logistic-growth/over-harvest", "will be gone at t = 27.5"),  # 100 (atan(5) + atan(5)) / 10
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
        ("x' = -x + heav(t - 1e6)", "the rates may change later"),
        ("x' = x^2/100", "blow up at t = 100"),
        ("x' = x (x - 1)", "any nudge would upset"),
        ("x' = y; y' = -x - y/1e4", "too short to know"),
        ("x' = cos(t) + cos(sqrt(2) t)", "too short to know"),
    ],
)
def test_the_sentence(name, words):
    assert words in sentence(name)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_gets_an_outcome(name):
    assert "to know" not in sentence(name)


@pytest.mark.parametrize(
    ("name", "exponent", "within"),
    [
        ("four-competitors", 0.0203, 0.00203),
        ("food-chain", 0.007, 0.001),
        ("lotka-volterra", 0, 0.001),
        ("logistic-prey", -0.125, 0.001),
    ],
)
def test_lyapunov_exponents(name, exponent, within):
    found = popdash.lyapunov(popdash.get_model(name))
    assert abs(found.exponent - exponent) < found.uncertainty + 1e-4 < within
    assert found.chaotic == (exponent > 0)


def test_an_unbounded_orbit_has_no_exponent():
    with pytest.raises(popdash.PopdashError, match="without bound"):
        popdash.lyapunov(popdash.parse_model("x' = x + 1"))


def test_lanes_agree_with_scipy():
    problem, alphas = problem_of("lotka-volterra"), np.linspace(0.5, 2, 11)
    batch = batch_of(problem, parameter_rows(problem, {"alpha": alphas}), 15, rtol=1e-9)
    for alpha, final in zip(alphas, np.exp(batch.final), strict=True):
        truth = scipy_solution(lambda t, s, a=alpha: [s[0] * (a - 0.01 * s[1]), s[1] * (0.02 * s[0] - 1)], [20, 20], 15)
        np.testing.assert_allclose(final, truth([15])[0], rtol=1e-6)


def test_the_map_follows_the_formulas_for_invasion_and_for_cycles():
    problem = problem_of("rosenzweig-macarthur")
    capacity, death = (grid.ravel() for grid in np.meshgrid(np.linspace(0.01, 0.3, 30), np.linspace(0.02, 0.15, 30)))
    found = outcomes(problem, parameter_rows(problem, {"K": capacity, "m": death}))
    break_even = death / (5 * (0.5 - 3 * death))
    motions = np.array(MOTIONS)[found.motions]
    decided = motions != "undecided"
    assert decided.mean() > 0.97
    assert (found.persists[:, 1] == (capacity > break_even))[decided].all()
    assert (motions == np.where(capacity > 2 * break_even + 1 / 15, "cycling", "steady"))[decided].all()


def test_the_map_tells_chaos_from_cycles():
    problem = problem_of("food-chain")
    found = outcomes(problem, parameter_rows(problem, {"b1": np.array([2, 2.2, 3])}))
    assert [MOTIONS[motion] for motion in found.motions] == ["steady", "cycling", "chaotic"]
