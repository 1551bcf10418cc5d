"""One contract for every model file: a new file is tested without new test code."""

import numpy as np
import pytest

import popdash
from popdash.models.language.expression import evaluate
from popdash.models.model import Units
from popdash.models.registry import built_in_models
from tests.support import REFERENCE, SCENARIOS, rates_at, scipy_solution

CONSERVING = [model for model in built_in_models().values() if model.conserved]


def test_the_contract_has_models_to_hold():
    """pytest skips a test that has no cases, so an empty list would pass unseen."""
    assert "lotka-volterra/classic" in SCENARIOS
    assert popdash.get_model("lotka-volterra") in CONSERVING
    assert len(REFERENCE) > 0


def test_units_are_still_their_plain_strings():
    units = popdash.get_model("sir").units
    assert units is Units.DENSITY
    assert units == f"{units}" == "density"
    assert popdash.parse_model("x' = x").units == ""
    assert not Units.UNSTATED


@pytest.mark.parametrize("model", built_in_models().values(), ids=lambda model: model.id)
def test_model_is_fully_described(model):
    assert model.about and model.units and not model.notices
    assert set(model.sliders) == {*model.params, *model.species}
    first = model.presets[0]
    assert (first.params, first.start, first.t_end) == (model.params, model.start, model.t_end)
    assert all(preset.about and preset.title != preset.name for preset in model.presets)


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario_opens_as_scipy_does(name):
    scenario = popdash.get_scenario(name)
    model, times = scenario.model, np.linspace(0, min(scenario.t_end / 10, 5), 5)

    def rates(t, state):
        return rates_at(model, t, **scenario.params, **dict(zip(model.species, state, strict=True)))

    expected = scipy_solution(rates, list(scenario.start.values()), times[-1], rtol=1e-9)(times)
    np.testing.assert_allclose(scenario.simulate(rtol=1e-9).at(times), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("model", CONSERVING, ids=repr)
def test_conserved_quantity_stays_put(model):
    run = popdash.simulate(model, rtol=1e-10)
    [values] = evaluate([model.conserved], model.params | dict(zip(model.species, run.y.T, strict=True)))
    assert np.isfinite(values).all()  # assert_allclose takes NaN as equal to NaN
    np.testing.assert_allclose(values, values[0], rtol=1e-7)


@pytest.mark.parametrize("expected", REFERENCE, ids=lambda case: case["id"])
def test_scenario_has_its_published_values(expected):
    scenario = popdash.get_scenario(expected["id"])
    assert (scenario.params, scenario.start, scenario.t_end) == (
        expected["params"],
        expected["start"],
        expected["t_end"],
    )


def test_unknown_names_get_a_suggestion():
    with pytest.raises(popdash.PopdashError, match="Did you mean lotka-volterra"):
        popdash.get_model("lotka_voltera")
    with pytest.raises(popdash.PopdashError, match="Did you mean classic"):
        popdash.get_scenario("lotka-volterra/clasic")
