"""The contract of `Dynamics`. What it says of rest and stability is checked against runs of the model itself."""

import numpy as np
import pytest

import popdash
from popdash.analysis.dynamics import dynamics_of
from popdash.analysis.equilibria.conditions import conditions_of
from popdash.analysis.equilibria.search import typical_sizes
from popdash.models.kind import Kind
from popdash.models.language.expression import evaluate
from popdash.models.registry import built_in_models
from popdash.page.state import TABS
from popdash.solvers.simulate import pose

MODELS = built_in_models()
UNFORCED = [name for name, model in MODELS.items() if not model.equations.depends_on_time]
# A response measured with this nudge is off by about the nudge itself, plus the solver's tolerance over the nudge.
NUDGE = 1e-6
TOLERANCE = 1e-13


def one_unit_later(model, state):
    start = dict(zip(model.species, state, strict=True))
    return popdash.simulate(model, start=start, t_end=1, rtol=TOLERANCE).y[-1]


def measured_multipliers(model, state, sizes):
    """The factors by which the modes of a small disturbance change in a unit of time, from runs alone."""
    responses = [(one_unit_later(model, state + nudge) - state) / sizes / NUDGE for nudge in np.diag(NUDGE * sizes)]
    return np.linalg.eigvals(responses)


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_has_a_model_that_is_held_to_the_contract(kind):
    assert kind in {MODELS[name].kind for name in UNFORCED}


@pytest.mark.parametrize("name", MODELS)
def test_the_page_has_the_tabs_on_offer_and_opens_on_one_of_them(name):
    tabs = dynamics_of(MODELS[name]).tabs
    assert list(tabs) == [tab for tab in TABS if tab in tabs]
    assert tabs[0] == "explore"


@pytest.mark.parametrize("name", MODELS)
def test_a_change_is_the_species_times_its_per_capita_change(name):
    model = MODELS[name]
    dynamics = dynamics_of(model)
    state = typical_sizes(pose(model))
    values = {**model.params, **dict(zip(model.species, state, strict=True)), "t": 0.0}
    conditions = conditions_of(model)
    changes = evaluate(dynamics.changes(model.equations), values)
    factors = np.where(conditions.factored, state, 1)
    np.testing.assert_allclose(factors * evaluate(conditions.expressions, values), changes, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("name", UNFORCED)
def test_runs_rest_at_equilibria_and_leave_or_return_as_the_margins_say(name):
    model = MODELS[name]
    dynamics = dynamics_of(model)
    found = popdash.equilibria(model)
    assert found
    for equilibrium in found:
        state = equilibrium.state
        sizes = np.maximum(np.abs(state), typical_sizes(pose(model)))
        np.testing.assert_allclose(one_unit_later(model, state) / sizes, state / sizes, atol=1e-10)

        margins = dynamics.margins(equilibrium.eigenvalues)
        frequencies = dynamics.frequencies(equilibrium.eigenvalues)
        predicted = np.exp(margins + 1j * frequencies)
        measured = measured_multipliers(model, state, sizes)
        # Two sets of numbers are the same if the polynomials with those roots are. This needs no pairing up.
        np.testing.assert_allclose(np.poly(predicted), np.poly(measured), rtol=100 * NUDGE, atol=100 * NUDGE)
        assert equilibrium.stable == (np.abs(measured) < 1 - 100 * NUDGE).all()


@pytest.mark.parametrize("name", UNFORCED)
def test_modes_agree_with_eigenvalues_which_margins_and_frequencies_give_back(name):
    model = MODELS[name]
    dynamics, problem = dynamics_of(model), pose(model)
    jacobian = conditions_of(model).jacobian(typical_sizes(problem), problem.param_array)
    eigenvalues, directions = dynamics.modes(jacobian)
    np.testing.assert_allclose(np.poly(eigenvalues), np.poly(dynamics.eigenvalues(jacobian)), atol=1e-12)
    # The Jacobian only stretches a mode's direction, which has length 1.
    images = jacobian @ directions
    stretches = (directions.conj() * images).sum(axis=0)
    np.testing.assert_allclose(images, stretches * directions, atol=1e-12)
    rebuilt = dynamics.eigenvalues_with(dynamics.margins(eigenvalues), dynamics.frequencies(eigenvalues))
    np.testing.assert_allclose(rebuilt, eigenvalues)
