"""The Data tab's side of a fit. Expected values come from the closed form of C' = r C."""

import base64
import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import t as student

from popdash.page.link import open_values, read_link, write_link
from tests.support import ask, curve, text_of

GROWTH = "C' = r*C\nseen = share*C\ndoubling = log(2)/r\nr = 0.3, share = 0.5\nC(0) = 40"
DAYS = np.arange(8.0)
COUNTS = np.array([5.0, 8, 9, 14, 16, 25, 30, 44])
LEVEL = 20 * np.exp(0.3 * DAYS)  # of `seen`
RISE = np.r_[np.nan, np.diff(LEVEL)]
FLU = {"model": "sir", "data": "school-influenza", "tab": "data", "p.N": 763, "s.S": 760, "s.I": 3}


def deviances(counts, expected):
    return 2 * (counts * np.log(counts / expected) - counts + expected)


# For each loss: its name on the page, and the residuals whose squares it adds up.
LOSSES = {
    "squares": ("Sum of squares", lambda y, m: y - m),
    "log": ("Sum of squared log residuals", lambda y, m: np.log(y / m)),
    "scaled": ("Sum of squared scaled residuals", lambda y, m: (y - m) / y.mean()),
    "poisson": ("Poisson deviance", lambda y, m: np.sign(y - m) * np.sqrt(deviances(y, m))),
}


@pytest.fixture(scope="module")
def upload(library):
    text = "day,Seen\n" + "".join(f"{day:.0f},{count:.0f}\n" for day, count in zip(DAYS, COUNTS, strict=True))
    return ask(library, "read", name="seen.csv", content=base64.b64encode(text.encode()).decode())


@pytest.fixture
def state(upload):
    return {"equations": GROWTH, "tab": "data", "data": upload["id"], "c.C": "", "c.seen": "Seen", "free": "r,C"}


def fitted(library, state, upload=None, fits=()):
    screen = {"upload": upload["table"] if upload else {}, "fits": list(fits)}
    reply = ask(library, "fit", screen, state=state)
    while reply.get("job"):
        reply = ask(library, "fit", screen, state=state, job=reply["job"])
    return reply


def downloaded(reply, name):
    [row] = [part for part in reply["regions"]["fit"] if part["props"].get("className") == "row downloads"]
    [text] = [each["props"]["text"] for each in row["props"]["children"] if each["props"].get("name") == name]
    return list(csv.DictReader(text.splitlines()))


def test_a_helper_takes_the_column_of_its_name_only_in_a_new_upload(library, upload):
    new = {"equations": GROWTH, "tab": "data", "data": upload["id"]}
    screen = {"upload": upload["table"]}
    assert {"c.C": "", "c.seen": "Seen"}.items() <= ask(library, screen=screen, state=new)["adopt"].items()
    assert "c.seen" not in ask(library, screen=screen, state=new | {"c.C": "Seen"})["adopt"]
    assert ask(library, screen=screen, state=new | {"c.seen": "Seen"})["adopt"]["c.C"] == ""


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("increments", "label", "expected"), [("", "seen", LEVEL), ("seen", "Rise of seen", RISE)])
def test_the_sliders_curve_and_measure_of_fit(library, upload, state, loss, increments, label, expected):
    state |= {"loss": loss, "increments": increments, "log": int(loss == "log"), "rtol": 1e-10}
    reply = ask(library, screen={"upload": upload["table"]}, state=state)
    used = np.isfinite(expected)
    x, y = curve(reply["figures"]["counts"], label)
    assert np.interp(DAYS[used], x[np.isfinite(y)], y[np.isfinite(y)]) == pytest.approx(expected[used], rel=1e-4)
    assert list(curve(reply["figures"]["counts"], "Counted: Seen")[1]) == list(COUNTS[used])

    words, residuals = LOSSES[loss]
    cost = (residuals(COUNTS[used], expected[used]) ** 2).sum()
    measure = text_of(reply["regions"]["counts"]).partition(". Of")[0]
    assert float(measure.removeprefix(words).replace(",", "")) == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize("loss", LOSSES)
def test_the_residuals_and_the_downloads_are_those_of_the_fit(library, upload, state, loss):
    reply = fitted(library, state | {"loss": loss, "increments": "seen"}, upload)
    estimates = {row["name"]: float(row["estimate"]) for row in downloaded(reply, "popdash_estimates.csv")}
    rises = np.diff(0.5 * estimates["C(0)"] * np.exp(estimates["r"] * DAYS))
    words, residuals = LOSSES[loss]
    assert text_of(reply["regions"]["fit"]).startswith(words)
    assert curve(reply["figures"]["fit-residuals"], "Seen")[1] == pytest.approx(residuals(COUNTS[1:], rises), abs=1e-4)
    assert np.interp(DAYS[1:], *curve(reply["figures"]["fit"], "Rise of seen")) == pytest.approx(rises, rel=5e-3)
    rows = {float(row["day"]): row["rise of seen"] for row in downloaded(reply, "popdash_fitted_curve.csv")}
    assert [float(rows[day]) for day in DAYS[1:]] == pytest.approx(rises, rel=1e-6)


def test_a_shown_number_gets_the_interval_of_a_fit_in_its_own_terms(library, upload, state):
    (doubling, _), covariance = curve_fit(lambda t, time, first: first * 2 ** (t / time), DAYS, COUNTS, [2, 5])
    half_width = student.ppf(0.975, len(DAYS) - 2) * math.sqrt(covariance[0, 0])
    row = text_of(fitted(library, state, upload)["regions"]["fit"]).partition("doubling, from these")[2]
    value, low, _, high = row.split()[:4]
    expected = [doubling, doubling - half_width, doubling + half_width]
    assert [float(value), float(low), float(high)] == pytest.approx(expected, abs=0.006)


def test_a_fit_moves_no_held_slider_and_rounds_across_no_bound(library, upload, state):
    state |= {"p.share": 0.123456789, "max.r": 0.19999999}
    reply = fitted(library, state, upload)
    assert reply["fitted"].keys() == {"p.r", "s.C", "t_end"}
    assert 0.1999 < reply["fitted"]["p.r"] <= 0.19999999 and "sits on its bound" in text_of(reply["regions"]["fit"])


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ({"min.beta": "0,5"}, "The lower bound of beta has a comma"),
        ({"max.beta": "big"}, "The upper bound of beta"),
        ({"min.beta": 2, "max.beta": 1}, "leave it no room"),
        ({"max.I": -1}, "cannot start below zero"),
    ],
)
def test_a_bad_bound_stops_only_the_fit(library, bounds, words):
    state = FLU | {"free": "beta,I"} | bounds
    reply = ask(library, state=state)
    assert words in text_of(reply["regions"]["fitting"]) and "counts" in reply["figures"]
    assert "Mend the bounds" in ask(library, "fit", state=state)["error"]
    assert ask(library, "fit", state=state | {"free": "gamma"})["job"]


typed = st.one_of(st.floats(), st.text("0123456789-+.,e &=%\ud800", max_size=8), st.none(), st.booleans())


@given(typed, typed)
def test_any_bounds_can_be_shown_and_travel_in_a_link(library, low, high):
    values = FLU | {"min.beta": low, "max.beta": high}
    assert "error" not in ask(library, state=values)
    state, _ = open_values(values, library)
    assert read_link(write_link(state), library)[0].bounds == state.bounds


def test_every_setting_travels_in_the_link_and_outlasts_an_edit(library, state):
    settings = {"c.seen": "Seen", "increments": "seen", "loss": "poisson", "min.r": 0.1, "max.C": 1e3}
    reopened, notices = read_link(write_link(open_values(state | settings, library)[0]), library)
    assert not notices and settings.items() <= reopened.flat().items()
    edited = ask(library, "apply", state=state | settings, text=GROWTH.replace("r*C", "r*C - 1"))
    assert settings.items() <= edited["state"].items()
    assert ask(library, "apply", state=state | settings, text="x' = -x\nx(0) = 1")["notices"] == []


def test_aic_compares_like_with_like_and_marks_a_doubtful_search(library, upload, state):
    def entry(title, **changes):
        return fitted(library, state | changes, upload)["entry"] | {"model": title}

    earlier = [
        entry("As a species", **{"c.C": "Seen", "c.seen": ""}) | {"doubtful": True},
        entry("Other loss", loss="scaled"),
        entry("Increments", increments="seen"),
    ]
    report = text_of(fitted(library, state, upload, earlier)["regions"]["fit"])
    assert [each["model"] in report for each in earlier] == [True, False, False]
    assert "As a species *" in report and "* Its search may have missed" in report


def test_two_typed_models_are_both_ranked_and_a_repeat_is_not(library, upload, state):
    exponential = fitted(library, state, upload)["entry"]
    straight = state | {"equations": GROWTH.replace("r*C", "r")}
    earlier = [exponential, exponential, fitted(library, straight, upload)["entry"]]
    report = text_of(fitted(library, straight, upload, earlier)["regions"]["fit"])
    assert report.count("Your model, 2 free") == 2 and report.count("(this fit)") == 1


def test_a_search_that_was_cut_short_is_remembered_as_doubtful(library):
    state = FLU | {"free": "beta,gamma"}
    job = ask(library, "fit", state=state)["job"] | {"attempts": 30, "confirmed": 5}
    assert not ask(library, "fit", state=state, job=job)["entry"]["doubtful"]
    assert ask(library, "fit", state=state, job=job | {"cut_short": True})["entry"]["doubtful"]


def test_a_second_minimum_survives_the_pieces_of_a_fit(library):
    """What is left in a chain A to B to nothing is the same with the two rates exchanged."""
    hours = np.arange(16.0)
    left = 100 * (0.9 * np.exp(-0.2 * hours) - 0.2 * np.exp(-0.9 * hours)) / 0.7 + 0.2 * np.cos(5 * hours)
    text = "hour,Left\n" + "".join(f"{hour},{value}\n" for hour, value in zip(hours, left, strict=True))
    upload = ask(library, "read", name="left.csv", content=base64.b64encode(text.encode()).decode())
    equations = "A' = -a*A\nB' = a*A - b*B\nleft = A + B\nstay = 1/a\na = 1, b = 0.1\nA(0) = 100\nB(0) = 0"
    state = {"equations": equations, "tab": "data", "data": upload["id"], "c.left": "Left", "free": "a,b"}
    report = text_of(fitted(library, state | {"c.A": "", "c.B": ""}, upload)["regions"]["fit"])
    assert "Quite different values" in report
    value, low, _, high = report.partition("stay, from these")[2].split()[:4]
    assert [float(value), float(low), float(high)] == pytest.approx([1 / 0.9, 1 / 0.9, 1 / 0.2], rel=0.05)


@pytest.mark.parametrize("endings", ["x", [[1.0]], [None], [[1.0, 0.0, 0.0]] * 31])
def test_a_damaged_job_is_refused(library, upload, state, endings):
    screen = {"upload": upload["table"]}
    job = ask(library, "fit", screen, state=state)["job"] | {"endings": endings}
    assert "Press Fit again" in ask(library, "fit", screen, state=state, job=job)["error"]
