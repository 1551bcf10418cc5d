"""Each fate against theory, in the library and on the page, and no claim where there is no evidence."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import brentq

import popdash
from benchmarks.outlook import trial
from popdash.analysis.outlook.outlook import outlook_of
from popdash.models.formats.toml_format import read_toml
from popdash.models.formats.toml_writer import write_toml
from tests.support import ask, problem_of, simulate, text_of

MAY_LEONARD = popdash.get_model("may-leonard").text
FOOD_CHAIN = popdash.get_model("food-chain").text
BYSTANDER = "\nw' = w*(1 - w); w(0) = 0.3"
SIS = "S' = g*I - b*S*I/1000; I' = b*S*I/1000 - g*I; g = 0.1, S(0) = 999, I(0) = 1"
ENDEMIC = """S' = mu*(N - S) - b*S*I/N; I' = b*S*I/N - (g + mu)*I; R' = g*I - mu*R
    N = 1e6, b = 0.5, g = 0.2, mu = 4e-5, S(0) = 999999, I(0) = 1, R(0) = 0"""
SEASONAL_SEIR = """S' = 0.02 - b*S*I - 0.02*S; E' = b*S*I - 35.86*E; I' = 35.84*E - 100.02*I
    b = b0*(1 + 0.1*cos(2*pi*t)); S(0) = 0.06, E(0) = 0.001, I(0) = 0.001"""
ROBERTSON = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; a(0) = 1, b(0) = 0, c(0) = 0"
GAME = "x' = x*(fx-f); y' = y*(fy-f); fx = -x-3*y; fy = -2*y; f = x*fx+y*fy; x(0)=0.5, y(0)=0.5"
FOUNDERS = "x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x); x(0) = 0.1"
HARDY_WEINBERG = """a' = (a + h/2)^2 - a; h' = 2*(a + h/2)*(b + h/2) - h; b' = (b + h/2)^2 - b
    a(0) = 0.3, h(0) = 0, b(0) = 0.7"""
SPITEFUL_GAME = """x' = x*(y - 2*z - f); y' = y*(z - 2*x - f); z' = z*(x - 2*y - f); f = -(x*y + y*z + z*x)
    x(0) = 0.5, y(0) = 0.3, z(0) = 0.2"""
SEASONAL_SIR = """S' = 0.1 - b*S*I - 0.1*S; I' = b*S*I - I; R' = 0.9*I - 0.1*R; b = 0.8*(1 + 0.5*sin(t))
    S(0) = 0.9, I(0) = 0.1, R(0) = 0"""
ESCAPED = brentq(lambda S: np.log(S / 999) + 0.003 * (1000 - S), 1, 500)

# A model, changes to it, each species' fate or else its level, and words that the sentence must have.
CLAIMS = [
    # Starts on an equilibrium, a symmetry or another invariant set.
    ("lotka-volterra", {"s.x": 50, "s.y": 100}, [50, 100], "stay at 50 and predators at 100. Any nudge would start a"),
    ("allee", {"p.A": 22}, [22], "will stay at 22. This balance is unstable: any nudge"),
    ("logistic-growth", {"p.H": 25, "s.x": 50}, [50], "stay at 50. But after any nudge down, the stock would die out"),
    ("may-leonard", {"p.a": 1.3}, [1 / 2.3, 1 / 2.3, "dies"], "rock and scissors stay exactly in step: any nudge"),
    ("x' = x*(1 - x - 2*y); y' = y*(1 - y - 3*x); x(0) = 0.1, y(0) = 0.2", {}, [0.2, 0.4], "in step"),
    ("logistic-prey", {"s.y": 0}, [100, "absent"], "will stay at 0, though a few would spread"),
    ("v' = 1-v+w; w' = v-w-1; v(0)=1, w(0)=0", {}, [1, 0], "v will stay at 1"),
    (GAME, {"t_end": 2}, ["dies", 1], "y will settle at 1. x will fall towards 0. x + y = 1 holds"),
    ("sir", {"s.I": 0}, [999, "absent", "absent"], "though the infected would spread from a few"),
    ("lotka-volterra", {"s.x": 0, "s.y": 0}, ["absent"] * 2, "though prey would spread from a few"),
    ("x' = x*(1-x)*(2*y-1); y' = y*(1-y)*(2*x-1); x(0)=0.3, y(0)=0.7", {}, [0.5, 0.5], "any nudge off that would"),
    (HARDY_WEINBERG, {"t_end": 5}, [0.09, 0.42, 0.49], "a + h + b = 1 holds"),
    # Far from where they are going, or slow.
    ("B' = 10 - B; B(0) = 1e9", {"t_end": 30}, [10], "settle at 10"),
    ("N' = N*(1 - N/100) - 20; N(0) = 1e5", {}, [50 + 500**0.5], "settle at 72.4"),
    ("p' = 1e-6*(1 - p) - 1e-6*p; p(0) = 1e-6", {"t_end": 100}, [0.5], "settle at 0.5. This run is too short"),
    ("N' = 0.0005*N*(1 - N/1e14); N(0) = 1", {"t_end": 60}, [1e14], "settle at 1e14"),
    ("G' = G*(1 + 0.5*sin(2*pi*t) - G); W' = 0.0005*W*(1 - W/100); W(0)=150", {}, ["cycles", 100], "period 1,"),
    ("logistic-prey", {"p.K": 5600, "p.gamma": 1.3}, [130, 50 * (1 - 130 / 5600)], "in damped cycles"),
    ("logistic-prey", {"p.K": 1e12}, [50, 50], "in damped cycles"),
    (ENDEMIC, {}, [400_080, 599_920 * 4e-5 / 0.20004, 599_920 * 0.2 / 0.20004], "I at 120"),
    ("x' = y; y' = 0.001*(1 - x^2)*y - x; x(0) = 0.5, y(0) = 0", {}, ["cycles"] * 2, "period 6.28: x from -2 to 2"),
    ("x' = y; y' = 1000*(1 - x^2)*y - x; x(0) = 2, y(0) = 0", {"t_end": 1}, ["cycles"] * 2, "period 1,610: x from -2"),
    # Exact ties, and lines of equilibria.
    ("x' = -x^3", {}, ["dies"], "ever more slowly"),
    (ROBERTSON, {"method": "stiff"}, ["dies", "dies", 1], "c will settle at 1"),
    (SIS, {"p.b": 0.1}, [1000, "dies"], "ever more slowly"),
    (SIS, {"p.b": 0.3}, [1000 / 3, 2000 / 3], "I at 667"),
    ("logistic-growth", {"p.H": 25, "s.x": 80}, [50], "tipping point"),
    ("sir", {}, [ESCAPED, "dies", 1000 - ESCAPED], "outbreak will end, after a peak of 301 at t = 38.4"),
    ("sir", {}, [ESCAPED, "dies", 1000 - ESCAPED], "In all, 940 will catch the disease"),
    ("x' = x*(1-x); y' = y*(x-1-y); x(0)=0.1, y(0)=1e-6", {}, [1, "dies"], "ever more slowly"),
    ("S' = 0.0025 - 4*S*I - 0.01*S; I' = 4*S*I - I; S(0)=0.9, I(0)=0.01", {}, [0.25, "dies"], "ever more slowly"),
    # Rates that change with time.
    ("A' = -(1 + 0.5*sin(t))*A; B' = (1 + 0.5*sin(t))*A; B(0) = 0", {}, ["dies", 1], "B will settle at 1"),
    (SEASONAL_SIR, {}, [1, "dies", "dies"], "S will settle at 1"),
    ("N' = N*(1 - N/100) - 0.001*t*N", {}, ["dies"], "fall towards 0"),
    ("x' = x*(1-y) - 1.5*heav(t-100)*x; y' = y*(x-1); x(0)=2", {"t_end": 30}, ["dies"] * 2, "x and y will fall"),
    ("x' = x*exp(-t)", {}, [np.e], "settle at 2.72"),
    ("x' = x*(-1 + 2*heav(t - 1000) - x)", {}, [1], "settle at 1"),
    ("p' = 0.5*sin(2*pi*t/300)*p*(1-p); p(0) = 0.5", {"t_end": 300}, ["cycles"], "period 300, from 0.5 to 1"),
    ("x' = x*(1 + 0.3*sin(t) + 0.3*sin(sqrt(2)*t) - x)", {}, ["quasiperiodic"], "never quite repeat"),
    (SEASONAL_SEIR, {"p.b0": 1800}, ["cycles"] * 3, "period 2:"),  # measles every second year
    (SEASONAL_SEIR, {"p.b0": 80}, [1, "dies", "dies"], "S will settle at 1"),
    ("x' = 4*t^3", {}, ["grows"], "grow without bound"),
    # Saddles are not chaos, and a bystander shares in neither.
    ("may-leonard", {"p.b": 1.5}, ["turns"] * 3, "take turns"),
    (MAY_LEONARD + BYSTANDER, {}, ["turns"] * 3 + [1], "x, y and z will take turns"),
    (FOOD_CHAIN + BYSTANDER, {}, ["chaotic"] * 3 + [1], "x, y and z will fluctuate chaotically"),
    (FOOD_CHAIN + "\nv' = v*(x - 2)\nc' = x", {}, ["chaotic"] * 3 + ["dies", "grows"], "c will grow"),
    (SPITEFUL_GAME, {}, ["turns"] * 3, "take turns"),
    # Growth.
    ("x' = 1 - x + y; y' = x - y; y(0) = 2", {}, ["grows"] * 2, "x and y will grow"),
    ("R' = -B/2; B' = -R/2; R(0) = 100, B(0) = 80", {}, ["grows"] * 2, "B will pass 0 at t = 2.197"),  # 2 atanh(0.8)
    ("J' = 2*A - J; A' = 0.5*J - 0.3*A", {}, ["grows"] * 2, "J and A will grow without bound"),
    ("x' = x - 2*x*y/(1 + x); y' = x*y/(1 + x) - 0.3*y", {"t_end": 5}, ["grows"] * 2, "without bound"),
    ("x' = y; y' = -x + y/1e4", {}, ["grows"] * 2, "ever more widely"),
    ("x' = x*(1 - x + 2*y); y' = y*(1 - y + 2*x)", {"t_end": 0.1}, ["grows"] * 2, "blow up at t = 0.69315"),
    # Zero in a finite time.
    ("N' = 0.1*N*(1 - N/1000) - 16; N(0) = 150", {"t_end": 25}, ["dies"], "N will reach 0 at t = 19.64"),
    ("logistic-growth", {"p.H": 36, "s.x": 0}, ["dies"], "gone from the start"),
    ("x' = x*(1-x) - sqrt(x)*y; y' = -0.3*y + 0.8*sqrt(x)*y; x(0)=0.5, y(0)=0.5", {}, ["dies"] * 2, "0 at t = 3.952"),
    ("N' = -0.1*N - 2; N(0) = 50", {}, [-20], "N will pass 0 at t = 12.53"),  # 10 ln 3.5
    ("N' = -2*heav(N); N(0) = 5", {}, ["dies"], "N will reach 0 at t = 2.5"),
    # No evidence, and so no claim.
    ("four-competitors", {"p.a44": 0}, ["unknown"] * 4, "ever longer spells near extinction"),
    ("food-chain", {"p.d1": 0}, ["unknown"] * 3, "ever longer spells near extinction"),
    (FOUNDERS + ", y(0) = 0.1000000000001", {"t_end": 10}, ["unknown"] * 2, "knife edge"),
    ("x' = x*(-1 + 0.0005*t - x)", {}, ["unknown"], "still changing with time at t = 20,000"),
    ("x' = y; y' = -x - 1e-12*y^3", {}, ["unknown"] * 2, "no lasting pattern"),
    ("x' = 1/(2 - x)", {"t_end": 0.1}, ["unknown"], "At t = 0.5 the rates become infinite"),
]
every_claim = pytest.mark.parametrize(("model", "changes", "expected", "words"), CLAIMS, ids=range(len(CLAIMS)))


@every_claim
def test_a_claim_in_the_library(model, changes, expected, words):
    params, start = ({key[2:]: value for key, value in changes.items() if key[:2] == kind} for kind in ("p.", "s."))
    found = outlook_of(problem_of(model, params=params, start=start, t_end=changes.get("t_end")))
    assert list(found.fates.values()) == [each if isinstance(each, str) else "settles" for each in expected]
    for name, level in zip(found.fates, expected, strict=True):
        assert isinstance(level, str) or found.levels[name] == pytest.approx(level, rel=1e-6)
    assert words in found.message


@every_claim
def test_a_claim_on_the_page(library, model, changes, expected, words):
    reply = ask(library, state={"equations" if "=" in model else "model": model, **changes})
    assert words in text_of(reply["regions"]["headline"])


@pytest.mark.parametrize(
    ("text", "true"),
    [
        ("x' = x*(1 - x + y); y' = y*(1 - y + x); y(0) = 2", ["grows", "grows"]),  # (ln xy)' = 2
        ("x' = x*(1 - x + y); y' = y*(1 - y + x)", ["grows", "grows"]),
        ("x' = x*(1 - x); y' = y*(x - 1 - y); x(0) = 0.1, y(0) = 1e-40", ["settles", "dies"]),
        ("x' = x*(1 - x - y); y' = y*(1 - x - 1.5*y); x(0) = 0.1, y(0) = 1e-12", ["settles", "dies"]),
    ],
)
def test_a_term_lost_in_round_off_makes_no_equilibrium_and_no_cycle(text, true):
    fates = outlook_of(problem_of(text)).fates.values()
    assert all(fate in (right, "unknown") for fate, right in zip(fates, true, strict=True))


def test_a_fatal_disease_that_outlives_its_hosts_ends_with_all_of_them_dead():
    text = """S' = -3*S*I/(S+I+R) + 0.1*R; I' = 3*S*I/(S+I+R) - 1.1*I; R' = I - 0.1*R; D' = 0.1*I
        S(0) = 990, I(0) = 10, R(0) = 0, D(0) = 0"""
    assert outlook_of(problem_of(text)).levels == pytest.approx({"S": 0, "I": 0, "R": 0, "D": 1000})


def test_every_whole_allee_threshold_holds_its_own_start():
    for threshold in range(1, 100):
        found = outlook_of(problem_of("allee", params={"A": threshold}, start={"x": threshold}))
        assert found.levels == {"x": threshold}


def test_may_leonard_takes_turns_from_the_threshold_on():
    for b in np.linspace(1.21, 2, 20):
        assert set(outlook_of(problem_of("may-leonard", params={"b": b})).fates.values()) == {"turns"}


def test_the_public_outlook():
    found = popdash.outlook(popdash.get_scenario("scavenger/over-hunting").simulate(method="euler", step=0.01))
    assert found.fates == {"x": "cycles", "y": "cycles", "z": "dies"} and found.levels == {"z": 0}
    params = popdash.get_scenario("scavenger/over-hunting").params
    centre = {"x": params["gamma"] / params["delta"], "y": params["alpha"] / params["beta"], "z": 0}
    assert found.averages == pytest.approx(centre) and f"period {found.period:.3g}" in found.message
    assert popdash.outlook(simulate("x' = -x")).period is None
    with pytest.raises(popdash.PopdashError, match="not a run"):
        popdash.outlook("run")


def test_an_outbreak_is_told_with_its_reproduction_number():
    assert outlook_of(problem_of("sir", params={"beta": 0.25})).message.endswith("R0 = 2.5.")


def test_a_cycle_has_the_multiplier_of_its_formula():
    # In polar form r' = 0.1 r (1 - r²) with a period of 2π, so a disturbance shrinks by exp(-0.2 * 2π) in a lap.
    text = "x' = 0.1*x*(1 - x^2 - y^2) - y; y' = 0.1*y*(1 - x^2 - y^2) + x"
    cycle = outlook_of(problem_of(text)).futures["x"]
    assert cycle.period == pytest.approx(2 * np.pi) and cycle.multipliers == pytest.approx([np.exp(-0.4 * np.pi)], 1e-4)


def test_two_oscillators_cycle_apart_and_are_quasiperiodic_together():
    found = outlook_of(problem_of("x' = y; y' = -x; u' = v; v' = -2*u; s' = x + u - s"))
    assert list(found.fates.values()) == ["cycles"] * 4 + ["quasiperiodic"] and found.period is None


def test_a_model_file_gives_the_words_and_keeps_them_when_saved():
    model = read_toml("""units = "density"
        equations = "V' = -V; W' = -W; C' = 1 - C"
        [species]
        V = { label = "Virus", ending = "the infection will clear" }
        W = { label = "Weeds" }
        C = { label = "T cells", called = "the T cells" }""")
    message = outlook_of(problem_of("V' = -V")._replace(model=model, start=model.start)).message
    assert message.startswith("The infection will clear, with no rise above its start. The T cells will stay at 1.")
    assert "Weeds will die out" in message
    saved = read_toml(write_toml(model))
    assert [saved.slider(name).words for name in "VWC"] == [model.slider(name).words for name in "VWC"]


def test_a_species_too_small_for_its_rate_to_show_is_not_at_rest():
    assert trial(3612).result == "right"  # the loser of two predators has fallen to 1e-319


def test_random_cases_in_random_units_agree_with_theory():
    trials = [trial(seed) for seed in range(400)]
    assert [each.detail for each in trials if each.result == "wrong"] == []
    assert Counter(each.result for each in trials)["unknown"] <= 0.02 * len(trials)
