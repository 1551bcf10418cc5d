"""What every method promises, whatever it does inside. A new method needs no new test code here."""

import pickle

import numpy as np
import pytest

import popdash
from popdash.solvers.methods import METHODS, usual_method
from popdash.solvers.problem import Tuning
from popdash.solvers.simulate import pose, solve
from popdash.solvers.stops import StopCause

every_method = pytest.mark.parametrize("name", METHODS)
# x = 2 exp(t/2) has a positive form, and y = 1 - t has none.
MODEL = popdash.parse_model("x' = x/2; y' = -1; x(0) = 2, y(0) = 1")


@every_method
def test_a_method_gives_a_whole_trajectory(name):
    run = solve(pose(MODEL, t_end=2, method=name, step=1e-4))
    assert MODEL.kind in METHODS[name].kinds and not run.stop and not run.cut_short
    assert run.t[0] == 0 and run.t[-1] == 2 and (np.diff(run.t) > 0).all()
    np.testing.assert_allclose(run.y, np.c_[2 * np.exp(run.t / 2), 1 - run.t], rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(run.at(run.t), run.y, rtol=1e-12, atol=1e-15)
    np.testing.assert_allclose(run.log10_at([0.5]), np.log10([[2 * np.exp(0.25), 0.5]]), rtol=1e-4)
    np.testing.assert_allclose(run.slopes[:, 1], -1)
    assert run.states.negative()[-1].tolist() == [False, True]
    assert (len(run.t) == 20_001) == METHODS[name].fixed_step


@every_method
def test_a_method_is_the_same_after_pickling(name):
    assert pickle.loads(pickle.dumps(METHODS[name])) is METHODS[name]


@every_method
def test_a_search_can_do_without_the_reason_for_a_failure(name):
    problem = pose(popdash.parse_model("x' = x^2; x(0) = 1"), method=name)
    assert solve(problem).stop.cause == StopCause.BLOW_UP
    assert solve(problem, Tuning(diagnose=False)).stop.cause == StopCause.FAILED


def test_the_usual_method_is_the_default_of_simulate():
    assert popdash.simulate(MODEL).problem.method is usual_method(MODEL)


def test_a_run_backwards_gives_the_past():
    run = solve(pose(MODEL, t_end=2), Tuning(backwards=True))
    np.testing.assert_allclose(run.y[-1], [2 / np.e, 3], rtol=1e-9)
