import itertools
import time

import numpy as np
import pytest

from popdash import PopdashError, bifurcations, equilibria, get_model, parse_model
from popdash.analysis.continuation.sweep import Sweep
from popdash.analysis.continuation.words import point_meaning
from popdash.solvers.budget import limited
from popdash.solvers.simulate import pose

PP2 = parse_model("u' = 3u (1 - u) - u v - p (1 - exp(-5u)); v' = 3 u v - v; p = 0")
HOPF = "x' = m x - y - x(x^2 + y^2); y' = x + m y - y(x^2 + y^2); m = 0"
LORENZ = "x' = 10(y - x); y' = x(r - z) - y; z' = x y - 8z/3; r = 28"


@pytest.mark.parametrize(
    ("model", "name", "span", "expected"),
    [
        (PP2, "p", (0, 1), [("branch", 0.6), ("hopf", 0.671594), ("branch", 0.821904), ("fold", 0.832929)]),
        *(
            (get_model("rosenzweig-macarthur"), "K", span, [("branch", 1 / 35), ("hopf", 2 / 35 + 1 / 15)])
            for span in ((0.01, 0.3), (0, 5), (1e-4, 1e3), (0.3, 0.01))
        ),
        (get_model("logistic-prey"), "K", (1, 400), [("branch", 50)]),
        (get_model("logistic-growth"), "H", (0, 50), [("fold", 25)]),
        *((get_model("lotka-volterra"), name, (0, 2), []) for name in ("alpha", "beta", "gamma", "delta")),
        (parse_model("x' = r x - x^3; r = 1; x(0) = -1"), "r", (-1, 1), [("branch", 0)]),
        (parse_model("x' = 1 - x^2 - r^2; r = 0"), "r", (-2, 2), [("fold", -1), ("fold", 1)]),
        (parse_model(HOPF), "m", (-1, 1), [("hopf", 0)]),
        (parse_model(LORENZ), "r", (0, 30), [("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)]),
    ],
)
def test_every_point_is_found_and_none_extra(model, name, span, expected):
    diagram = bifurcations(model, name, span)
    assert diagram.branches and diagram.complete  # or finding no points would prove nothing
    points = diagram.points
    assert [point.kind for point in points] == [kind for kind, _ in expected]
    np.testing.assert_allclose([point.value for point in points], [value for _, value in expected], atol=1e-6)


def test_pp2_states_as_published():
    states = [point.state for point in bifurcations(PP2, "p", (0, 1)).points]
    np.testing.assert_allclose(states, [[0, 0], [1 / 3, 0.365762], [1 / 3, 0], [0.411162, 0]], atol=1e-6)


def test_a_branch_turns_at_its_fold_and_changes_stability():
    [branch] = bifurcations(get_model("logistic-growth"), "H", (0, 50)).branches
    x = branch.states[:, 0]
    np.testing.assert_allclose(x * (1 - x / 100), branch.values, atol=1e-6)
    away = np.abs(x - 50) > 0.01
    assert x.min() < 0.01 and x.max() > 99.99
    np.testing.assert_array_equal(branch.stable[away], x[away] > 50)


@pytest.mark.parametrize(
    ("model", "sweep", "words"),
    [
        ("rosenzweig-macarthur", Sweep("K", 0.01, 0.3), ["Above this value, predators can invade", "grow above"]),
        ("logistic-prey", Sweep("gamma", 0.1, 2), ["Below this value, predators can invade"]),
        ("logistic-growth", Sweep("H", 0, 50), ["above this value both are gone"]),
    ],
)
def test_points_are_explained_on_the_right_side(model, sweep, words):
    diagram = bifurcations(get_model(model), sweep.name, (sweep.low, sweep.high))
    for point, expected in zip(diagram.points, words, strict=True):
        assert expected in point_meaning(pose(get_model(model)), sweep, point, diagram)


@pytest.mark.parametrize(
    ("name", "span", "cause"),
    [
        ("q", (0, 1), "parameter"),
        ("p", (1, 1), "no width"),
        ("p", (0, np.nan), "number"),
        ("p", 3, "two numbers"),
        ("p", (1,), "two numbers"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(name, span, cause):
    with pytest.raises(PopdashError, match=cause):
        bifurcations(PP2, name, span)


@pytest.mark.parametrize(("span", "folds"), [((0, 2), {1}), ((-2, 2), {-1, 1})])
def test_endless_equilibria_give_true_points_only_and_say_so(span, folds):
    diagram = bifurcations(parse_model("x' = w - sin(x); w = 0.5, x(0) = 0"), "w", span)
    assert {(point.kind, round(point.value, 6)) for point in diagram.points} == {("fold", at) for at in folds}
    assert diagram.too_many_branches and not diagram.cut_short and not diagram.complete
    assert min(abs(point.state[0]) for point in diagram.points) == pytest.approx(np.pi / 2)


def test_a_diagram_that_runs_out_of_time_at_any_stage_says_so_and_keeps_what_it_found(monkeypatch):
    model = get_model("rosenzweig-macarthur")
    true_values = {"branch": 1 / 35, "hopf": 2 / 35 + 1 / 15}
    # This clock ticks once each time it is read, so a budget ends at the same place on every machine.
    clock = itertools.count()
    monkeypatch.setattr(time, "thread_time", lambda: next(clock))

    def diagram_within(ticks):
        with limited(seconds=ticks):
            return bifurcations(model, "K", (0.01, 0.3))

    began = next(clock)
    assert diagram_within(1e9).complete
    needed = next(clock) - began

    hurried = [diagram_within(ticks) for ticks in range(0, needed - 10, needed // 15)]
    assert all(each.cut_short and not each.too_many_branches and not each.complete for each in hurried)
    assert {len(each.branches) for each in hurried} == {0, 1, 2, 3}
    points = [point for each in hurried for point in each.points]
    assert {point.kind for point in points} == set(true_values)
    np.testing.assert_allclose([point.value for point in points], [true_values[point.kind] for point in points])


def test_the_kinds_of_points_print_as_plain_strings_in_a_list():
    points = bifurcations(get_model("logistic-growth"), "H", (0, 50)).points
    assert str([point.kind for point in points]) == "['fold']"


@pytest.mark.parametrize("theta", [0.2, 0.5, 0.9, 2.5])
def test_a_power_of_any_size_has_its_branch_point_at_zero(theta):
    model = parse_model(f"N' = 0.5*N*(1 - (N/100)^{theta}) - E*N; E = 0.8")
    [empty] = equilibria(model)
    assert empty.stable and empty.eigenvalues == pytest.approx([-0.3])
    diagram = bifurcations(model, "E", (0, 1))
    assert [(point.kind, point.value) for point in diagram.points] == [("branch", pytest.approx(0.5))]
    assert diagram.left_out == ()


@pytest.mark.parametrize(
    ("text", "omission"),
    [
        ("x' = x*(p - x - y); y' = y*(p - x - y)", "families"),
        ("x' = (p - 0.5)*x", "crossing"),
        ("x' = p - x + heav(x - 0.5)", "stopped"),
        ("x' = p*sqrt(x) - x", "no slope"),
        ("x' = x*(2*heav(p - 0.5) - 1)", "jump"),
    ],
)
def test_a_diagram_says_what_it_left_out(text, omission):
    diagram = bifurcations(parse_model(f"{text}; p = 1"), "p", (0, 1))
    assert omission in diagram.left_out and not diagram.complete
