from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t as student

import popdash
from popdash.analysis.fitting.columns import guess_columns
from popdash.observations.built_in import examples
from popdash.observations.table import Observations

LOTKA, PELTS = popdash.get_model("lotka-volterra"), examples()["hare-lynx"].counts
COLUMNS = {"x": "Hare", "y": "Lynx"}


def changed(**columns):
    return replace(PELTS, columns=PELTS.columns | columns)


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    ("options", "params", "start", "cost"),
    [
        ({}, (0.481199, 0.0248318, 0.926018, 0.027533), (34.9143, 3.86187), 594.7446),
        ({"fit_start": False}, (0.547536, 0.0281195, 0.843171, 0.0265575), (30, 4), 753.7164),
        ({"loss": "log"}, (0.540158, 0.0271653, 0.796387, 0.0236947), (34.6024, 5.8445), 2.018661),
    ],
)
def test_the_hare_and_lynx_fits_in_any_units(options, params, start, cost, size):
    fitted = popdash.fit(
        LOTKA, changed(**{name: size * own for name, own in PELTS.columns.items()}), COLUMNS, **options
    )
    assert fitted.cost == pytest.approx(cost * (1 if "loss" in options else size**2), rel=1e-5)
    np.testing.assert_allclose(list(fitted.params.values()), np.divide(params, [1, size, 1, size]), rtol=1e-3)
    np.testing.assert_allclose(list(fitted.start.values()), np.multiply(start, size), rtol=1e-3)


def test_time_in_days_gives_the_same_fit_and_so_does_a_second_call():
    fits = [popdash.fit(LOTKA, replace(PELTS, t=PELTS.t * 365), COLUMNS) for _ in range(2)]
    assert fits[0].params == fits[1].params and fits[0].params["alpha"] * 365 == pytest.approx(0.481199, rel=1e-3)


def test_estimates_intervals_and_aic_match_a_fit_of_the_formula():
    data = examples()["paramecium"].counts
    known = np.isfinite(counts := data.columns["P. aurelia, alone"])

    def logistic(t, *logs):
        r, K, x = np.exp(logs)
        return K / (1 + (K / x - 1) * np.exp(-r * t))

    logs, covariance = curve_fit(logistic, data.t[known], counts[known], np.log([1, 500, 2]))
    reach = student.ppf(0.975, 22) * np.sqrt(np.diag(covariance))
    fitted = popdash.fit(popdash.get_model("logistic-growth"), data, {"x": "P. aurelia, alone"})
    np.testing.assert_allclose(list(fitted.intervals.values()), np.exp([logs - reach, logs + reach]).T, rtol=2e-3)
    residuals = counts - logistic(data.t, *logs)
    np.testing.assert_allclose(fitted.residuals["x"], residuals[known], atol=0.05)
    assert fitted.params["H"] == 0 and fitted.aic == pytest.approx(25 * np.log(np.nansum(residuals**2) / 25) + 8)


def test_gaps_and_zeros_are_handled_and_stated():
    hare = np.r_[np.nan, PELTS.columns["Hare"][1:5], 0, PELTS.columns["Hare"][6:]]
    fitted = popdash.fit(LOTKA, changed(Hare=hare), COLUMNS, loss="log")
    assert fitted.notes == ("Missing counts are left out (1).", "Zeros have no logarithm and are left out (1).")
    assert fitted.cost < 2.018661 and np.isnan(fitted.residuals["x"][[0, 5]]).all()


def test_unseen_prey_cannot_be_told_from_the_predators_gain():
    fitted = popdash.fit(LOTKA, PELTS, {"y": "Lynx"})
    assert "cannot determine delta and x(0)" in fitted.warnings[0] and fitted.intervals["delta"] == (0, np.inf)


def test_isle_royale_is_called_a_poor_fit():
    example = examples()["isle-royale"]
    assert "The fit is poor" in popdash.fit(popdash.get_model(example.model), example.counts).warnings[0]


def test_only_what_is_free_moves():
    fitted = popdash.fit(LOTKA, PELTS, COLUMNS, free=["alpha", "beta", "y"], params={"gamma": 0.9}, start={"x": 33})
    assert list(fitted.intervals) == ["alpha", "beta", "y"]
    assert (fitted.params["gamma"], fitted.params["delta"], fitted.start["x"]) == (0.9, 0.02, 33)


def test_a_typed_model_with_signs():
    t = np.linspace(0, 20, 60)
    data = Observations(t, {"x": -2 * np.exp(-0.1 * t) * np.cos(2 * t)})
    fitted = popdash.fit(popdash.parse_model("x' = y; y' = -k*x - c*y; k = 1, c = 1"), data, {"x": "x"})
    assert fitted.params == pytest.approx({"k": 4.01, "c": 0.2}, rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["Lynx", "Hare"], COLUMNS),
        (["wolves", "f (wolves)", "moose", "kill rate"], {"x": "moose", "y": "wolves"}),
        (["Predator (mite)", "Prey (mite)"], {"x": "Prey (mite)", "y": "Predator (mite)"}),
        (["y", "x"], {"x": "x", "y": "y"}),
        (["Foxes", "Gophers"], {"x": "Gophers", "y": "Foxes"}),
        (["Column 2", "Column 3"], {}),
    ],
)
def test_columns_are_guessed_from_names_never_from_order(columns, expected):
    assert guess_columns(LOTKA, columns) == expected


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        (PELTS, {"columns": {"x": "Hares"}}, "Did you mean Hare"),
        (PELTS, {"columns": {"z": "Hare"}}, "no species"),
        (PELTS, {"loss": "abs"}, "no loss"),
        (PELTS, {"free": [], "fit_start": False}, "Nothing is free"),
        (changed(Hare=-PELTS.columns["Hare"]), {}, "cannot be negative"),
        (changed(Hare=np.arange(21.0)), {"fit_start": False}, "could never grow"),
        (Observations(np.arange(3.0), {"Hare": np.ones(3)}), {}, "too few"),
        ("counts.csv", {}, "read_observations"),
    ],
)
def test_refusals(counts, options, words):
    with pytest.raises(popdash.PopdashError, match=words):
        popdash.fit(LOTKA, counts, **options)
