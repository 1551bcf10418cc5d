"""Populations that get to zero. Times come from formulas, or from SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import popdash
from popdash.models.model import Units
from popdash.solvers.events import EventKind
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Tuning
from popdash.solvers.simulate import pose, solve
from tests.support import simulate

ADAPTIVE = [name for name, method in METHODS.items() if not method.fixed_step]
HARVEST = popdash.get_model("logistic-growth")
COLLAPSE = 20 * np.arctan(5)  # the integral of 1 / (1 + (x - 50)²/100) from 0 to 100
HERD = "x' = x*(1-x) - sqrt(x)*y; y' = -0.3*y + 0.8*sqrt(x)*y; x(0) = 0.5; y(0) = 0.5"
TYPED_HARVEST = "N' = 0.1*N*(1 - N/1000) - 16; N(0) = 150"


def with_units(text):
    return replace(popdash.parse_model(text), units=Units.DENSITY)


def only_event(run, kind=EventKind.REACHES_ZERO):
    [event] = run.events
    assert event.kind == kind
    return event.time


@pytest.mark.parametrize("method", ADAPTIVE)
def test_the_others_go_on_after_one_is_gone(method):
    def rates(t, state):  # of sqrt(x), which crosses zero at a slope
        root, y = state
        return [(root * (1 - root**2) - y) / 2, y * (0.8 * root - 0.3)]

    true = solve_ivp(rates, (0, 4), [0.5**0.5, 0.5], events=lambda t, state: state[0], rtol=1e-11, atol=1e-12)
    [time], [(_, y)] = true.t_events[0], true.y_events[0]
    run = simulate(HERD, t_end=10, method=method)
    assert only_event(run) == pytest.approx(time, abs=2e-5)
    assert run.y[-1].tolist() == [0, pytest.approx(y * np.exp(-0.3 * (10 - time)), rel=1e-5)]
    assert (np.diff(run.t) > 0).all() and not run.at(np.linspace(4, 10, 50))[:, 0].any()
    verdict = popdash.check(run)
    assert verdict.level == "accurate" and not verdict.log_axis_remark


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("power", [0.05, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("loss", ["x^m", "x*x^(m - 1)", "(2*x)^m/2^m"])
def test_any_power_below_one_gets_to_zero(method, power, loss):
    run = simulate(f"x' = -{loss}; m = {power}; x(0) = 1", t_end=2000, method=method)
    assert only_event(run) == pytest.approx(1 / (1 - power), rel=1e-4)


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("positive", [True, False])
@pytest.mark.parametrize(
    "text",
    [
        "x' = -x",
        "x' = -x^m; m = 1",
        "x' = -x^1.5",
        "x' = -tanh(x)",
        "x' = -x - h*sqrt(x); h = 0",
        "x' = -x - H; H = 0",
        "x' = 0.5*y - x; y' = x - y",
    ],
)
def test_a_tail_is_no_event(text, method, positive):
    run = popdash.simulate(with_units(text), t_end=3000, method=method, positive=positive)
    assert not run.events and abs(run.y[-1]).max() < 1e-6


@pytest.mark.parametrize("method", list(METHODS))
def test_a_harvested_stock_is_held_at_zero(method):
    run = popdash.simulate(HARVEST, {"H": 26}, {"x": 100}, 60, method=method, step=0.01)
    assert only_event(run) == pytest.approx(COLLAPSE, abs=2e-3)
    assert run.t[-1] == 60 and run.y[-1] == 0 and run.y.min() == 0
    verdict = popdash.check(run)
    assert verdict.level in ("accurate", "approximate") and verdict.message.startswith("Stock: gone at t = 27.468.")
    assert only_event(popdash.simulate(HARVEST, {"H": 36}, {"x": 0}, method=method)) == 0


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_search_gets_the_event_too_in_any_units(method, scale):
    values = {"r": scale, "K": 100 / scale, "H": 26}
    problem = pose(HARVEST, values, {"x": 100 / scale}, 1e14 / scale, method=method, max_steps=700)
    run = solve(problem, Tuning(diagnose=False, relative=(True,)))
    assert only_event(run) == pytest.approx(COLLAPSE / scale, rel=1e-4)


def test_the_budget_of_steps_is_for_all_legs_together():
    run = solve(pose(with_units("x' = -1; y' = y*sin(t)"), t_end=1e9, max_steps=300))
    assert only_event(run) == pytest.approx(1)
    assert len(run.t) == 301 and "budget of 300 steps" in run.stop.message


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
def test_a_population_is_let_go_each_time_its_rate_turns_positive(method):
    """From each t = 2 pi k on, x = cos(t) summed less a half, until that is zero."""
    run = popdash.simulate(with_units("x' = sin(t) - 0.5; x(0) = 0"), t_end=60, method=method)
    release = np.pi / 6

    def size(t):
        return np.cos(release) - np.cos(t) - (t - release) / 2

    gone = brentq(size, 2, 6)
    assert [event.time for event in run.events] == pytest.approx([0, *(gone + 2 * np.pi * np.arange(9))], abs=1e-4)
    phase = run.t % (2 * np.pi)
    np.testing.assert_allclose(run.y[:, 0], np.where((phase > release) & (phase < gone), size(phase), 0), atol=1e-4)
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_short_restocking_is_not_missed(method):
    model = with_units("x' = -1 + 1001*heav(t - 50)*heav(50.001 - t)")
    run = popdash.simulate(model, t_end=100, method=method)
    assert [event.time for event in run.events] == pytest.approx([1, 51.001], abs=1e-5)


def test_a_dip_within_one_step_is_found():
    """x = (t - 5)² - 0.25, which RK45 follows exactly in huge steps."""
    run = popdash.simulate(with_units("x' = 2*(t - 5); x(0) = 24.75"), t_end=10)
    assert only_event(run) == pytest.approx(4.5) and run.y[-1, 0] == pytest.approx(25)


def test_a_harvest_written_per_capita_is_found():
    run = popdash.simulate(with_units("x' = x*(1 - 2/x)"), t_end=5)
    assert only_event(run) == pytest.approx(np.log(2), rel=1e-5)


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
def test_typed_equations_keep_their_numbers_and_say_first_when_it_was_gone(method):
    time, _ = quad(lambda n: 1 / (16 - 0.1 * n * (1 - n / 1000)), 0, 150)
    run = simulate(TYPED_HARVEST, t_end=25, method=method)
    assert only_event(run, EventKind.CROSSES_ZERO) == pytest.approx(time, abs=1e-4)
    assert run.y[-1, 0] == pytest.approx(-116, abs=0.5)
    assert popdash.check(run).message.startswith("N: gone at t = 19.644.")
    with pytest.raises(popdash.SolverError, match=r"^N: gone at t = 19\.644\..*blow up at t = 42\.7"):
        simulate(TYPED_HARVEST, t_end=50, method=method)


@pytest.mark.parametrize(
    "text",
    [
        "y' = 0.1*x*y - y - q*E; x' = x*(1 - x) - x*y; q = 0.1; E = 2",
        "y' = x*y/(1 + x) - y - 0.1; x' = x*(1 - x) - x*y/(1 + x)",
        "N' = 0.1*N - 2",
        "N' = N*(1 - N) - 0.3*P; P' = P*(1 - P)",
    ],
)
def test_harvests_count(text):
    run = solve(pose(popdash.parse_model(text), t_end=30))
    assert run.events[0][1:] == (EventKind.CROSSES_ZERO, 0)
    assert run.at([run.events[0].time])[0, 0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "x' = y; y' = 2*(1 - x^2)*y - x",
        "v' = v - v^3/3 - w + 0.5; w' = 0.08*(v + 0.7 - 0.8*w)",
        "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8*z/3",
        "h' = v; v' = -9.8; h(0) = 100; v(0) = 0",
        "h' = v; v' = -9.8 - 0.1*v; h(0) = 100; v(0) = 5",
        "T' = -k*(T - A); k = 0.3; A = -5; T(0) = 20",
    ],
)
def test_what_is_no_population_crosses_zero_unremarked(text):
    run = simulate(text, t_end=50)
    assert run.y.min() < 0 and not run.events


def test_euler_still_goes_negative_where_the_equations_do_not():
    run = popdash.simulate(HARVEST, {"H": 10}, {"x": 300}, 2, method="euler", step=1)
    assert run.y[:, 0].tolist() == [300, -310, -1591] and not run.events
    assert "drives Stock negative" in popdash.check(run).message


def test_fixed_steps_return_to_their_grid_after_an_event():
    run = popdash.simulate(with_units("x' = -0.8; y' = -y"), t_end=3, method="euler", step=0.5)
    assert run.t.tolist() == pytest.approx([0, 0.5, 1, 1.25, 1.5, 2, 2.5, 3])
    assert run.y[:, 0].tolist() == pytest.approx([1, 0.6, 0.2, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("method", ADAPTIVE)
def test_one_that_is_gone_feeds_no_other(method):
    """y is gone at t = 1. Until then x falls by 1/2, and after that by 1 in each unit of time."""
    run = popdash.simulate(with_units("x' = y - 1; y' = -1; x(0) = 2"), t_end=5, method=method)
    assert [(event.time, event.species) for event in run.events] == [(pytest.approx(1), 1), (pytest.approx(2.5), 0)]


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_rate_that_turns_negative_at_the_start_holds_from_the_start(method):
    run = popdash.simulate(with_units("x' = 0.3*y^2 - 0.3; y' = -y; x(0) = 0"), t_end=5, method=method)
    assert only_event(run) == pytest.approx(0, abs=1e-9) and run.y.min() >= 0


def test_an_extinction_that_only_round_off_brings_about_is_not_reported():
    """y stays at 1, which is unstable. A nudged reference leaves it, and may fall to zero."""
    verdict = popdash.check(simulate("x' = 0.3*sqrt(x); y' = x*y - x*sqrt(y); x(0) = 2", t_end=20))
    assert not verdict.extinctions


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4"])
@pytest.mark.parametrize(
    ("text", "time", "end"),
    [
        ("x' = x*(1 - x) - 0.3*heav(x)", 2 * np.arctan(0.5 / 0.05**0.5) / 0.05**0.5, [0]),
        ("N' = -2*heav(N)", 0.5, [0]),
        # Lanchester's square law: 0.2 x² - 0.5 y² stays at 750.
        (
            "x' = -0.5*y*heav(x); y' = -0.2*x*heav(y); x(0) = 100; y(0) = 50",
            np.arctanh(0.625**0.5) / 0.1**0.5,
            [3750**0.5, 0],
        ),
        # All that there was, and all that comes in, ends up as yield.
        ("x' = 1 - 3*heav(x); z' = 3*heav(x); z(0) = 0", 0.5, [0, 51]),
        ("x' = -2*heav(x); z' = 2*heav(x); z(0) = 0", 0.5, [0, 1]),
    ],
)
def test_a_loss_that_is_switched_off_at_zero_holds_it_there(method, text, time, end):
    run = simulate(text, t_end=50, method=method, step=0.001)
    assert only_event(run) == pytest.approx(time, abs=2e-3)
    np.testing.assert_allclose(run.y[-1], end, rtol=2e-3)
    assert popdash.check(run).level in ("accurate", "approximate")


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(("later", "end"), [("+ 3*heav(t - 3)", 4), ("- heav(t - 3)", -2)])
def test_such_a_switch_lets_go_either_way(method, later, end):
    run = simulate(f"x' = -heav(x) {later}", t_end=5, method=method)
    assert run.at([2])[0, 0] == 0 and run.y[-1, 0] == pytest.approx(end, rel=1e-5)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_second_population_gets_to_zero_too(method):
    """sqrt(h) = 1 - t/2 until t = 2. After that sqrt(g) falls by 1/2 in each unit of time."""
    fed = solve_ivp(lambda t, g: 1 - t / 2 - np.abs(g) ** 0.5, (0, 2), [0], rtol=1e-10, atol=1e-12).y[0, -1]
    run = simulate("h' = -sqrt(h); g' = sqrt(h) - sqrt(g); g(0) = 0", t_end=10, method=method)
    assert [event.time for event in run.events] == pytest.approx([2, 2 + 2 * fed**0.5], abs=1e-3)
    assert not run.y[-1].any() and popdash.check(run).level == "accurate"


def test_a_linear_fall_through_zero_is_told_neutrally():
    """N = 70 e^(-t/10) - 20, which is 0 at 10 ln 3.5."""
    run = simulate("N' = -0.1*N - 2; N(0) = 50", t_end=30)
    assert not run.events and popdash.check(run).message.endswith("N passes 0 at t = 12.528, and ends below it.")
    swinging = simulate("x' = y; y' = -x; y(0) = 0", t_end=3 * np.pi)
    assert swinging.y[-1, 0] < 0 and not popdash.check(swinging).sign_remark
