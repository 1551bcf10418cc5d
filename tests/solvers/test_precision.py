"""Runs that pass very close to zero, to a ceiling or to an equilibrium."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import expit

import popdash
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Tuning
from popdash.solvers.simulate import pose, solve
from popdash.solvers.stops import StopCause
from tests.support import simulate

ADAPTIVE = [name for name, method in METHODS.items() if not method.fixed_step]
SEIR = """S' = mu*(N-S) - b*S*I/N; E' = b*S*I/N - (1+mu)*E; I' = E - (1+mu)*I
N = 1e6; mu = 4e-5; b = 2.5; S(0) = 999998; I(0) = 1"""


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(("form", "ceiling"), [("p*(1-p)", 1), ("(p - p^2)", 1), ("p*(1 - p/K)", 80), ("(K-p)*p/K", 3)])
def test_a_fraction_comes_back_from_its_ceiling(method, form, ceiling):
    text = f"p' = 0.5*sin(2*pi*t/300)*{form}; p(0) = {ceiling / 2}; K = {ceiling}"
    run = simulate(text, t_end=300, method=method)
    times = np.linspace(0, 300, 61)
    true = ceiling * expit(75 / np.pi * (1 - np.cos(2 * np.pi * times / 300)))
    np.testing.assert_allclose(run.at(times)[:, 0], true, rtol=1e-4)
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize("method", ["rk45", "stiff"])
@pytest.mark.parametrize("exposed", [0, 1])
def test_the_second_epidemic_comes_on_time(method, exposed):
    def rates(t, state):  # of S/N, E/I and ln(I/N)
        s, ratio, ln_i = state
        return [4e-5 * (1 - s) - 2.5 * s * np.exp(min(ln_i, 0)), 2.5 * s - ratio**2, ratio - 1 - 4e-5]

    start = [0.999998, exposed, np.log(1e-6)]
    true = solve_ivp(rates, (0, 30_000), start, "LSODA", dense_output=True, rtol=1e-11, atol=1e-12, max_step=20)
    run = simulate(f"{SEIR}; E(0) = {exposed}", t_end=30_000, method=method)
    times = np.arange(100.0, 30_000)
    logs = run.log10_at(times)[:, 2]
    np.testing.assert_allclose(logs, true.sol(times)[2] / np.log(10) + 6, atol=0.02)
    assert times[logs.argmax()] == pytest.approx(23_057, abs=1)
    assert run.y[0].tolist() == [999_998, exposed, 1] and not run.events
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize("method", ADAPTIVE)
def test_two_patches_recover_together(method):
    """They stay equal, so 1/x solves a linear equation."""
    text = "x' = x*(r-x) + 0.1*(y-x); y' = y*(r-y) + 0.1*(x-y); r = -1 + 0.0005*t; x(0) = 0.5; y(0) = 0.5"
    run = simulate(text, t_end=5000, method=method)
    inverse, _ = quad(lambda ago: np.exp(-1.5 * ago + 0.00025 * ago**2), 0, 100)
    np.testing.assert_allclose(run.y[-1], 1 / inverse, rtol=1e-5)
    assert run.log10_at([2000])[0, 0] == pytest.approx(-1000 / np.log(10), abs=1)
    assert popdash.check(run).level == "accurate"


def test_a_group_that_is_lost_to_underflow_is_not_vouched_for():
    """It grows at sqrt(t/4000) - 1, so it falls to e^-1333 and is back at t = 9000."""
    run = solve(pose(popdash.parse_model("x' = t/4000*tanh(y) - x; y' = x - y"), t_end=16_000))
    verdict = popdash.check(run)
    assert verdict.level != "accurate" and verdict.trusted_until < 9000


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_faded_group_takes_a_sudden_supply(method):
    run = simulate("x' = heav(t - 3000) - x; y' = x - y", t_end=3002, method=method)
    np.testing.assert_allclose(run.y[-1], [1 - np.exp(-2), 1 - 3 * np.exp(-2)], rtol=1e-4)
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_start_on_an_unstable_equilibrium_stays_there(method):
    for level in range(1, 100, 7):
        run = popdash.simulate(popdash.get_model("allee"), {"A": level}, {"x": level}, 1e9, method=method)
        assert (run.y == level).all() and (run.at([150, 1e8]) == level).all()


def test_it_stays_there_while_others_move():
    run = simulate("x' = x*(x/22 - 1)*(w + sin(t)); w' = w*(1 - w); x(0) = 22; w(0) = 0.5", t_end=500)
    assert (run.y[:, 0] == 22).all()
    np.testing.assert_allclose(run.y[:, 1], expit(run.t), rtol=1e-5)


def test_a_rate_that_is_zero_only_at_first_holds_nothing():
    run = simulate("x' = x*(y - 1); y' = y", t_end=1)
    assert run.y[-1, 0] == pytest.approx(np.exp(np.e - 2), rel=1e-5)


@pytest.mark.parametrize("rate", ["x", "x*(1 - x)"])
def test_a_start_can_be_given_by_its_logarithm(rate):
    problem = pose(popdash.parse_model(f"x' = {rate}*t; x(0) = 1e-200"), t_end=10)
    run = solve(problem, Tuning(ln_start=np.array([-5000.0])))
    assert run.states.ln(0)[-1] == pytest.approx(-4950)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_a_blow_up_is_named_only_when_it_is_real(method, rtol):
    real = solve(pose(popdash.parse_model("x' = x^2; y' = -y"), method=method, rtol=rtol))
    assert real.stop.cause == StopCause.BLOW_UP and real.stop.species == (0,)
    # A fraction, spelled so that its ceiling does not show. It stays below 1 for ever.
    hidden = popdash.parse_model("p' = s*p - s*p*abs(p); s = 0.5*sin(2*pi*t/300); p(0) = 0.5")
    run = solve(pose(hidden, t_end=3000, method=method, rtol=rtol))
    assert not run.stop or (run.stop.cause == StopCause.PRECISION and "precision ran out" in run.stop.message)
    assert popdash.check(run).level != "accurate"


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_trough_is_followed_again_after_a_dose(method):
    run = simulate("x' = heav(t - 100)*heav(100.5 - t) - x", t_end=2100.5, method=method)
    assert run.states.ln(0)[-1] == pytest.approx(np.log(1 - np.exp(-0.5)) - 2000, abs=1e-3)


def test_a_run_is_not_called_wrong_for_a_reference_that_fails():
    """SciPy agrees with the run. The reference cannot follow x from 1e-26 across the switch."""
    run = simulate("x' = sqrt(y) - x/(0.1 + x); y' = 0.5*heav(t - 7) - y*x; y(0) = 0", t_end=20)

    def rates(t, state):
        x, y = state
        return [abs(y) ** 0.5 - x / (0.1 + x), 0.5 - y * x]

    np.testing.assert_allclose(run.y[-1], solve_ivp(rates, (7, 20), [0, 0], rtol=1e-10, atol=1e-12).y[:, -1], rtol=1e-5)
    assert popdash.check(run).level in ("accurate", "unchecked")


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(
    ("rate", "ceiling"),
    [("s*p - s*p^2", 1), ("p*(w - (p*w + 1 - p)); w = 1 + s", 1), ("s*p - s*p*p/K; K = 80", 80)],
)
def test_a_ceiling_is_found_by_division(method, rate, ceiling):
    run = simulate(f"p' = {rate}; s = 0.5*sin(2*pi*t/300); p(0) = {ceiling / 2}", t_end=300, method=method)
    true = ceiling * expit(75 / np.pi * (1 - np.cos(2 * np.pi * run.t / 300)))
    np.testing.assert_allclose(run.y[:, 0], true, rtol=1e-4)
    assert popdash.check(run).level == "accurate"


@pytest.mark.parametrize(
    ("rate", "of_log_odds"),
    [
        ("p*(w/(p*w + 1 - p) - 1); w = 1 + s", lambda p, s: s / (1 + s * p)),
        ("s*p - s*p^4", lambda p, s: s * (1 + p + p**2)),
    ],
)
def test_the_quotient_is_right_for_ratios_and_powers(rate, of_log_odds):
    def rates(t, z):
        return of_log_odds(expit(z), 0.5 * np.sin(2 * np.pi * t / 300))

    run = simulate(f"p' = {rate}; s = 0.5*sin(2*pi*t/300); p(0) = 0.5", t_end=300, rtol=1e-9)
    true = solve_ivp(rates, (0, 300), [0], "DOP853", t_eval=run.t, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(run.y[:, 0], expit(true.y[0]), rtol=1e-5)


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("t_end", [300, 3000])
def test_a_hidden_ceiling_is_named(method, t_end):
    model = popdash.parse_model("p' = s*p - s*p*abs(p); s = sin(2*pi*t/300); p(0) = 0.5")
    assert "too close to its ceiling of 1 " in popdash.check(solve(pose(model, t_end=t_end, method=method))).message


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_game_that_drifts_off_its_total_gets_a_remedy_that_works(method):
    game = "x' = x*(fx - f); y' = y*(fy - f); fx = -x - 3*y; fy = -2*y; x(0) = 0.5; y(0) = 0.5; f = (x*fx + y*fy)"
    verdict = popdash.check(solve(pose(popdash.parse_model(game), t_end=20, method=method)))
    assert verdict.level != "accurate" and "The start fixes x + y = 1" in verdict.message
    cured = simulate(f"{game}/(x + y)", t_end=20, method=method)
    # fx - fy = -(x + y) = -1, so the log odds of x fall at the rate 1.
    np.testing.assert_allclose(cured.y[:, 0], expit(-cured.t), rtol=1e-3)
    assert popdash.check(cured).level == "accurate"


@pytest.mark.parametrize("method", ADAPTIVE)
def test_underflow_is_not_called_overflow(method):
    """Late on I falls as e^-t, and a float ends near e^-708."""
    model = popdash.parse_model("S' = 0.1*S - 2*S*I/(S + I); I' = 2*S*I/(S + I) - I; S(0) = 99")
    stop = solve(pose(model, t_end=1000, method=method)).stop
    assert stop.cause == StopCause.PRECISION and "S and I fell so low" in stop.message and 700 < stop.time < 760


def test_a_rare_bystander_is_not_blamed():
    run = solve(pose(popdash.parse_model("x' = -1000*x; y' = sqrt(2 - t)"), t_end=3))
    assert run.stop.cause == StopCause.DOMAIN


@pytest.mark.parametrize("growth", ["log(N/100)", "-log(100/N)", "log(0.01*N)"])
def test_the_logarithm_of_a_ratio_is_right_below_the_smallest_float(growth):
    run = simulate(f"N' = N*({growth}); N(0) = 50", t_end=10)
    assert run.states.ln(0)[-1] == pytest.approx(np.log(100) - np.log(2) * np.exp(10), rel=1e-5)


def test_chatter_is_no_cycle():
    """N leaves 0 near t = 1e6, at a time that hangs on the tolerance, and then sits at 1."""
    verdict = popdash.check(simulate("N' = N^2*(1 - N); N(0) = 1e-6", t_end=2e6, method="stiff", rtol=1e-4))
    assert verdict.cause == "coarse"
