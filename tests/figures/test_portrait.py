import numpy as np

from tests.support import ask, curve


def phase(library, **state):
    return ask(library, state=state)["figures"]["phase"]


def test_nullclines_have_all_their_branches_and_no_poles(library):
    x, y = curve(
        phase(library, equations="x' = x (2 - x - y)(x - 0.5)/(y - 0.703)\ny' = y\nx(0) = 1.7, y(0) = 0.8", t_end=1),
        "x′ = 0",
    )
    drawn = np.isfinite(x)
    on = np.abs([x, 2 - x - y, x - 0.5])[:, drawn] < 0.03
    assert on.any(axis=0).all() and on.any(axis=1).all()


def test_the_separatrices_of_two_equal_competitors(library):
    params = {"p.r2": 1, "p.K2": 100, "p.a12": 2, "p.a21": 2}
    x, y = curve(phase(library, model="competition", **params), "Separatrix")
    diagonal = np.abs(x - y) < 0.01
    assert x[diagonal].min() < 1 and x[diagonal].max() > 100
    assert np.nanmin(np.hypot(x - 100, y)) < 1 and np.nanmin(np.hypot(x, y - 100)) < 1


def test_one_species_gets_a_phase_line(library):
    figure = phase(library, model="allee")
    x, rate = curve(figure, "Rate")
    assert np.nanmin(x) < 20 and np.nanmax(x) > 100
    np.testing.assert_allclose(rate, 0.5 * x * (x / 20 - 1) * (1 - x / 100), atol=1e-4)
    np.testing.assert_allclose(curve(figure, "Stable node")[0], [0, 100])
