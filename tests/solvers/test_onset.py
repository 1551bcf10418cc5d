"""Supplies and couplings that switch on after a population has faded. Truths are formulas, or SciPy's."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import popdash
from popdash.solvers.methods import METHODS
from popdash.solvers.simulate import pose, solve
from tests.support import rates_at, simulate

ADAPTIVE = [name for name, method in METHODS.items() if not method.fixed_step]
HUNTS = 6  # of each kind
VIRUS = "T'=1e4-0.01*T-2.4e-8*T*V; I'=2.4e-8*T*V-I; V'=p*I-23*V; p=3000*heav(t-5); T(0)=1e6,I(0)=100,V(0)=1000"
LOCKDOWN = "S'=-b*S*I; E'=b*S*I-0.5*E; I'=0.5*E-0.1*I; b=0.3*(1-heav(t-20)*heav(120-t)); S(0)=0.999,E(0)=0,I(0)=0.001"
SEASONS = "L'=f*A-0.3*L; A'=0.1*L-0.05*A-1e-4*A^2; f=heav(150-mod(t,365)); L(0)=10,A(0)=10"
DOSES = "G'=100*heav(1-mod(t,24))-2*G; C'=2*G-0.1*C; G(0)=0,C(0)=0"


def by_scipy(model, times):
    """The state at the last of `times`. The rates are constant in time between them."""
    state = list(model.start.values())
    for begin, end in pairwise(times):

        def rates(_, values, middle=(begin + end) / 2):
            return rates_at(model, middle, **dict(zip(model.species, values, strict=True)))

        # Time starts anew, so that the first steps can be as short as a tiny population needs.
        solution = solve_ivp(rates, (0, end - begin), state, "LSODA", rtol=1e-9, atol=1e-100, first_step=1e-30)
        assert solution.success
        state = solution.y[:, -1]
    return state


def assert_solved(model, t_end, true, rtol=1e-3):
    for method in ADAPTIVE:
        run = popdash.simulate(model, t_end=t_end, method=method)
        np.testing.assert_allclose(run.y[-1], true, rtol=rtol, err_msg=method)
        verdict = popdash.check(run)
        assert verdict.level == "accurate" and not verdict.log_axis_remark and not run.events, (method, verdict)


@pytest.mark.parametrize("on", [20, 50, 5000])
@pytest.mark.parametrize(("supply", "true"), [("heav(t - on)", 1 - np.exp(-10)), ("max(0, t - on)", 9 + np.exp(-10))])
def test_a_supply_sets_in_at_any_depth(on, supply, true):
    assert_solved(popdash.parse_model(f"x' = {supply} - x; on = {on}"), on + 10, [true], rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (VIRUS, [0, 5, 30]),
        (LOCKDOWN, [0, 20, 120, 400]),
        (SEASONS, [0, 150, 365, 515, 730, 880, 1000]),
        (DOSES, [0, 1, 24, 25, 48, 49, 72, 73, 96, 97, 100]),
        ("x'=-x+m*(y-x); y'=-0.1*y+m*(x-y); m=heav(t-50)", [0, 50, 60]),
        ("J'=b*A-2*J; A'=J-A; b=4*heav(t-100)", [0, 100, 280]),
    ],
)
def test_switched_models_agree_with_scipy(text, times):
    model = popdash.parse_model(text)
    assert_solved(model, times[-1], by_scipy(model, times))


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_coupling_sets_in_below_the_smallest_float(method):
    """Until then J = e^-2t and A = 2 e^-t - e^-2t."""
    run = simulate("J' = 4*heav(t - 2000)*A - 2*J; A' = J - A", t_end=2010, method=method)
    true = np.log(expm(10 * np.array([[-2, 4], [1, -1]])) @ [0, 2]) - 2000
    np.testing.assert_allclose(run.log10_at([2010])[0] * np.log(10), true, atol=1e-3)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_very_short_dose_is_given_whole(method):
    run = simulate("x' = 2^26*heav(t - 64)*heav(64 + 2^-26 - t) - x", t_end=65, method=method)
    assert run.y[-1, 0] == pytest.approx(np.exp(-1), rel=1e-4)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_pole_is_no_onset(method):
    run = solve(pose(popdash.parse_model("x' = heav(t - 40)/(50 - t)^2 - x"), t_end=60, method=method))
    assert run.stop.time == pytest.approx(50)


def random_compartments(seed):
    """Three pools with switched flows and a switched supply. The truth is a product of matrix exponentials."""
    random = np.random.default_rng(seed)
    times = np.cumsum([0, *random.uniform(5, 80, 2), random.uniform(1, 20)]).round(2)
    gates = {"1": [1, 1, 1], "heav(t - t1)": [0, 1, 1], "heav(t - t2)": [0, 0, 1], "heav(t1 - t)": [1, 0, 0]}
    gates["(1 - heav(t - t1)*heav(t2 - t))"] = [1, 0, 1]
    matrices, names = np.zeros((3, 4, 4)), ["x", "y", "z", "1"]  # the last column is the supply
    start = 10 ** random.uniform(-3, 3, 3)
    lines = [f"t1 = {times[1]}; t2 = {times[2]}"]
    for row in range(3):
        loss = 10 ** random.uniform(-1, 0.4)
        matrices[:, row, row] = -loss
        rate = f"{names[row]}' = -{loss}*{names[row]}"
        for column, share in enumerate([0.6, 0.6, 0.6, 0.25]):
            if column != row and random.random() < share:
                gate, size = random.choice(list(gates)), 10 ** random.uniform(-8 if column == 3 else -2, 0)
                matrices[:, row, column] = size * np.array(gates[gate])
                rate += f" + {size}*{gate}*{names[column]}"
        lines += [rate, f"{names[row]}(0) = {start[row]}"]
    state = np.append(start, 1)
    for matrix, length in zip(matrices, np.diff(times), strict=True):
        # Shifted to have no negative entry, its series has no cancellation, so the rarest pool keeps its digits.
        shifted = (matrix + 3 * np.eye(4)) * length / 1024
        step = sum(np.linalg.matrix_power(shifted, k) / np.prod(np.arange(1.0, k + 1)) for k in range(20))
        state = np.linalg.matrix_power(step * np.exp(-3 * length / 1024), 1024) @ state
    return popdash.parse_model("\n".join(lines)), times[-1], state[:3]


def random_epidemic(seed):
    """A lockdown, after which cases may be imported as well."""
    random = np.random.default_rng(seed)
    times = np.cumsum([0, random.uniform(1, 10), random.uniform(20, 150), random.uniform(5, 60)]).round(2)
    onset, recovery = random.uniform(0.3, 1), random.uniform(0.1, 0.3)
    model = popdash.parse_model(
        f"""S' = -b*S*I; E' = b*S*I - {onset}*E + m*heav(t - t2); I' = {onset}*E - {recovery}*I
        b = {recovery * random.uniform(1.5, 4)}*(1 - heav(t - t1)*heav(t2 - t)); t1 = {times[1]}; t2 = {times[2]}
        m = {random.choice([0, 1e-12, 1e-5])}; S(0) = 1; E(0) = {random.choice([0, 1e-4])}; I(0) = 1e-3"""
    )
    return model, times[-1], by_scipy(model, times)


@pytest.mark.parametrize("seed", range(HUNTS))
@pytest.mark.parametrize("case", [random_compartments, random_epidemic])
def test_random_switched_models(case, seed):
    assert_solved(*case(seed))


def test_round_off_in_a_fast_exchange_does_not_hold_the_stiff_method_back():
    """Robertson's reaction. Late on, y = 4e-6 x and x' = -3e7 y², so x = 1 / (4.8e-4 t)."""
    text = "x' = 1e4*y*z - 0.04*x; y' = 0.04*x - 1e4*y*z - 3e7*y^2; z' = 3e7*y^2; x(0) = 1; y(0) = 0; z(0) = 0"
    run, plain = (simulate(text, t_end=1e11, method="stiff", rtol=1e-12, positive=form) for form in (True, False))
    assert run.y[-1, 0] == pytest.approx(1 / 4.8e7, rel=1e-4)
    assert len(run.t) < 4 * len(plain.t)


@pytest.mark.parametrize(("case", "seed"), [(random_compartments, 33), (random_epidemic, 16)])
def test_a_run_that_lands_within_the_onset_of_its_reference_is_not_faulted(case, seed):
    assert_solved(*case(seed))
