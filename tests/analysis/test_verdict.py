import math
import re

import numpy as np
import pytest

import popdash
from popdash.analysis.accuracy.fixes import find_fix
from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.solvers.ode.narrow import narrow_parts
from tests.support import REFERENCE, STIFF, ask, simulate, text_of

LORENZ = "x' = 10(y - x)\ny' = x(28 - z) - y\nz' = x y - 8z/3"
DEEP = "x' = x (0.1 - 0.02 y)\ny' = y (0.02 x - 0.4)\nx(0) = 100, y(0) = 50"
SPIRAL = "x' = x (0.8 - 0.3 y)\ny' = y (0.2 x - 0.85)\nx(0) = 2, y(0) = 2"
BLOW_UP = "x' = y - x\ny' = x y - y\nx(0) = 3, y(0) = 1"
MAY_LEONARD = """x' = x (1 - x - a y - b z); y' = y (1 - b x - y - a z); z' = z (1 - a x - b y - z)
    a = 0.8, b = 1.3, x(0) = 0.6, y(0) = 0.6, z(0) = 0.1"""
AT_REST = "v' = 1 - v + w; w' = v - w - 1; v(0) = 1, w(0) = 0"
NARROW_BUMP = "1000/(1 + ((x - 7.3)/0.001)^8)"


def mirror(coupling, y=0.1):
    there, back = coupling.format("y", "x"), coupling.format("x", "y")
    return f"x' = x*(1 - x) + 0.1*{there}; y' = y*(1 - y) + 0.1*{back}; x(0) = 0.1, y(0) = {y}"


def run_or_part(text, **options):
    try:
        return simulate(text, **options)
    except popdash.SolverError as error:
        return error.partial


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["id"])
def test_every_reference_scenario_is_accurate_as_it_opens(case):
    verdict = popdash.check(popdash.get_scenario(case["id"]).simulate())
    assert (verdict.level, verdict.trusted_until) == ("accurate", case["t_end"])


@pytest.mark.parametrize(("step", "level"), [(0.001, "accurate"), (0.1, "approximate"), (0.5, "wrong")])
def test_error_and_level_match_the_formula_for_euler(step, level):
    n = np.arange(round(5 / step) + 1)
    verdict = popdash.check(simulate("x' = -x", method="euler", step=step, t_end=5))
    assert verdict.level == level
    assert verdict.error == pytest.approx(np.abs((1 - step) ** n - np.exp(-step * n)).max(), rel=1e-6)


def test_trusted_until_is_the_last_step_within_five_percent():
    n = np.arange(51)
    first_bad = np.argmax((np.exp(n / 10) - 1.1**n) / np.exp(5) >= 0.05)
    verdict = popdash.check(simulate("x' = x", method="euler", step=0.1, t_end=5))
    assert verdict.trusted_until == pytest.approx((first_bad - 1) / 10)


CAUSES = [
    ("x' = 30(1 - x)\nx(0) = 2", {"method": "rk4", "step": 0.1, "t_end": 5}, "wrong", "outside RK4's stability region"),
    (SPIRAL, {"method": "euler", "step": 0.01, "t_end": 60}, "wrong", "orbit drifts"),
    (SPIRAL, {"method": "euler", "step": 0.1, "t_end": 100}, "wrong", "Euler drives x negative at t = 87.9"),
    (SPIRAL, {"method": "euler", "step": 0.1, "t_end": 200}, "wrong", "overflows at t = 129.3. The method is at fault"),
    (STIFF, {"method": "rk4", "step": 0.01, "t_end": 5}, "wrong", "problem is stiff"),
    (STIFF, {"t_end": 100, "max_steps": 50_000}, "unchecked", "problem is stiff"),
    (STIFF, {"t_end": 5}, "accurate", "problem is stiff"),
    (LORENZ, {"t_end": 100}, "wrong", "chaotic"),
    (LORENZ, {"t_end": 100, "rtol": 1e-13}, "unchecked", "chaotic"),
    (BLOW_UP, {"t_end": 100}, "unchecked", "blow up at t = 1.8454"),
    (BLOW_UP, {"t_end": 2, "method": "euler", "step": 0.1}, "unchecked", "blow up at t = 1.8454"),
    ("x' = 900 heav(t - 5.01) heav(5.02 - t)", {"method": "rk4", "step": 0.1}, "wrong", "short pulse"),
]


@pytest.mark.parametrize(("text", "options", "level", "words"), CAUSES)
def test_the_message_gives_the_cause(text, options, level, words):
    verdict = popdash.check(run_or_part(text, **options))
    assert verdict.level == level and words in verdict.message
    assert math.isnan(verdict.error) == (level == "unchecked")


@pytest.mark.parametrize(("text", "options"), [case[:2] for case in CAUSES])
def test_a_fix_is_found_and_works(text, options):
    measured = measure(run_or_part(text, **options))
    fix = find_fix(measured, verdict_of(measured).cause)
    assert popdash.check(simulate(text, **{**options, **fix.changes})).level == "accurate"


def test_deep_troughs_stay_positive():
    run = simulate(DEEP, t_end=140)
    assert popdash.check(run).level == "accurate"
    np.testing.assert_allclose(run.at(np.linspace(0, 140, 50_001)).min(axis=0), [0.127094, 1.59659e-7], rtol=1e-3)
    np.testing.assert_allclose(run.y[-1], [11.520674, 2.660094e-7], rtol=1e-3)
    assert popdash.check(simulate(DEEP, t_end=140, positive=False, rtol=1e-2, atol=1e-2)).level == "wrong"


def test_may_leonard_keeps_turning():
    run = simulate(MAY_LEONARD, t_end=3000)
    np.testing.assert_allclose(run.log10_at([3000])[0], [-113.1035, -11.53117, 0], atol=0.05)
    assert popdash.check(run).level in ("accurate", "approximate")
    tight = simulate(MAY_LEONARD, t_end=3000, rtol=1e-10)
    np.testing.assert_allclose(tight.log10_at([3000])[0], [-113.1035, -11.53117, 0], atol=1e-4)


def test_a_curve_that_is_right_only_on_a_linear_axis_says_so():
    verdict = popdash.check(popdash.get_scenario("lotka-volterra/hare-crash").simulate(method="rk4"))
    # RK4 is stuck at 1e-323, where the truth goes on to 1e-892.
    assert verdict.level == "accurate" and "Hares is off by up to 570 orders of magnitude" in verdict.message


@pytest.mark.parametrize(
    "name", ["lotka-volterra/hare-crash", "scavenger/rates-swapped", "scavenger/rates-swapped-collapse"]
)
def test_swapped_rates_are_right_but_not_biology(name):
    verdict = popdash.check(popdash.get_scenario(name).simulate())
    assert verdict.level == "accurate"
    assert re.search(r"Hares: fewer than one individual at t = 0\.[0-3]", verdict.message)
    assert ("Vultures: more than a trillion" in verdict.message) == name.startswith("scavenger")


@pytest.mark.parametrize(
    "name", ["lotka-volterra/boom-and-bust", "two-predators/both-starve", "two-prey/fox-rabbit-turkey"]
)
def test_only_counts_of_individuals_can_be_too_small(name):
    assert ("not biology" in popdash.check(popdash.get_scenario(name).simulate()).message) == name.startswith(
        "two-prey"
    )


def test_a_variable_that_is_meant_to_be_negative_is_no_fault():
    verdict = popdash.check(simulate("x' = y\ny' = (1 - x^2) y - x", method="rk4", step=0.01))
    assert verdict.level == "accurate" and "negative" not in verdict.message


def test_steps_that_miss_what_happens_between_them_are_pointed_out():
    run = simulate("x' = 20 sin(2 pi t)", method="rk4", step=1, t_end=10)
    assert "Between its steps" in popdash.check(run).message


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"equations": DEEP, "t_end": 140}, ["Accurate", "x from 0.127 to", "y from 1.6e-7 to"]),
        ({"model": "may-leonard", "scenario": "long-run"}, ["Accurate", "take turns"]),
        ({"equations": "x' = 2x/3 - 4x y/3; y' = x y - y", "t_end": 4000, "rtol": 1e-8}, ["Accurate", "will cycle"]),
        ({"equations": SPIRAL, "method": "euler", "step": 0.1, "t_end": 200}, ["Wrong", "87.9", "129.3", "at fault"]),
        ({"equations": BLOW_UP, "t_end": 100}, ["Stopped at t = 1.8454", "themselves blow up", "End at t = 1.8"]),
        ({"equations": STIFF, "t_end": 1000}, ["is stiff", "Use the stiff method"]),
        ({"equations": STIFF, "t_end": 100, "method": "stiff"}, ["Accurate", "x will settle at 0.3 and y at 1.4"]),
        (
            {"equations": f"x' = 1; y' = {NARROW_BUMP}; x(0) = 0", "t_end": 100},
            ["Wrong", "feature", "t = 7.3", "Use RK4 with step"],
        ),
        ({"equations": mirror("tanh({} - {})"), "t_end": 50}, ["Accurate"]),
        ({"equations": AT_REST, "t_end": 50}, ["Accurate"]),
    ],
)
def test_what_other_tools_got_wrong_is_right_on_the_page(library, state, words):
    regions = ask(library, state=state)["regions"]
    shown = text_of([regions["headline"], regions["verdict"]])
    assert all(each in shown for each in words), shown


# Rates, and their areas. In u that is 2 (π/n) / sin(π/n) for 1/(1 + u^n), and 2 for 1/cosh² u.
NARROW = [
    (NARROW_BUMP, math.pi / 4 / math.sin(math.pi / 8)),
    ("1000*(1 + ((x + c)/0.001)^8)^-1; c = -7.3", math.pi / 4 / math.sin(math.pi / 8)),
    ("1000*z/(1 + ((t - 7.3)/0.001)^8); z' = 0", math.pi / 4 / math.sin(math.pi / 8)),
    ("1000/(1 + (z/0.001)^8); z' = 1; z(0) = -7.3", math.pi / 4 / math.sin(math.pi / 8)),
    ("1000/cosh((x - 7.3)/0.001)^2", 2),
    # The area of 1/(u^n + u^-n) is (π/2n) / cos(π/2n).
    ("100/((x/7.3)^n + (7.3/x)^n); n = 1000", 730 * math.pi / 2000 / math.cos(math.pi / 2000)),
]


@pytest.mark.parametrize(("rate", "area"), NARROW)
def test_a_narrow_feature_of_powers_and_quotients_is_found(rate, area):
    measured = measure(simulate(f"x' = 1; y' = {rate}; x(0) = 1e-9, y(0) = 1", t_end=100, positive=False))
    assert measured.reference.y[-1, 1] == pytest.approx(1 + area, rel=1e-6)
    verdict = verdict_of(measured)
    assert verdict.level == "wrong" and verdict.trusted_until < 7.3 and "narrow feature" in verdict.message


def test_the_fix_for_a_narrow_feature_gives_its_area():
    (rate, area), options = NARROW[0], {"t_end": 100}
    text = f"x' = 1; y' = {rate}; x(0) = 0, y(0) = 1"
    measured = measure(simulate(text, **options))
    fix = find_fix(measured, verdict_of(measured).cause)
    assert simulate(text, **options | fix.changes).y[-1] == pytest.approx([100, 1 + area], rel=1e-3)


@pytest.mark.parametrize("term", ["x/(h + x)", "x^n/(h^n + x^n)", "x/(h + x + x^2/n)", "x*y/(x + h*y)", "sqrt(x)*x^2"])
def test_ordinary_responses_are_spared_the_search(term):
    equations = popdash.parse_model(f"x' = x - {term}; y' = -y; h = 0.5, n = 4").equations
    assert narrow_parts(equations, equations.params, negative=()) == ()


@pytest.mark.parametrize(
    "text",
    [
        mirror("tanh({} - {})"),
        mirror("tanh({} - {})", y=0.1000001),
        mirror("abs({} - {})"),
        mirror("max({}^2 - {}^2, 0)"),
        mirror("({0} - {1})/(1 + ({0} - {1})^2)"),
        mirror("tanh({} - {})") + "; d' = x - y; d(0) = 0",
    ],
)
def test_round_off_between_equal_patches_is_no_switch(text):
    run = simulate(text, t_end=50)
    np.testing.assert_allclose(run.y[:, 0], 1 / (1 + 9 * np.exp(-run.t)), rtol=1e-4)
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize("method", ["rk45", "rk4", "stiff"])
@pytest.mark.parametrize("bystander", ["", "; z' = -z", "; z' = sin(t)"])
def test_a_variable_that_is_truly_zero_is_accurate(bystander, method):
    run = simulate(AT_REST + bystander, t_end=50, method=method)
    assert not run.y[:, 1].any() and popdash.check(run).level == "accurate"


@pytest.mark.parametrize("pulse", ["heav(x - 7.3)*heav(7.301 - x)", "abs(heav(x - 7.3) - heav(x - 7.301))"])
def test_a_variable_that_is_zero_only_in_the_run_is_wrong_however_small(pulse):
    run = simulate(f"x' = 1; w' = 1e-30*{pulse}; w(0) = 0", t_end=100)
    assert not run.y[:, 1].any() and popdash.check(run).level == "wrong"


def test_the_csv_tells_of_a_small_error_between_steps(library):
    # RK4 lands on t^4 exactly. The cubic between steps misses it by h^4/16, which is 1/256 of the peak.
    state = {"equations": "x' = 4*t^3; x(0) = 0", "method": "rk4", "step": 10, "t_end": 20}
    remark = ask(library, "export", state=state, kind="csv")["remark"]
    assert "Between its steps the curve is off by up to 0.39" in remark
    assert not ask(library, "export", state=state | {"step": 1}, kind="csv")["remark"]


def test_a_stiff_decay_is_checked_to_its_end():
    run = simulate("A' = -A; B' = A - 2000*B; B(0) = 0", t_end=1e6, method="stiff")
    assert popdash.check(run).level == "accurate"


def test_only_a_run_can_be_checked():
    with pytest.raises(popdash.PopdashError, match="not a run"):
        popdash.check("run")
