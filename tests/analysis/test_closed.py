"""Equilibria and bifurcations within conserved totals, against the textbook formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popdash import bifurcations, equilibria, get_model, parse_model
from tests.analysis import closed_models as closed

THIRD = 1000 / 3  # N g/b, the susceptibles at an endemic equilibrium; the rest are shared by time spent in each class


def assert_equilibria(found, expected):
    assert len(found) == len(expected)
    for each, (state, eigenvalues) in zip(found, expected, strict=True):
        np.testing.assert_allclose(each.state, state, rtol=1e-8)
        np.testing.assert_allclose(np.sort_complex(each.eigenvalues), np.sort_complex(eigenvalues), rtol=1e-6)
        assert each.dimension == 0
        assert each.stable == (np.real(eigenvalues) < 0).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (closed.SIS, [([1000, 0], [0.2]), ([THIRD, 2 * THIRD], [-0.2])]),
        (
            closed.SIRS,
            [
                ([1000, 0, 0], [0.2, -0.02]),
                ([THIRD, 2 * THIRD / 6, 2 * THIRD * 5 / 6], np.roots([1, 1 / 30 + 0.02, 0.12 / 30])),
            ],
        ),
        (closed.LEVINS, [([0, 1], [0.3]), ([0.6, 0.4], [-0.3])]),
        (closed.PATCHES, [([30, 90], [-0.4])]),
        (closed.GAME, [([1, 0], [1]), ([0, 1], [-1])]),
        # h' = h (1 - h) (V - C h)/2
        (closed.HAWK_DOVE, [([1, 0], [1.5]), ([0, 1], [1]), ([0.4, 0.6], [-0.6])]),
        (closed.ROCK_PAPER, [*((corner, [1, -1]) for corner in np.eye(3)), ([1 / 3] * 3, np.roots([1, 0, 1 / 3]))]),
        (closed.ENZYME, [([0, 1, 0, 10], np.roots([1, 3.5, 1]))]),
        # N = k m/(v - m), and the eigenvalue is -(P/e) v k/(k + N)^2.
        (closed.PLANKTON, [([5, 0], [5 / 7 - 0.2]), ([0.5, 1.35], [-4.5 * 2 / 2.5**2])]),
        (closed.CHEMOSTAT, [([10, 0], [10 / 12 - 0.2]), ([0.5, 2.85], [-9.5 * 2 / 2.5**2])]),
    ],
)
def test_equilibria_within_the_total(text, expected):
    assert_equilibria(equilibria(parse_model(text), start={}), expected)


def test_epidemics_with_more_classes():
    free, endemic = equilibria(parse_model(closed.SEIRS), start={})
    np.testing.assert_allclose(free.state, [1000, 0, 0, 0])
    np.testing.assert_allclose(endemic.state, [THIRD, *(2 * THIRD * np.array([5, 10, 50]) / 65)])
    assert (free.kind, endemic.stable, len(endemic.eigenvalues)) == ("saddle", True, 3)
    free, endemic = equilibria(parse_model(closed.BIRTHS), start={})
    np.testing.assert_allclose(endemic.state[:2], [400_080, 4e-5 * (1e6 - 400_080) / 0.20004])
    assert (free.kind, endemic.kind, endemic.stable) == ("saddle", "spiral", True)


@given(st.floats(-9, 9))
def test_units_do_not_matter(decades):
    e = 10.0**decades
    found = equilibria(parse_model(closed.PLANKTON), {"e": e}, {"P": e})
    assert_equilibria(found, [([5, 0], [5 / 7 - 0.2]), ([0.5, 4.5 * e], [-4.5 * 2 / 2.5**2])])


def test_rock_paper_scissors_has_a_centre_and_without_a_start_four_different_lines():
    model = parse_model(closed.ROCK_PAPER)
    assert [each.kind for each in equilibria(model, start={})] == ["saddle"] * 3 + ["centre"]
    lines = equilibria(model)
    assert [each.dimension for each in lines] == [1] * 4
    np.testing.assert_allclose([each.state / each.state.max() for each in lines], [*np.eye(3), np.ones(3)])


def test_plain_sir_rests_on_a_line_even_within_its_total():
    [line] = equilibria(get_model("sir"), start={"S": 499})
    assert (line.dimension, line.stable, line.state.tolist()) == (1, False, pytest.approx([500, 0, 0]))
    np.testing.assert_allclose(line.eigenvalues, [0.05, 0])
    diagram = bifurcations(get_model("sir"), "beta", (0, 1))
    assert diagram.left_out == ("families",) and not diagram.complete


def test_what_cannot_move_rests_where_it_starts():
    [rest] = equilibria(parse_model("x' = 0"), start={"x": 3})
    assert (rest.state.tolist(), rest.kind) == ([3], "degenerate")


@pytest.mark.parametrize(
    ("text", "name", "span", "start", "thresholds"),
    [
        (closed.SIS, "b", (0, 1), None, [0.1]),
        (closed.SIS, "b", (0, 1), {"S": 499}, [0.2]),
        (closed.SIRS, "b", (0, 1), None, [0.1]),
        (closed.SEIRS, "b", (0, 1), None, [0.1]),
        (closed.BIRTHS, "b", (0, 1), None, [0.20004]),
        (closed.LEVINS, "m", (0, 1), None, [0.5]),
        (closed.PATCHES, "m", (0, 1), None, []),
        (closed.HAWK_DOVE, "C", (0.5, 6), None, [2]),
        (closed.ENZYME, "k", (0.1, 2), None, []),
        # The plankton invade once the total, 0.1 + 0.3/e, exceeds k m/(v - m) = 0.5.
        (closed.PLANKTON, "e", (0.1, 1), {"N": 0.1}, [0.75]),
    ],
)
def test_thresholds_within_the_total(text, name, span, start, thresholds):
    diagram = bifurcations(parse_model(text), name, span, start=start)
    assert diagram.left_out == ()
    assert [point.kind for point in diagram.points] == ["branch"] * len(thresholds)
    np.testing.assert_allclose([point.value for point in diagram.points], thresholds, rtol=1e-6)
    assert any(branch.stable.any() for branch in diagram.branches)


def test_the_endemic_branch_keeps_the_total():
    _, endemic = bifurcations(parse_model(closed.SIS), "b", (0, 1)).branches
    susceptible = 100 / endemic.values
    np.testing.assert_allclose(endemic.states, np.c_[susceptible, 1000 - susceptible], atol=1e-5)
    assert endemic.stable[1:].all()


@pytest.mark.parametrize(("deaths", "omission"), [(0.1, "families"), (0.2, "none found")])
def test_equilibria_at_a_single_value_are_not_passed_over_in_silence(deaths, omission):
    """N' = (B - mu) N, so there are equilibria only at mu = B, and there they form lines."""
    model = parse_model(
        f"""S' = B*N - b*S*I/N - mu*S; I' = b*S*I/N - (g + mu)*I; R' = g*I - mu*R; N = S + I + R
        B = 0.1; b = 1; g = 0.2; mu = {deaths}; S(0) = 99; I(0) = 1; R(0) = 0"""
    )
    diagram = bifurcations(model, "mu", (0, 0.3))
    assert not diagram.complete and diagram.left_out == (omission,)
