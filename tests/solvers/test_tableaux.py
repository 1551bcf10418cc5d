from fractions import Fraction
from functools import cache
from math import factorial, prod

import numpy as np
import pytest

import popdash
from popdash.solvers.ode.stability import amplification, is_unstable, real_limit, region_outline, stability_polynomial
from popdash.solvers.ode.tableaux import TABLEAUX

every_tableau = pytest.mark.parametrize("name", TABLEAUX)


@cache
def trees(order):
    """Rooted trees with `order` nodes, each as the sorted tuple of its subtrees."""
    if order == 1:
        return {()}
    sizes = range(1, order)
    return {tuple(sorted([*rest, child])) for size in sizes for child in trees(size) for rest in trees(order - size)}


def size(tree):
    return 1 + sum(map(size, tree))


def density(tree):
    return size(tree) * prod(map(density, tree))


def proven_order(tableau, weights):
    """Butcher's conditions, in exact arithmetic."""

    def stage_weight(tree, stage):
        row = tableau.a[stage]
        return prod(sum(a * stage_weight(child, j) for j, a in enumerate(row)) for child in tree)

    def holds(tree):
        return sum(b * stage_weight(tree, i) for i, b in enumerate(weights)) == Fraction(1, density(tree))

    return next(order for order in range(1, 9) if not all(map(holds, trees(order)))) - 1


def test_the_trees_are_all_there():
    assert [len(trees(order)) for order in range(1, 7)] == [1, 1, 2, 4, 9, 20]


@every_tableau
def test_order_conditions(name):
    tableau = TABLEAUX[name]
    assert proven_order(tableau, tableau.b) == tableau.order
    assert not tableau.adaptive or proven_order(tableau, tableau.embedded) == tableau.order - 1


def test_rk4_convergence_ratios_as_published():
    errors = []
    for step in (1, 1 / 2, 1 / 4, 1 / 8):
        run = popdash.get_scenario("lotka-volterra/no-interaction").simulate(method="rk4", step=step)
        errors.append(np.abs(run.y - np.exp(np.outer(run.t, [0.4, -0.3]))).max(axis=0))
    ratios = np.divide(errors[:-1], errors[1:]).T
    np.testing.assert_allclose(ratios, [[13.5568, 14.7249, 15.3482], [18.0676, 17.0196, 16.5046]], atol=1e-4)


def test_rk4_stability_function():
    assert stability_polynomial(TABLEAUX["rk4"]) == tuple(Fraction(1, factorial(k)) for k in range(5))
    assert amplification(TABLEAUX["rk4"], np.array([1j, -1j]) * 8**0.5) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "limit"),
    {
        "euler": -2,
        "heun": -2,
        "midpoint": -2,
        "rk23": -2.5127453266,
        "rk4": -2.7852935634,
        "rk45": -3.3065678926,
    }.items(),
)
def test_real_axis_limits(name, limit):
    assert real_limit(TABLEAUX[name]) == pytest.approx(limit, abs=1e-9)


@every_tableau
def test_outlines_are_closed_and_on_the_boundary(name):
    for curve in region_outline(TABLEAUX[name]):
        assert abs(curve[0] - curve[-1]) < 1e-6 and np.abs(np.diff(curve)).max() < 0.3
        np.testing.assert_allclose(amplification(TABLEAUX[name], curve), 1, atol=1e-9)


def test_only_decaying_modes_count_as_unstable():
    z = np.array([-2.7, -2.9, 0.5, 5, -0.1 + 3.2j, 0])
    assert is_unstable(TABLEAUX["rk4"], z).tolist() == [False, True, False, False, True, False]
