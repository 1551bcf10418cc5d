"""The Python interface of release 1.0. Later releases may add to it, and may not take from it."""

import dataclasses
import inspect
import json
import pickle

import numpy as np
import pytest

import popdash
from tests.support import DATA

REQUIRED = inspect.Parameter.empty
# For each function: the arguments that may be given by position, then those given by keyword, with their defaults.
SIGNATURES = {
    "bifurcations": ({"model": REQUIRED, "name": REQUIRED, "span": REQUIRED, "params": None}, {}),
    "check": ({"run": REQUIRED}, {}),
    "equilibria": ({"model": REQUIRED, "params": None}, {}),
    "fit": (
        {"model": REQUIRED, "counts": REQUIRED, "columns": None},
        {"loss": "squares", "fit_start": True, "free": None, "params": None, "start": None},
    ),
    "get_model": ({"model_id": REQUIRED}, {}),
    "get_scenario": ({"scenario_id": REQUIRED}, {}),
    "load_model": ({"path": REQUIRED}, {}),
    "lyapunov": ({"model": REQUIRED, "params": None, "start": None}, {}),
    "parse_model": ({"text": REQUIRED}, {}),
    "plot": ({"run": REQUIRED}, {"log": False}),
    "read_observations": (
        {"path": REQUIRED},
        dict.fromkeys(["time", "sheet", "decimal", "date_order", "where", "unreadable"]),
    ),
    "simulate": (
        {"model": REQUIRED, "params": None, "start": None, "t_end": None},
        {"method": "rk45", "rtol": 1e-6, "atol": None, "step": None, "positive": None, "max_steps": 2_000_000},
    ),
}
CATALOGUE = json.loads((DATA / "release-1.0" / "catalogue.json").read_text())
GROWTH = "x' = r*x; r = 0.5, x(0) = 2"


def is_plain(value, text):
    """Whether a value serves wherever the plain string did."""
    as_text = {str(value), f"{value}", json.loads(json.dumps(value)), pickle.loads(pickle.dumps(value))}
    assert repr([value]) == repr([text])
    return isinstance(value, str) and value == text and value in {text} and as_text == {text}


def test_the_public_names_stay():
    assert {*SIGNATURES, "PopdashError", "SolverError"} <= set(popdash.__all__)
    assert all(hasattr(popdash, name) for name in popdash.__all__)
    assert issubclass(popdash.SolverError, popdash.PopdashError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    by_position, by_keyword = SIGNATURES[name]
    now = inspect.signature(getattr(popdash, name)).parameters
    either_way = [each.name for each in now.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert either_way[: len(by_position)] == list(by_position)
    released = by_position | by_keyword
    assert {key: now[key].default for key in released} == released
    assert all(each.default is not REQUIRED for key, each in now.items() if key not in released)


@pytest.mark.parametrize("model_id", CATALOGUE)
def test_models_keep_their_ids_symbols_and_scenarios(model_id):
    released, model = CATALOGUE[model_id], popdash.get_model(model_id)
    assert model.species == tuple(released["species"])
    assert set(released["params"]) <= set(model.params)
    assert [popdash.get_scenario(name).id for name in released["scenarios"]] == released["scenarios"]


def test_a_model_keeps_its_attributes():
    model = popdash.parse_model("x' = r*x; x(0) = 2")
    assert (model.species, model.params, model.start) == (("x",), {"r": 1}, {"x": 2})
    assert model.text == "x' = r*x; x(0) = 2"
    assert len(model.notices) == 1 and model.notices[0].startswith("r ")


@pytest.mark.parametrize("method", ["euler", "heun", "midpoint", "rk4", "rk23", "rk45", "stiff"])
def test_a_run_keeps_its_attributes(method):
    model = popdash.parse_model(GROWTH)
    run = popdash.simulate(model, {"r": 1}, {"x": 3}, 2, method=method, step=1e-4, rtol=1e-7, atol=1e-9)
    assert run.t.shape == (len(run.y),) and run.y.shape[1] == 1
    assert (run.t[0], run.t[-1]) == (0, 2)
    expected = 3 * np.exp([[0], [0.75], [2]])
    np.testing.assert_allclose(run.at([0, 0.75, 2]), expected, rtol=2e-4)
    np.testing.assert_allclose(run.log10_at(times=[0, 0.75, 2]), np.log10(expected), rtol=2e-4)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(run)).at(times=[1]), run.at([1]))


def test_a_scenario_keeps_its_attributes():
    scenario = popdash.get_scenario("lotka-volterra/no-interaction")
    assert scenario.id == "lotka-volterra/no-interaction" and scenario.title and scenario.about
    assert scenario.model.species == ("x", "y")
    assert (scenario.params["alpha"], scenario.start, scenario.t_end, scenario.step) == (0.4, {"x": 1, "y": 1}, 10, 1)
    run = scenario.simulate(params={"alpha": 1}, start={"x": 2}, t_end=3, method="euler")
    assert run.y[:, 0].tolist() == [2, 4, 8, 16]


@pytest.mark.parametrize(("step", "level"), [(1e-4, "accurate"), (0.02, "approximate"), (1, "wrong")])
def test_a_verdict_keeps_its_attributes(step, level):
    verdict = popdash.check(popdash.simulate(popdash.parse_model(GROWTH), t_end=4, method="euler", step=step))
    assert is_plain(verdict.level, level) and verdict.message
    assert dataclasses.asdict(verdict)["message"] == verdict.message and level in repr(verdict)
    euler = (1 + 0.5 * step) ** round(4 / step)
    assert verdict.error == pytest.approx(1 - euler / np.exp(2), rel=1e-4)
    assert (verdict.trusted_until == 4) == (level != "wrong")


def test_a_run_that_stops_keeps_its_error():
    with pytest.raises(popdash.SolverError) as caught:
        popdash.simulate(popdash.parse_model("x' = x^2; x(0) = 1"))
    assert caught.value.partial.t[-1] == pytest.approx(1, rel=1e-4)
    verdict = popdash.check(caught.value.partial)
    assert is_plain(verdict.level, "unchecked") and np.isnan(verdict.error)


def test_figures_keep_their_names():
    figures = popdash.plot(popdash.simulate(popdash.get_model("lotka-volterra")), log=True)
    assert [figures.series, figures.phase, figures.stability] == list(figures)
    assert all(figure.data and "plotly" in figure.to_html(include_plotlyjs=False) for figure in figures)


def test_an_equilibrium_keeps_its_attributes():
    origin, inner = popdash.equilibria(popdash.get_model("lotka-volterra"), params={"alpha": 4})
    assert is_plain(origin.kind, "saddle") and is_plain(inner.kind, "centre")
    assert is_plain(inner.method, "linear algebra") and inner.dimension == 0 and inner.stable is False
    np.testing.assert_allclose(inner.state, [50, 400])
    np.testing.assert_allclose(inner.eigenvalues, [2j, -2j])
    found = popdash.equilibria(popdash.get_model("rosenzweig-macarthur"), params={"K": 0.1})
    assert is_plain(found[-1].kind, "spiral") and is_plain(found[-1].method, "search")
    [empty] = popdash.equilibria(popdash.parse_model("x' = -x"))
    [flat] = popdash.equilibria(popdash.parse_model("x' = -x^2"))
    assert is_plain(empty.kind, "node") and is_plain(flat.kind, "degenerate")


def test_a_diagram_keeps_its_attributes():
    diagram = popdash.bifurcations(popdash.get_model("rosenzweig-macarthur"), "K", (0.01, 0.3), params={"m": 0.05})
    invasion, hopf = diagram.points
    assert is_plain(invasion.kind, "branch") and is_plain(hopf.kind, "hopf") and diagram.complete is True
    assert [invasion.value, hopf.value, hopf.state[0]] == pytest.approx([1 / 35, 2 / 35 + 1 / 15, 1 / 35])
    assert len(diagram.branches) == 3 and dataclasses.asdict(diagram)["complete"] is True
    for branch in diagram.branches:
        assert branch.states.shape == (len(branch.values), 2) and branch.stable.shape == branch.values.shape
    [fold] = popdash.bifurcations(popdash.parse_model("x' = x*(1 - x) - h; h = 0.1"), "h", (0.1, 1)).points
    assert is_plain(fold.kind, "fold")


def test_an_exponent_keeps_its_attributes():
    found = popdash.lyapunov(popdash.parse_model("x' = r*x*(1 - x); r = 1"), params={"r": 2}, start={"x": 0.5})
    assert found.exponent == pytest.approx(-2, rel=0.01) and 0 < found.uncertainty < 0.1


def test_counts_and_a_fit_keep_their_attributes(tmp_path):
    rows = [f"{2000 + year},{2 * np.exp(0.3 * year) * (1 + 1e-6 * (-1) ** year)}" for year in range(8)]
    (tmp_path / "counts.csv").write_text("\n".join(["Year,Mice", *rows]))
    counts = popdash.read_observations(tmp_path / "counts.csv", time="Year", decimal=".", unreadable="missing")
    assert counts.t.tolist() == list(range(2000, 2008)) and list(counts.columns) == ["Mice"]
    assert all(isinstance(note, str) for note in counts.notes)
    fit = popdash.fit(popdash.parse_model(GROWTH), counts, columns={"x": "Mice"}, loss="log", free=["r"])
    assert fit.params == pytest.approx({"r": 0.3}, rel=1e-5) and fit.start == pytest.approx({"x": 2}, rel=1e-5)
    assert fit.intervals["r"][0] < 0.3 < fit.intervals["r"][1]
    assert fit.t.tolist() == counts.t.tolist()
    assert fit.cost == pytest.approx((fit.residuals["x"] ** 2).sum())
    assert fit.aic == pytest.approx(8 * np.log(fit.cost / 8) + 2 * 3)
    assert all(isinstance(text, str) for text in (*fit.notes, *fit.warnings))
