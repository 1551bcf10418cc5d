"""The stiff method, against formulas, published figures and SciPy's Radau."""

import math

import numpy as np
import pytest

import popdash
from popdash.solvers.codegen.native import solver_system
from popdash.solvers.ode.elimination import factorise, solve_in_place
from popdash.solvers.ode.growth import growth_in_step
from popdash.solvers.ode.rosenbrock import Workspace, attempt_stiff_step
from popdash.solvers.ode.stiff import compile_stiff
from popdash.solvers.problem import Tuning
from popdash.solvers.simulate import pose, solve
from tests.support import STIFF, rates_at, scipy_solution, simulate

ROBERTSON = "x' = -0.04*x + 1e4*y*z; y' = 0.04*x - 1e4*y*z - 3e7*y^2; z' = 3e7*y^2; x(0) = 1, y(0) = 0, z(0) = 0"
HIRES = """a' = -1.71*a + 0.43*b + 8.32*c + 0.0007; b' = 1.71*a - 8.75*b; c' = -10.03*c + 0.43*d + 0.035*f
    d' = 8.32*b + 1.71*c - 1.12*d; f' = -1.745*f + 0.43*g + 0.43*h
    g' = -280*g*k + 0.69*d + 1.71*f - 0.43*g + 0.69*h; h' = 280*g*k - 1.81*h; k' = -280*g*k + 1.81*h
    a(0) = 1, b(0) = 0, c(0) = 0, d(0) = 0, f(0) = 0, g(0) = 0, h(0) = 0, k(0) = 0.0057"""
# x = 2 + sin t, and anything else decays to that at once (Prothero and Robinson's problem).
FOLLOWER = "x' = -1e8*(x - 2 - sin(t)) + cos(t); x(0) = 2"


def stiff(text, t_end, **options):
    return simulate(text, t_end=t_end, method="stiff", **options)


def within_steps(run):
    """Times at the steps, and at three places within each."""
    return np.sort(np.r_[run.t, (run.t[:-1] + np.outer([0.15, 0.5, 0.85], np.diff(run.t))).ravel()])


def test_the_order_is_five_and_that_of_the_estimate_and_the_curve_four():
    """Halving a single step divides its error by 2^(order + 1). Here x = exp(sin t), and y = 1/(2 + t)."""
    equations = popdash.parse_model("x' = x*cos(t)*y*(2 + t); y' = -y^2*x/exp(sin(t))").equations
    rates, linearisation = compile_stiff(solver_system(equations, (False, False)))

    def exact(t):
        return np.array([np.exp(np.sin(t)), 1 / (2 + t)])

    def errors(h):
        row, tried, space = (
            np.r_[1, exact(1), np.zeros(4)],
            np.zeros(9),
            Workspace.of(linearisation.address, [False] * 2),
        )
        attempt_stiff_step(rates.address, np.empty(0), row, h, 1 + h, tried, space)
        midpoint = exact(1) + [1 / 2, 1 / 4, 1 / 8, 1 / 16] @ space.curve
        return np.abs([tried[1:3] - exact(1 + h), tried[7:], midpoint - exact(1 + h / 2)]).max(axis=1)

    assert np.log2(errors(0.02) / errors(0.01)) - 1 == pytest.approx([5, 4, 4], abs=0.25)


@pytest.mark.parametrize(("text", "t_end"), [(ROBERTSON, 1e11), (HIRES, 321.8122), (STIFF, 100)], ids=range(3))
def test_error_follows_the_tolerance_at_and_between_steps(text, t_end):
    model = popdash.parse_model(text)

    def rates(t, state):
        return rates_at(model, t, **dict(zip(model.species, state, strict=True)))

    radau = scipy_solution(rates, list(model.start.values()), t_end, "Radau", rtol=1e-9, atol=1e-15)
    for rtol in (1e-3, 1e-5, 1e-7):
        run = stiff(text, t_end, rtol=rtol)
        times = within_steps(run)
        true = radau(times)
        assert (np.abs(run.at(times) - true) / true.max(axis=0)).max() < 5 * rtol
        assert len(run.t) < 1000


def test_robertson_ends_at_the_published_values():
    """From the Test Set for IVP Solvers of the University of Bari."""
    run = stiff(ROBERTSON, 1e11, rtol=1e-12)
    np.testing.assert_allclose(run.y[-1], [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505], rtol=1e-6)


def test_van_der_pol_has_its_period():
    run = stiff("x' = y; y' = 1000*(1 - x^2)*y - x; x(0) = 2, y(0) = 0", 7000, rtol=1e-9)
    periods = np.diff(run.steps.turning_times(0, 1, last=4, since=1))
    assert periods == pytest.approx([1614.40] * 3, abs=0.005)


def test_may_leonard_takes_turns_for_a_billion_time_units():
    text = """x' = x*(1 - x - 0.8*y - 1.3*z); y' = y*(1 - 1.3*x - y - 0.8*z); z' = z*(1 - 0.8*x - 1.3*y - z)
        x(0) = 0.6, y(0) = 0.6, z(0) = 0.1"""
    effects = np.array([[1, 0.8, 1.3], [1.3, 1, 0.8], [0.8, 1.3, 1]])
    options = {"rtol": 1e-9, "jac": lambda t, u: -effects * np.exp(u), "max_step": 10}
    radau = scipy_solution(lambda t, u: 1 - effects @ np.exp(u), np.log([0.6, 0.6, 0.1]), 3000, "Radau", **options)
    run = stiff(text, 1e9, rtol=1e-10)
    np.testing.assert_allclose(run.log10_at([3000]), radau([3000]) / math.log(10), atol=1e-4)
    # A loser falls at 0.3 and recovers at 0.2, so each reign lasts 1.5 times the one before.
    changes = run.t[np.flatnonzero(np.diff(run.states.variables.argmax(axis=1)))]
    reigns = np.diff(changes[changes > 1e6])
    assert len(reigns) > 10 and reigns[1:] / reigns[:-1] == pytest.approx(1.5, rel=1e-3)


@pytest.mark.parametrize("start", [0, 1])
def test_a_late_switch_is_met(start):
    run = stiff(f"x' = -x + heav(t - 1e6); x(0) = {start}", 2e6)
    times = within_steps(run)
    true = start * np.exp(-times) - np.expm1(-np.maximum(times - 1e6, 0))
    assert np.abs(run.at(times)[:, 0] - true).max() < 5e-6 and len(run.t) < 300


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("stops", [None, np.array([5, 5 + 1e-12, 9, 9 + 1e-7])])
def test_the_curve_of_a_fast_variable_is_right_between_long_and_short_steps(rtol, stops):
    problem = pose(popdash.parse_model(FOLLOWER), t_end=20, method="stiff", rtol=rtol)
    run = solve(problem, Tuning(stops=stops, jitter=2e-15, max_step=1))
    times = within_steps(run)
    assert np.abs(run.at(times)[:, 0] - 2 - np.sin(times)).max() < 30 * rtol
    assert np.diff(run.t).max() <= 1.001 and (stops is None or set(stops) <= set(run.t))


def test_a_growing_mode_far_below_the_tolerance_is_followed():
    # Two alike, so that the determinant's sign cannot tell. Each is logistic, and half-way at t = ln 1e30.
    run = stiff("x' = x*(1 - x); y' = y*(1 - y); x(0) = 1e-30, y(0) = 1e-30", 1e6, positive=False, atol=1e-6)
    assert run.at([math.log(1e30), 1e6]).ravel() == pytest.approx([0.5, 0.5, 1, 1], abs=0.01)
    # An oscillation that grows to a circle of radius 1.
    text = "x' = x*(1 - x^2 - y^2) - 5*y; y' = y*(1 - x^2 - y^2) + 5*x; x(0) = 1e-30, y(0) = 0"
    assert np.hypot(*stiff(text, 300, atol=1e-6).y[-1]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_growth_is_the_largest_real_part_whatever_the_units(seed):
    random = np.random.default_rng(seed)
    real, turning = random.uniform(-3, 4), 10 ** random.uniform(-1, 4)
    modes = np.diag([real, real, -1e8, -5.0])
    modes[0, 1], modes[1, 0] = turning, -turning
    basis = 10 ** random.uniform(-6, 6, (4, 1)) * np.linalg.qr(random.normal(size=(4, 4)))[0]
    growth = growth_in_step(basis @ modes @ np.linalg.inv(basis), 1.0, np.empty((4, 4)), np.empty((4, 4)))
    assert growth == pytest.approx(max(real, 0), abs=0.5)


def test_elimination_pivots():
    matrix = np.array([[0.0, 2, 1], [1e-20, 1, 3], [4, 1, 0]])
    factors, swaps, vector = np.empty((3, 3)), np.empty(3), matrix @ [1.0, 2, 3]
    factorise(np.eye(3) - matrix, 1.0, np.ones(3), factors, swaps)
    solve_in_place(factors, swaps, vector)
    assert vector == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_decay_stays_positive_and_exact_beside_a_variable_of_any_size(unit):
    text = f"A' = -A; B' = A - 2000*B; C' = k*(2000*B + 0.3) + C*(1 - C/k); k = {unit}; B(0) = 0, C(0) = {unit}"
    run = stiff(text, 1e8, positive=False)
    assert run.y.min() >= 0 and len(run.t) < 1000
    exact = solve(run.problem._replace(rtol=1e-10, t_end=100), Tuning(relative=(True,) * 3, jitter=2e-15))
    assert exact.y[-1, 1] * math.exp(100) == pytest.approx(1 / 1999, rel=1e-7) and len(exact.t) < 20_000


def test_what_is_absent_or_at_rest_stays_so_in_few_steps_though_unstable():
    run = stiff("S' = 1 - S - 1e3*S*I; E' = 1e3*S*I - E; I' = E - I; S(0) = 3, E(0) = 0, I(0) = 0", 1e9)
    assert not run.y[:, 1:].any() and run.y[-1, 0] == pytest.approx(1) and len(run.t) < 200
    run = stiff("x' = x - 1; x(0) = 1", 1e9)
    assert (run.y == 1).all() and len(run.t) < 20


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = 1; y' = sqrt(x); x(0) = 0, y(0) = 1", 1 + 16 / 3),
        ("y' = sqrt(t); y(0) = 1", 1 + 16 / 3),
        ("x' = -sqrt(x)*y; y' = -y; x(0) = 0, y(0) = 1", math.exp(-4)),
    ],
)
def test_an_infinite_slope_of_the_rates_does_not_end_a_run(text, expected):
    assert stiff(text, 4).y[-1, -1] == pytest.approx(expected, rel=1e-5)


def test_a_run_starts_from_a_logarithm_below_any_float():
    problem = pose(popdash.parse_model("x' = x*(1 - x)"), t_end=1e4, method="stiff", rtol=1e-9)
    assert solve(problem, Tuning(ln_start=np.array([-5000.0]))).at([5000])[0, 0] == pytest.approx(0.5, rel=1e-6)
