import numpy as np
import pytest

from popdash import SolverError
from popdash.solvers.budget import limited
from tests.support import STIFF, simulate


def stopped(text, words, **options):
    with pytest.raises(SolverError, match=words) as caught:
        simulate(text, **options)
    assert np.isfinite(caught.value.partial.y).all()
    return caught.value.partial


@pytest.mark.parametrize("method", ["rk45", "rk23", "rk4", "stiff"])
def test_a_blow_up_stops_at_once_and_says_when(method):
    text = "x' = y - x\ny' = x y - y\nx(0) = 3, y(0) = 1"
    partial = stopped(text, r"themselves blow up at t = 1\.845[45]", t_end=100, method=method)
    assert len(partial.t) < 10_000


@pytest.mark.parametrize("method", ["rk45", "stiff"])
@pytest.mark.parametrize(
    ("text", "words", "time"),
    [
        ("x' = -sqrt(x) - 1", "square root of a negative", 2 - 2 * np.log(2)),
        ("x' = log(1 - t)", "logarithm", 1),
        ("x' = 1/x\nx(0) = 0", "division by zero", 0),
        ("x' = -1/x", "rates become infinite", 0.5),
        ("x' = exp(x)", "blow up", np.exp(-1)),
    ],
)
def test_cause_and_time_of_a_stop(method, text, words, time):
    assert stopped(text, words, method=method).t[-1] == pytest.approx(time, abs=1e-4)


def test_growth_past_a_float_is_not_called_a_blow_up():
    stopped("x' = x + 1", "overflow", t_end=1000)


def test_euler_is_blamed_for_its_own_overflow():
    text = "x' = x (0.8 - 0.3 y)\ny' = y (0.2 x - 0.85)\nx(0) = 2, y(0) = 2"
    words = r"negative at t = 87\.9 and overflows at t = 129\.3\. The method is at fault"
    stopped(text, words, method="euler", step=0.1, t_end=200)


@pytest.mark.parametrize("method", ["rk4", "rk45", "stiff"])
def test_the_step_budget_holds_for_every_method(method):
    assert len(stopped("x' = sin(t)", "budget of 50 steps", t_end=1e4, max_steps=50, method=method).t) == 51


@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_the_time_budget_holds(method):
    with limited(seconds=0):
        stopped("x' = sin(t)", "computing time", t_end=1e6, method=method)


def test_a_stiff_problem_is_named_and_stiff_solves_it():
    stopped(STIFF, "is stiff.*Use the stiff method", t_end=100, max_steps=20_000)
    run = simulate(STIFF, t_end=100, method="stiff", max_steps=20_000)
    np.testing.assert_allclose(run.at([5, 100]), [[0.49733199, 1.0053400], [0.3, 1.4]], rtol=1e-6)
