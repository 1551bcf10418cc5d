"""The search: hard problems with known answers, models that contain others, and what it says when it may fail."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import odeint

import popdash
from benchmarks.fit_study import case, study
from popdash.analysis.fitting.fit import finished, objective_of
from popdash.analysis.fitting.guesses import Guesses
from popdash.analysis.fitting.report import report
from popdash.analysis.fitting.search import Progress, attempt
from popdash.analysis.fitting.target import Target
from popdash.cli import main
from popdash.observations.built_in import examples
from popdash.observations.table import Observations
from popdash.solvers.simulate import pose

FITS = Path(__file__).parents[1] / "data" / "fits"
PELTS = examples()["hare-lynx"].counts
COLUMNS = {"x": "Hare", "y": "Lynx"}


def objective_for(model, counts, columns):
    problem = pose(model)
    return objective_of(problem, Target.of(problem, counts, columns, "squares"), [*model.params, *model.species])


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("sir", ["--fix-start"], {"beta": 5e-6, "gamma": 0.2, "S(0)": 1e5, "I(0)": 10}),
        ("virus", [], {"s": 1e7, "d": 0.1, "beta": 5e-10, "a": 0.5, "k": 500, "u": 5}),
        ("zero-start", ["--fix-start", "--loss", "log"], {"k": 0.5, "A(0)": 100, "B(0)": 0}),
    ],
)
def test_the_values_that_made_a_table_are_found(name, options, expected, capsys):
    assert main(["fit", str(FITS / f"{name}.txt"), str(FITS / f"{name}.csv"), *options]) == 0
    found = {row["name"]: float(row["estimate"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("size", [1e-6, 1e4])
def test_an_epidemic_with_only_the_sick_counted_in_any_units(size):
    counts = popdash.read_observations(FITS / "sir.csv")
    counts = replace(counts, t=counts.t * 24, columns={"I": counts.columns["I"] * size})
    model = popdash.parse_model((FITS / "sir.txt").read_text())
    fitted = popdash.fit(model, counts, {"I": "I"}, fit_start=False, start={"S": 1e5 * size})
    assert fitted.params == pytest.approx({"beta": 5e-6 / size / 24, "gamma": 0.2 / 24}, rel=1e-4, abs=0)
    assert fitted.start == {"S": 1e5 * size, "I": 10 * size}


def test_a_part_of_the_study():
    outcomes = [study(seed) for seed in range(0, 60, 3)]  # every system and every loss
    assert [each.seed for each in outcomes if not each.reached] == []
    assert np.mean([hit for each in outcomes for hit in each.covered]) > 0.85


def test_held_values_and_bounds_hold_in_every_run(monkeypatch):
    from popdash.analysis.fitting import objective

    posed, run_of, seen = case(25), objective.run_of, []
    monkeypatch.setattr(objective, "run_of", lambda problem, care: seen.append(problem) or run_of(problem, care))
    bounds = {name: (value / 3, value * 2) for name, value in posed.truth.items() if name in ("K", "h", "r")}
    popdash.fit(posed.model, posed.counts, **posed.options, bounds=bounds)
    assert seen and all(problem.start == posed.options["start"] for problem in seen)
    assert all(low <= problem.params[name] <= high for problem in seen for name, (low, high) in bounds.items())


@pytest.mark.parametrize(
    ("text", "simplest"),
    [
        ("x' = r*x*(1 - x/K) - a*x*y/(1 + h*x); y' = c*x*y/(1 + h*x) - m*y", {"K": 1, "h": -1}),
        ("x' = r*x - q*x^2 - a*x*y/(b + x); y' = e*a*x*y/(b + x) - m*y", {"q": -1, "a": 1, "b": 1}),
        ("x' = r*x - a*x*y/(b + x); y' = c*x*y/(b + x) - m*y", {"a": 1, "b": 1, "c": 1}),
    ],
)
def test_lotka_volterra_is_found_inside_a_richer_model(text, simplest):
    objective = objective_for(popdash.parse_model(text), PELTS, COLUMNS)
    limit = Guesses(objective).limits.refinements[0]
    assert {name: side for name, side in zip(objective.names, limit, strict=True) if side} == simplest
    assert popdash.fit(objective.problem.model, PELTS, COLUMNS).cost < 594.7447  # that of Lotka-Volterra


def test_cycles_that_keep_time_badly():
    """The first cycle is hurried, so a fit that follows the counts from their beginning falls out of step."""
    t = np.arange(0, 35, 0.5)

    def cycle(times):
        return odeint(lambda u, _: [u[0] * (1.4 - u[1]), u[1] * (u[0] - 1.2)], [2.4, 1.4], times, rtol=1e-9)

    counts = cycle(t + 2 * np.minimum(t / 4, 1)) * np.exp(0.2 * np.random.default_rng(0).normal(size=(len(t), 2)))
    in_step = cycle(np.r_[0, t + 2])[1:]
    data = Observations(t, {"x": counts[:, 0], "y": counts[:, 1]})
    simple, rich = (
        popdash.fit(popdash.get_model(name), data, loss="log") for name in ("lotka-volterra", "rosenzweig-macarthur")
    )
    assert rich.cost <= simple.cost * (1 + 1e-6) <= (np.log(counts / in_step) ** 2).sum()


def test_a_value_that_runs_to_a_limit_is_limited_on_one_side():
    t = np.arange(10.0)
    counts = Observations(t, {"x": np.exp(0.3 * t + 0.002 * t**2 + 0.05 * np.cos(3 * t))})  # no sign of crowding
    fitted = popdash.fit(popdash.parse_model("x' = r*x*(1 - x/K)"), counts, loss="log")
    low, high = fitted.intervals["K"]
    assert counts.columns["x"].max() < low < 1e4 and high == np.inf
    assert any("K at infinity" in warning for warning in fitted.warnings)


def test_an_attempt_is_the_same_in_any_piece_of_the_search():
    objective = objective_for(popdash.get_model("logistic-prey"), PELTS, COLUMNS)
    guesses, in_one, in_pieces = Guesses(objective), Progress(), Progress()
    for _ in range(12):
        in_one = attempt(objective, guesses, in_one)
        in_pieces = attempt(objective, Guesses(objective), in_pieces)
    assert in_one == in_pieces


@pytest.mark.parametrize(
    ("confirmed", "cut_short", "doubt"),
    [(1, False, "only one of its starts"), (3, True, "time limit"), (3, False, "")],
)
def test_the_model_is_blamed_only_when_the_search_is_beyond_doubt(confirmed, cut_short, doubt):
    example = examples()["isle-royale"]
    fitted = popdash.fit(popdash.get_model(example.model), example.counts)
    objective, point = fitted.uncertainty.objective, fitted.uncertainty.point
    words = " ".join(
        report(finished(objective, Progress(30, confirmed, fitted.cost, tuple(point)), cut_short)).warnings
    )
    assert doubt in words
    assert ("may have missed" in words) == bool(doubt)
    assert ("model misses something" in words) != bool(doubt)


def test_a_fit_no_better_than_a_flat_line_is_doubted():
    falling = Observations(np.arange(9.0), {"x": np.exp(-np.arange(9.0))})
    fitted = popdash.fit(popdash.parse_model("x' = r*x"), falling)
    assert any("may have missed" in warning and "flat line" in warning for warning in fitted.warnings)


def test_values_of_either_sign_are_found_in_any_units():
    t = np.linspace(0, 20, 60)
    data = Observations(1000 * t, {"x": -2e6 * np.exp(-0.1 * t) * np.cos(2 * t)})
    fitted = popdash.fit(popdash.parse_model("x' = y; y' = -k*x - c*y"), data, {"x": "x"})
    assert fitted.params == pytest.approx({"k": 4.01e-6, "c": 2e-4}, rel=1e-4, abs=0)
    assert fitted.warnings == ()


# A dose that is absorbed at ka and eliminated at ke. Bateman's curve is the same with the two rates exchanged,
# and the volume multiplied by ke/ka.
ORAL = "G' = -ka*G; B' = ka*G - ke*B; level = B/V; G(0) = 320; B(0) = 0"
HOURS = np.array([0, 0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])
BATEMAN = 320 / 32 * 1.5 / (1.5 - 0.1) * (np.exp(-0.1 * HOURS) - np.exp(-1.5 * HOURS))
FAST_IN = {"ka": 1.5, "ke": 0.1, "V": 32}
FAST_OUT = {"ka": 0.1, "ke": 1.5, "V": 32 * 0.1 / 1.5}


def oral_fit(noise, **options):
    data = Observations(HOURS, {"level": BATEMAN * (1 + noise * np.cos(40 * HOURS))})
    return popdash.fit(popdash.parse_model(ORAL), data, {"level": "level"}, fit_start=False, **options)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize(("nearer", "other"), [(FAST_IN, FAST_OUT), (FAST_OUT, FAST_IN)])
def test_rates_that_can_trade_places_are_both_within_the_intervals(nearer, other, noise):
    fitted = oral_fit(noise, params={name: 2 * value for name, value in nearer.items()})
    assert fitted.params == pytest.approx(nearer, rel=0.05)
    for name, interval in fitted.intervals.items():
        low, high = sorted([nearer[name], other[name]])
        assert interval == pytest.approx((low, high), rel=0.15)
        assert interval[0] < low * (1 + 1e-4) and high * (1 - 1e-4) < interval[1]
    assert any("Quite different values" in warning for warning in fitted.warnings)


def test_a_bound_chooses_between_two_minima():
    fitted = oral_fit(0.02, bounds={"ka": (0.5, None)})
    assert fitted.intervals["ka"] == pytest.approx((1.5, 1.5), rel=0.15)
    assert fitted.warnings == ()


def test_a_value_that_its_sign_holds_back_is_named():
    t = np.arange(16.0)
    cooling = Observations(t, {"x": -18 + 78 * np.exp(-0.3 * t) + 0.1 * np.cos(5 * t)})
    model = popdash.parse_model("x' = k*(room - x)")
    assert any("room on the other side of zero" in warning for warning in popdash.fit(model, cooling).warnings)
    assert popdash.fit(model, cooling, bounds={"room": (-100, None)}).params["room"] == pytest.approx(-18, rel=0.01)


def test_the_loss_is_named_when_plain_squares_pass_over_a_rare_series():
    t = np.arange(10.0)
    data = Observations(t, {"x": 1e6 * np.exp(-0.3 * t) * (1 + 0.05 * np.cos(5 * t)), "y": np.exp(-0.1 * t)})
    model = popdash.parse_model("x' = -b*x; y' = -b*y")
    [poor] = [each for each in popdash.fit(model, data, fit_start=False).warnings if "is poor" in each]
    assert "try the scaled loss" in poor
