"""What people stored with format 1 opens whole. The files under data/format-1 are never edited."""

from urllib.parse import parse_qsl

import pytest

import popdash
from popdash.models.model import Preset, Slider
from popdash.web.lessons.lesson import read_lesson
from tests.support import DATA, ask

FOLDER = DATA / "format-1"
LINKS = (FOLDER / "links.txt").read_text().split()


@pytest.mark.parametrize("link", LINKS, ids=range(len(LINKS)))
def test_a_link_opens_with_every_value_it_holds(library, link):
    reply = ask(library, "open", link=link)
    assert reply["notices"] == [] and reply["figures"] and "error" not in reply
    for key, text in parse_qsl(link[1:].removesuffix("&v=1"), keep_blank_values=True):
        opened = reply["state"][key]
        assert opened == (text if isinstance(opened, str) else float(text)), key


def test_a_model_file_opens_with_all_it_says():
    model = popdash.load_model(FOLDER / "pond.toml")
    assert (model.title, model.units, model.t_end, model.step, model.sweep) == ("Pond", "density", 20, 0.1, "g")
    assert (model.params, model.start) == ({"r": 1, "K": 10, "g": 0}, {"A": 0.5})
    assert model.sliders == {"A": Slider("Algae", 0, 20), "K": Slider("Capacity", 0.1, 100, log=True)}
    assert model.about and model.conserved and model.exact.when == {"g": 0}
    about, params = "Grazing lowers the level at which the algae settle.", {"r": 1, "K": 10, "g": 0.4}
    expected = "grazed", "Grazed", about, "With grazers", params, {"A": 2}, 30, 0.2, "individuals", True, {"A": "Cells"}
    assert model.presets == (Preset(*expected),)


def test_a_lesson_file_opens():
    [step] = read_lesson(FOLDER / "lesson.toml").steps
    assert (step.values["p.K"], step.answer, step.solution) == (0.08, "Set them cycling", {"p.K": 0.2})


def test_the_public_names_stay():
    names = """PopdashError SolverError bifurcations check equilibria fit get_model get_scenario load_model lyapunov
        parse_model plot read_observations simulate"""
    assert sorted(popdash.__all__) == names.split() and all(hasattr(popdash, name) for name in popdash.__all__)
