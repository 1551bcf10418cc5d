"""Many runs at once: the map of outcomes, and the dots of a diagram."""

import numpy as np
import pytest

from popdash.analysis.batches import batch_of, parameter_rows
from popdash.analysis.continuation.late_motion import late_motion
from popdash.analysis.outlook.survey import survey
from tests.support import problem_of, scipy_solution


def fates(problem, **values):
    rows = parameter_rows(problem, {name: np.array(each) for name, each in values.items()})
    return np.array([[future.fate for future in futures.values()] for futures in survey(problem, rows)])


def test_lanes_agree_with_scipy():
    problem, alphas = problem_of("lotka-volterra"), np.linspace(0.5, 2, 11)
    batch = batch_of(problem, parameter_rows(problem, {"alpha": alphas}), 15, rtol=1e-9)
    for alpha, final in zip(alphas, np.exp(batch.final), strict=True):
        truth = scipy_solution(lambda t, s, a=alpha: [s[0] * (a - 0.01 * s[1]), s[1] * (0.02 * s[0] - 1)], [20, 20], 15)
        np.testing.assert_allclose(final, truth([15])[0], rtol=1e-6)


def test_the_map_follows_the_formulas_for_invasion_and_for_cycles():
    capacity, death = (grid.ravel() for grid in np.meshgrid(np.linspace(0.01, 0.3, 30), np.linspace(0.02, 0.15, 30)))
    break_even = death / (5 * (0.5 - 3 * death))
    prey = np.where(capacity > 2 * break_even + 1 / 15, "cycles", "settles")
    predators = np.where(capacity > break_even, prey, "dies")
    found = fates(problem_of("rosenzweig-macarthur"), K=capacity, m=death)
    known = found[:, 0] != "unknown"
    assert known.mean() > 0.99
    assert (found == np.c_[prey, predators])[known].all()


def test_the_map_tells_chaos_from_cycles_and_from_taking_turns():
    assert fates(problem_of("food-chain"), b1=[2, 2.2, 3])[:, 0].tolist() == ["settles", "cycles", "chaotic"]
    assert fates(problem_of("may-leonard"), b=[1.1, 1.5])[:, 0].tolist() == ["settles", "turns"]


def test_a_cell_that_starts_on_a_symmetry_stays_on_it():
    assert fates(problem_of("may-leonard"), a=[1.3, 1.7], b=[1.3, 1.7]).tolist() == [["settles", "settles", "dies"]] * 2


@pytest.mark.parametrize("slider", [0.01, 3])
def test_each_cell_sees_its_own_pulse(slider):
    # Each pulse takes 3 e-folds, and the time between gives back at most 1.
    text = "x' = x*(0.1*(1-x) - 3/w*heav(mod(t,10)-5)*heav(5+w-mod(t,10)))"
    problem = problem_of(text, params={"w": slider})
    assert fates(problem, w=[0.01, 0.5, 3]).tolist() == [["dies"]] * 3
    final = batch_of(problem, parameter_rows(problem, {"w": np.array([0.01])}), 20, rtol=1e-9).final
    assert final[0, 0] < -4


def test_dots_are_the_highs_and_lows_of_a_cycle_and_a_fading_spiral_has_none():
    problem = problem_of("rosenzweig-macarthur")
    found = late_motion(problem, parameter_rows(problem, {"K": np.array([0.02, 0.12, 0.2])}))
    assert np.isnan(found.turns[:2]).all() and np.isnan(found.levels[2]).all()
    np.testing.assert_allclose(found.levels[:2, 0], [0.02, 1 / 35], rtol=1e-6)

    def rates(t, state):
        x, y = state
        eaten = 5 * x / (1 + 15 * x) * y
        return [0.5 * x * (1 - x / 0.2) - eaten, 0.5 * eaten - 0.05 * y]

    prey = scipy_solution(rates, [0.05, 0.02], 1500)(np.linspace(1400, 1500, 20_000))[:, 0]
    dots = found.turns[2, 0]
    np.testing.assert_allclose([np.nanmin(dots), np.nanmax(dots)], [prey.min(), prey.max()], rtol=1e-3)
