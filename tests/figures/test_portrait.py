import numpy as np
import pytest

from popdash.figures.packing import unpacked
from tests.analysis import closed_models as closed
from tests.support import ask, curve, text_of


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


def test_two_species_with_a_total_get_a_phase_line(library):
    reply = ask(library, state={"equations": closed.SIS, "t_end": 100})
    figure = reply["figures"]["phase"]
    infected, rate = curve(figure, "Rate")
    np.testing.assert_allclose(rate, 0.3 * infected * (1 - infected / 1000) - 0.1 * infected, atol=1e-3)
    np.testing.assert_allclose(curve(figure, "Stable node")[0], [2000 / 3], rtol=1e-6)
    assert "S + I = 1,000" in text_of(reply["regions"]["equilibria"])


def test_three_species_with_a_total_get_nullclines_and_orbits_within_it(library):
    figure = phase(library, equations=closed.SIRS, axes="S,I", t_end=300, orbits="500,10,0")
    s, i = curve(figure, "S′ = 0")
    drawn = np.isfinite(s) & (s > 0)
    assert drawn.sum() > 20 and np.nanmax(s + i) <= 1000.001
    np.testing.assert_allclose(i[drawn], (0.02 * (1000 - s) / (0.02 + 0.0003 * s))[drawn], atol=2)
    [launched] = [each for each in figure["data"] if len(each["x"]) and unpacked(each["x"])[:1].tolist() == [500]]
    assert unpacked(launched["y"])[-1] == pytest.approx(1000 / 9, rel=0.02)


def test_the_table_says_where_an_epidemic_can_start(library):
    reply = ask(library, state={"model": "sir"})
    assert "only where S is above 333.3" in text_of(reply["regions"]["equilibria"])


@pytest.mark.parametrize("log", ["0", "1"])
@pytest.mark.parametrize(
    ("text", "changes"),
    [
        (closed.SIS, {"s.S": 0, "s.I": 0}),
        (closed.SIS, {"p.b": 0, "p.g": 0}),
        (closed.SIS.replace("b*S", "b*(1 + sin(t))*S"), {}),
        (closed.GAME, {"t_end": 100}),
        (closed.ROCK_PAPER, {"axes": "z,x", "orbits": "0.9,0.3,0.9;0.1,0.3,0.1"}),
        (closed.BIRTHS, {"axes": "I,R"}),
        (closed.ENZYME, {"axes": "S,C"}),
        (closed.ENZYME, {"axes": "E,C"}),
    ],
)
def test_closed_models_at_their_edges_still_draw(library, text, changes, log):
    reply = ask(library, state={"equations": text, "log": log, **changes})
    assert len(curve(reply["figures"]["phase"], "Start")[0]) == 1
    assert "Equilibria" in text_of(reply["regions"]["equilibria"])
