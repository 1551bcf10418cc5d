"""The hunt for a false `accurate`, against SciPy and against formulas."""

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.special import erf, expit

import popdash
from popdash.solvers.methods import METHODS

solvers = st.fixed_dictionaries(
    {
        "method": st.sampled_from(list(METHODS)),
        "rtol": st.sampled_from([1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8]),
        "step": st.sampled_from([0.5, 0.2, 0.05, 0.01, 0.002]),
        "positive": st.sampled_from([None, None, False, True]),
    }
)


def assert_honest(text, t_end, options, truth):
    try:
        run = popdash.simulate(popdash.parse_model(text), t_end=t_end, max_steps=100_000, **options)
    except popdash.SolverError as error:
        assert popdash.check(error.partial).level in ("wrong", "unchecked")
        return None
    verdict, true = popdash.check(run), truth(run.t)
    with np.errstate(over="ignore"):
        errors = (np.abs(run.y - true) / np.abs(true).max(axis=0)).max(axis=1)
    if verdict.level in ("accurate", "approximate"):
        assert errors.max() <= 1.05 * verdict.error + 2e-5
    assert errors[run.t <= verdict.trusted_until].max() < 0.07
    return verdict


def by_scipy(rates, start):
    return lambda times: odeint(rates, start, times, rtol=1e-12, atol=1e-12, mxstep=10**6, tfirst=True)


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.integers(1, 4), solvers)
def test_random_communities(seed, size, options):
    random = np.random.default_rng(seed)
    growth, start = random.uniform(-1, 2, size).round(3), (10 ** random.uniform(-3, 1, size)).round(5)
    feeding = random.uniform(-2, 2, (size, size))
    effects = (feeding - feeding.T - np.diag(random.uniform(0, 0.3, size))).round(3)
    terms = [" + ".join(f"{effect}*x{j}" for j, effect in enumerate(row)) for row in effects]
    text = "\n".join(f"x{i}' = x{i}*({growth[i]} + {terms[i]}); x{i}(0) = {start[i]}" for i in range(size))
    logs = by_scipy(lambda t, u: growth + effects @ np.exp(u), np.log(start))
    assert_honest(text, 30, options, lambda times: np.exp(logs(times)))


@settings(max_examples=25)
@given(st.floats(20, 40), st.floats(2, 22), solvers)
def test_chaos(rho, t_end, options):
    text = f"x' = 10(y - x); y' = x({rho} - z) - y; z' = x y - 8z/3; x(0) = -5, y(0) = -7, z(0) = 20"

    def rates(t, state):
        x, y, z = state
        return [10 * (y - x), x * (rho - z) - y, x * y - 8 * z / 3]

    assume(t_end < 16 or options["rtol"] > 1e-6)
    assert_honest(text, t_end, options, by_scipy(rates, [-5, -7, 20]))


@given(st.floats(1, 900), st.sampled_from(["x", "max(x, 0)", "abs(x)"]), solvers)
def test_a_deep_trough_and_its_recovery(depth, factor, options):
    """ln x dips by `depth` and comes back. Two of the spellings hide the positive form."""
    text = f"x' = {factor}*{depth}*(t - 10)/50"
    assert_honest(text, 20, options, lambda times: np.exp(depth * ((times[:, None] - 10) ** 2 - 100) / 100))


@given(st.floats(1, 60), solvers)
def test_a_share_that_saturates_and_comes_back(height, options):
    text = f"x' = x*(1 - x)*{height}*(10 - t)/50; x(0) = 0.5"
    assert_honest(text, 20, options, lambda times: expit(height * (100 - (times[:, None] - 10) ** 2) / 100))


@settings(max_examples=100)
@given(st.floats(1, 19), st.integers(1, 7), st.booleans(), st.sampled_from(["t", "c"]), solvers)
def test_a_short_pulse_in_time_or_on_a_clock_variable(when, decades, smooth, clock, options):
    width = 10.0**-decades
    if smooth:
        pulse = f"exp(-(({clock} - {when})/{width})^2)/{width * np.sqrt(np.pi)}"
    else:
        pulse = f"heav({clock} - {when})*heav({when + width} - {clock})/{width}"

    def truth(times):
        past = (times - when) / width
        return np.c_[1 + ((1 + erf(past)) / 2 if smooth else np.clip(past, 0, 1)), times]

    assert_honest(f"x' = {pulse}; c' = 1; c(0) = 0", 20, options, truth)


@given(st.floats(1, 900), st.sampled_from(["y - x", "tanh(y - x)"]), solvers)
def test_two_patches_that_dip_together(depth, migration, options):
    """They stay equal, so migration changes nothing. The second spelling has no form in logarithms."""
    text = f"x' = r*x + 0.1*({migration}); y' = r*y - 0.1*({migration}); r = {depth}*(t - 10)/50"
    assert_honest(text, 20, options, lambda times: np.exp(depth * ((np.c_[times, times] - 10) ** 2 - 100) / 100))


@given(st.floats(1, 900), st.sampled_from(["r*x*(1 - x/7)", "r*x - r*x^2/7"]), solvers)
def test_a_population_that_presses_on_its_ceiling(height, rate, options):
    text = f"x' = {rate}; r = {height}*(10 - t)/50; x(0) = 3.5"
    assert_honest(text, 20, options, lambda times: 7 * expit(height * (100 - (times[:, None] - 10) ** 2) / 100))


@given(st.floats(0.05, 0.95), st.floats(0.1, 3), solvers)
def test_a_population_that_gets_to_zero(power, loss, options):
    def truth(times):
        return np.maximum(1 - (1 - power) * loss * times[:, None], 0) ** (1 / (1 - power))

    assert_honest(f"x' = -a*x^m; a = {loss}; m = {power}", 20, options, truth)
