import numpy as np
import pytest

import popdash
from popdash.analysis.accuracy.convergence import ReferenceSolution, conserved_drift, halving, ratios, tightening
from popdash.models.formats.toml_format import read_toml
from popdash.solvers.methods import METHODS, RK45
from popdash.solvers.ode.tableaux import TABLEAUX
from popdash.solvers.simulate import pose


@pytest.mark.parametrize("method", TABLEAUX)
def test_every_tableau_shows_its_order(method):
    problem = pose(popdash.parse_model("x' = x cos(t)\ny' = -2y + x^2"), t_end=8, step=0.25)
    trials = halving(problem, METHODS[method], ReferenceSolution.of(problem))
    clean = [row for row, trial in enumerate(trials[1:]) if not trial.at_floor.any()]
    assert np.log2(ratios(trials)[clean[-1]]) == pytest.approx(TABLEAUX[method].order, abs=0.25)


def test_the_exact_solution_is_used_and_round_off_is_flagged():
    problem = popdash.get_scenario("lotka-volterra/no-interaction").simulate().problem
    truth = ReferenceSolution.of(problem)
    trials = halving(problem, RK45, truth)
    assert truth.exact and not trials[0].at_floor.any() and trials[-1].at_floor.all()
    assert not ReferenceSolution.of(problem._replace(params={**problem.params, "beta": 0.1})).exact


def test_a_wrong_exact_formula_is_not_believed():
    model = read_toml('equations = "x\' = -x"\n[exact]\nformulas = ["x*exp(t)"]')
    assert not ReferenceSolution.of(pose(model)).exact


@pytest.mark.parametrize("method", ["rk23", "rk45", "stiff"])
def test_error_stays_in_step_with_the_tolerance(method):
    problem = pose(popdash.get_model("logistic-prey"))
    truth = ReferenceSolution.of(problem)
    trials = tightening(problem, METHODS[method], truth)
    assert len(trials) >= 4 and all(trial.relative(truth) < 30 * trial.setting for trial in trials)


def test_drift_is_defined_below_the_smallest_float():
    drift = conserved_drift(popdash.get_scenario("lotka-volterra/hare-crash").simulate(rtol=1e-9))
    assert np.abs(drift).max() < 1e-6


def test_a_variable_that_is_truly_zero_leaves_the_reference_whole():
    model = popdash.parse_model("v' = 1 - v + w; w' = v - w - 1; z' = -z; v(0) = 1, w(0) = 0")
    assert ReferenceSolution.of(pose(model, t_end=5)).reach == 5
