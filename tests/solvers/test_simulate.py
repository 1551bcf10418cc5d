import gc
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popdash
from popdash.solvers.codegen.exponential import exponentiate
from popdash.solvers.ode.steps import compile_step
from tests.support import REFERENCE, simulate

LOTKA = popdash.get_model("lotka-volterra")


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["id"])
def test_scenario_matches_the_reference(case):
    scenario = popdash.get_scenario(case["id"])
    for options, bound in (({}, 1e-3), ({"rtol": 1e-9}, 1e-5), ({"method": "stiff"}, 1e-3)):
        assert np.abs(scenario.simulate(**options).log10_at(case["times"]) - case["log10"]).max() < bound
    run, end = scenario.simulate(method="rk4"), np.array(case["rk4_end"])
    assert len(run.t) == case["rk4_steps"] + 1
    np.testing.assert_allclose(run.y[-1][end > 1e-300], end[end > 1e-300], rtol=1e-9)


def test_a_run_begins_exactly_at_its_start():
    run = popdash.simulate(LOTKA)
    assert run.y[0].tolist() == run.at([0, 1])[0].tolist() == [20, 20]


def test_compiled_exp_matches_numpy():
    values = np.r_[np.linspace(-706, 709.7, 4001), -1e9, 1e9, np.nan, [0] * 8]
    computed = values.copy()
    exponentiate(computed)
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(computed, np.exp(values), rtol=1e-15)


def test_rk45_works_no_harder_than_scipy():
    assert popdash.simulate(LOTKA, positive=False, atol=1e-9).steps.evaluations <= 512


def test_a_step_that_does_not_divide_the_span_ends_at_t_end():
    run = simulate("x' = 1\nx(0) = 0", method="rk4", step=0.3, t_end=1)
    assert run.t[-1] == 1
    np.testing.assert_allclose(run.y[:, 0], [0, 0.3, 0.6, 0.9, 1])


def test_round_off_does_not_add_a_step():
    assert len(simulate("x' = 1", method="rk4", step=0.1, t_end=0.1 * 3).t) == 4


@pytest.mark.parametrize(
    "options", [{"method": "rk4", "step": 0.01}, {"rtol": 1e-9}, {"method": "stiff", "rtol": 1e-9}]
)
def test_dense_output_in_any_order(options):
    times = np.random.default_rng(0).uniform(0, 10, 300)
    run = simulate("x' = y\ny' = -x\nx(0) = 0, y(0) = 1", t_end=10, **options)
    np.testing.assert_allclose(run.at(times), np.c_[np.sin(times), np.cos(times)], atol=3e-8)
    np.testing.assert_array_equal(run.at(run.t), run.y)


@pytest.mark.parametrize("method", ["rk4", "rk45", "stiff"])
def test_a_species_that_starts_at_zero_stays_there(method):
    run = popdash.simulate(LOTKA, start={"y": 0}, method=method)
    assert not run.y[:, 1].any()
    assert run.y[-1, 0] == pytest.approx(20 * np.exp(15), rel=1e-5)


def test_the_positive_form_is_offered_for_fixed_steps():
    run = simulate("x' = -100 x", method="rk4", step=1, t_end=20, positive=True)
    assert run.log10_at([20]) == pytest.approx(-2000 / np.log(10))


@given(st.integers(-30, 30), st.integers(-8, 8), st.booleans())
def test_rescaling_units_and_time_rescales_the_answer(units, time, positive):
    size, pace = 10.0**units, 10.0**time
    params = {"alpha": pace, "beta": 0.01 * pace / size, "gamma": pace, "delta": 0.02 * pace / size}
    run = popdash.simulate(LOTKA, params, {"x": 20 * size, "y": 20 * size}, 15 / pace, positive=positive)
    np.testing.assert_allclose(run.y[-1] / size, 10 ** np.array(REFERENCE[0]["log10"][-1]), rtol=1e-4)


@pytest.mark.parametrize("method", ["rk23", "rk45", "stiff"])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("1000 heav(t - 5) heav(5.001 - t)", 1),
        ("1e4 exp(-((t - 7.3)/1e-4)^2)", np.sqrt(np.pi)),
        ("1000 heav(mod(t, 1) - 0.999)", 20),
    ],
)
def test_a_short_pulse_is_not_stepped_over(method, pulse, area):
    assert simulate(f"x' = {pulse}\nx(0) = 0", method=method).y[-1, 0] == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        *({"params": {"alpha": value}} for value in (float("nan"), "1", None, 10**400, True)),
        *({"t_end": value} for value in (0, -1, float("inf"))),
        {"params": {"nope": 1}},
        {"params": [1]},
        {"start": {"x": -1}},
        {"method": "rk5"},
        {"step": 0},
        {"rtol": 1e-30},
        {"max_steps": 0},
    ],
)
def test_bad_input_is_refused(options):
    with pytest.raises(popdash.PopdashError):
        popdash.simulate(LOTKA, **options)


@pytest.mark.parametrize("times", [[-1], [16], [float("nan")], ["soon"]])
def test_nothing_is_extrapolated(times):
    with pytest.raises(popdash.PopdashError):
        popdash.simulate(LOTKA).at(times)


def test_code_in_use_survives_leaving_the_cache():
    def decay(rate):
        run = simulate(f"x' = -{rate}*x", method="rk4", step=1e-5, t_end=1)
        compile_step.cache_clear()
        gc.collect(0)
        return run.y[-1, 0]

    rates = np.arange(1, 25) / 10
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(decay, rates)), np.exp(-rates))


def test_models_and_runs_can_cross_to_another_process():
    run = pickle.loads(pickle.dumps(popdash.simulate(LOTKA)))
    assert run.model.equations.rates == LOTKA.equations.rates and popdash.check(run).level == "accurate"
