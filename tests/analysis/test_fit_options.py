"""Helpers, increments, bounds, losses, stiffness and the CSV files, each against a formula or another solver."""

import csv
import io
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import popdash
from popdash.analysis.fitting.tables import curve_csv, estimates_csv
from popdash.analysis.fitting.target import Target
from popdash.cli import main
from popdash.observations.table import Observations
from popdash.solvers.simulate import pose

GROWTH = popdash.parse_model("x' = r*x; r = 0.1; x(0) = 1")
DECAY = popdash.parse_model("A' = -k*A; B' = k*A; k = 1; A(0) = 100; B(0) = 5; total = A + 2*B; twice = 2*k")
DAYS = np.arange(12.0)
LEFT = 100 * np.exp(-0.3 * DAYS)  # of A, at k = 0.3
DOUBLING = Observations(DAYS, {"x": 3 * 2**DAYS * np.exp(0.05 * np.cos(5 * DAYS))})


def warned(fitted, words):
    return [warning for warning in fitted.warnings if words in warning]


def test_a_helper_is_fitted():
    data = Observations(DAYS, {"Sum": LEFT + 2 * (105 - LEFT)})
    fitted = popdash.fit(DECAY, data, {"total": "Sum"})
    assert fitted.params | fitted.start == pytest.approx({"k": 0.3, "A": 100, "B": 5}, rel=1e-5)
    assert list(fitted.residuals) == ["total"]


@pytest.mark.parametrize("loss", ["squares", "log", "scaled"])
@pytest.mark.parametrize("name", ["B", "total"])
def test_increments_over_uneven_rows_with_a_gap(name, loss):
    t = np.array([2.0, 3, 5, 6, 6.5, 9, 12, 13])
    new = np.r_[999, -np.diff(80 * np.exp(-0.3 * (t - 2)))]
    new[3] = np.nan
    fitted = popdash.fit(DECAY, Observations(t, {"New": new}), {name: "New"}, increments=[name], loss=loss)
    assert fitted.params | fitted.start == pytest.approx({"k": 0.3, "A": 80, "B": 5}, rel=1e-5)
    assert list(fitted.intervals) == ["k", "A"]  # the start of a running total is not fitted
    assert any("first row" in note for note in fitted.notes)
    assert any("after an empty cell" in note for note in fitted.notes)


@pytest.mark.parametrize("own", [[0, 3, 6, 9], [2, 4, 7, 11], [0.5, 1.5, 2.5, 3.5], np.arange(0.2, 5, 0.2).round(1)])
@pytest.mark.parametrize("beside", [{"A": "Left"}, {}])
def test_increments_beside_another_series_keep_their_own_times(own, beside):
    t = np.union1d(DAYS, own) if len(own) < len(DAYS) else np.union1d([0, 0.5, 2.5], own)
    new = np.full(len(t), np.nan)
    new[np.isin(t, own)] = np.r_[999, -np.diff(100 * np.exp(-0.3 * np.array(own)))]
    data = Observations(t, {"New": new, "Left": 100 * np.exp(-0.3 * t)})
    fitted = popdash.fit(DECAY, data, {"B": "New"} | beside, increments="B")
    assert fitted.params["k"] == pytest.approx(0.3, rel=1e-5)
    assert fitted.start["A"] == pytest.approx(100 * np.exp(-0.3 * fitted.t[0]), rel=1e-5)
    assert np.isfinite(fitted.residuals["B"]).sum() == len(own) - 1
    assert any("its own count before" in note for note in fitted.notes)


@pytest.mark.parametrize(("last", "notes"), [(1, []), (0, ["Zeros count as observations (1)."])])
def test_a_first_zero_of_increments_is_no_observation(last, notes):
    data = Observations(np.arange(4.0), {"New": np.array([0.0, 20, 5, last])})
    target = Target.of(pose(DECAY), data, {"B": "New"}, "squares", ["B"])
    assert [note for note in target.notes if "Zeros" in note or "Missing" in note] == notes


@pytest.mark.filterwarnings("error")
def test_a_total_that_overflows_has_no_rise():
    model = popdash.parse_model("x' = r; total = exp(x); r = 100; x(0) = 0")
    target = Target.of(pose(model), Observations(DAYS, {"New": DAYS}), {"total": "New"}, "squares", ["total"])
    rises = target.expected(popdash.simulate(model, t_end=11), DAYS)[:, 1]
    assert rises[1] == pytest.approx(np.exp(100), rel=1e-3) and np.isnan(rises[-1])


def test_an_empty_first_row_begins_the_first_interval():
    data = Observations(DAYS, {"New": np.r_[np.nan, -np.diff(LEFT)]})
    fitted = popdash.fit(DECAY, data, {"B": "New"}, increments="B")
    assert fitted.start["A"] == pytest.approx(100, rel=1e-5)
    assert np.isfinite(fitted.residuals["B"]).sum() == 11


@pytest.mark.parametrize(("ends", "met"), [((None, 0.5), 0.5), ((0.8, None), 0.8), ((-1, 0.6), 0.6)])
def test_an_estimate_stops_at_its_bound(ends, met):
    fitted = popdash.fit(GROWTH, DOUBLING, loss="log", bounds={"r": ends})
    assert fitted.params["r"] == pytest.approx(met, rel=1e-6)
    # With the slope held, the best intercept is the mean of what is left.
    assert np.log(fitted.start["x"]) == pytest.approx(np.mean(np.log(DOUBLING.columns["x"]) - met * DAYS), abs=1e-4)
    assert met in fitted.intervals["r"]
    assert warned(fitted, f"r sits on its bound of {met}")


def test_a_start_value_has_bounds_and_a_wide_bound_changes_nothing():
    fitted = popdash.fit(GROWTH, DOUBLING, loss="log", bounds={"x": (5, 9)})
    assert fitted.start["x"] == pytest.approx(5) and warned(fitted, "x(0) sits")
    fitted = popdash.fit(GROWTH, DOUBLING, loss="log", bounds={"r": (0, 10)})
    assert fitted.params["r"] == pytest.approx(np.polyfit(DAYS, np.log(DOUBLING.columns["x"]), 1)[0])


def test_a_bound_of_zero_is_met_and_a_negative_one_lets_the_sign_change():
    falling = Observations(DAYS, {"x": LEFT})
    assert warned(popdash.fit(GROWTH, falling, bounds={"r": (0, 1)}), "r sits on its bound of 0")
    assert popdash.fit(GROWTH, falling, bounds={"r": (-1, 1)}).params["r"] == pytest.approx(-0.3)


def test_the_scaled_loss_weighs_a_rare_species_like_a_common_one():
    model = popdash.parse_model("x' = r*x; y' = r*y; r = 1")
    common, rare = 1e6 * np.exp(0.1 * DAYS), np.exp(0.2 * DAYS)
    fitted = popdash.fit(model, Observations(DAYS, {"x": common, "y": rare}), loss="scaled", fit_start=False)
    rates = np.linspace(0.1, 0.2, 10_001)[:, None]
    costs = sum((((own[0] * np.exp(rates * DAYS) - own) / own.mean()) ** 2).sum(axis=1) for own in (common, rare))
    assert fitted.params["r"] == pytest.approx(rates[costs.argmin(), 0], abs=1e-5)
    assert fitted.cost == pytest.approx(costs.min(), rel=1e-6)


def test_the_poisson_fit_is_a_log_linear_regression():
    counts = np.array([0.0, 2, 1, 0, 3, 5, 4, 9, 8, 15, 17, 30])
    design, line = np.c_[DAYS, np.ones(12)], np.array([0.3, 0.0])
    for _ in range(30):  # Newton's method on the likelihood
        means = np.exp(design @ line)
        information = design.T @ (means[:, None] * design)
        line += np.linalg.solve(information, design.T @ (counts - means))
    reach = stats.norm.ppf(0.975) * np.sqrt(np.diag(np.linalg.inv(information)))
    likelihood = stats.poisson.logpmf(counts, means).sum()

    fitted = popdash.fit(GROWTH, Observations(DAYS, {"x": counts}), loss="poisson", bounds={"r": (-5, 5)})
    assert fitted.intervals["r"] == pytest.approx([line[0] - reach[0], line[0] + reach[0]], rel=1e-4)
    assert fitted.intervals["x"] == pytest.approx(np.exp([line[1] - reach[1], line[1] + reach[1]]), rel=1e-4)
    assert fitted.aic == pytest.approx(4 - 2 * likelihood)
    assert fitted.cost == pytest.approx(2 * (stats.poisson.logpmf(counts, counts).sum() - likelihood))
    assert fitted.warnings == ()
    assert warned(popdash.fit(GROWTH, Observations(DAYS, {"x": 30 * counts}), loss="poisson"), "overdispersed")


def test_a_stiff_model_is_fitted():
    def rates(_, state):
        x, y = state
        return [1e5 * x * (1 - x - 0.5 * y), y * (x - 0.3)]

    t = np.linspace(0, 20, 15)
    x, y = solve_ivp(rates, (0, 20), [0.5, 0.1], "LSODA", t, rtol=1e-10, atol=1e-12).y
    model = popdash.parse_model("x' = 100000*x*(1 - x - a*y); y' = y*(x - m); a = 2; m = 0.1")
    fitted = popdash.fit(model, Observations(t, {"x": x, "y": y}), fit_start=False)
    assert fitted.params == pytest.approx({"a": 0.5, "m": 0.3}, rel=1e-5)


def test_the_curve_has_the_band_of_a_regression_and_text_stays_text():
    data = replace(DOUBLING, t=DAYS + 1990, time_name="=1+1;=2, or so")
    fitted = popdash.fit(GROWTH, data, loss="log")
    head, *rows = csv.reader(io.StringIO(curve_csv(fitted)))
    assert head == ["'=1+1 =2, or so", "x", "x low", "x high"]
    t, *curves = np.array(rows, dtype=float).T
    line, covariance = np.polyfit(DAYS, np.log(data.columns["x"]), 1, cov=True)
    design = np.c_[t - 1990, np.ones(len(t))]
    reach = stats.t.ppf(0.975, 10) * np.sqrt((design @ covariance * design).sum(axis=1))
    np.testing.assert_allclose(np.log(curves), [design @ line + side * reach for side in (0, -1, 1)], atol=1e-4)
    assert set(data.t) <= set(t)
    assert [row[0] for row in csv.reader(io.StringIO(estimates_csv(fitted)))] == ["name", "r", "x(0)", "cost", "aic"]


def test_the_curve_keeps_dates():
    fitted = popdash.fit(GROWTH, replace(DOUBLING, origin=datetime(1978, 1, 22)))
    assert curve_csv(fitted).splitlines()[-1].startswith("1978-02-02 00:00:00,")


@pytest.fixture
def command(tmp_path):
    (tmp_path / "decay.txt").write_text(DECAY.text)
    rows = [f"{day},{new}" for day, new in zip(DAYS, [0, *-np.diff(LEFT)], strict=True)]
    (tmp_path / "new.csv").write_text("\n".join(["day,New", *rows]))
    return ["fit", str(tmp_path / "decay.txt"), str(tmp_path / "new.csv"), "--column", "B=New", "--increments", "B"]


def test_the_command_takes_increments_and_bounds_and_writes_the_curve(command, tmp_path, capsys):
    assert main([*command, "--bound", "k=0:1", "--bound", "A=:1e3", "--curve", str(tmp_path / "curve.csv")]) == 0
    estimates = {row[0]: row[1] for row in csv.reader(io.StringIO(capsys.readouterr().out))}
    assert float(estimates["k"]) == pytest.approx(0.3)
    head, first, *_, last = csv.reader((tmp_path / "curve.csv").read_text().splitlines())
    assert head[1] == "rise of B" and first == ["0", "", "", ""]
    assert float(last[1]) == pytest.approx(LEFT[-2] - LEFT[-1], rel=1e-5)


@pytest.mark.parametrize("bound", ["k", "k=1", "k=1:2:3", "k=a:b", "k=2:1", "=:", "k=nan:1", "k=1e999:", "q=0:1"])
def test_the_command_refuses_a_bad_bound(command, bound, capsys):
    assert main([*command, "--bound", bound]) == 1
    assert capsys.readouterr().err.startswith("popdash: ")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": {"twice": "A"}}, "does not change"),
        ({"increments": ["B"]}, "has no column"),
        ({"increments": 3}, "list of names"),
        ({"free": 3}, "list of names"),
        ({"loss": "poisson"}, "whole numbers"),
        ({"loss": "poisson", "columns": {"A": "Change"}}, "cannot be negative"),
        ({"bounds": [0, 1]}, "names with pairs"),
        ({"bounds": {"k": 1}}, "Give a pair"),
        ({"bounds": {"k": (1, 1)}}, "no room"),
        ({"bounds": {"k": ("0", 1)}}, "not a finite number"),
        ({"bounds": {"A": (-2, -1)}}, "is a population"),
        ({"bounds": {"k": (2, 3)}, "free": ["A"]}, "held at 1, outside"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(popdash.PopdashError, match=words):
        popdash.fit(DECAY, Observations(DAYS, {"A": LEFT, "Change": -DAYS}), **{"columns": {"A": "A"}, **options})
