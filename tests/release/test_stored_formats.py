"""What people stored with format 1 opens whole. The files under data/format-1 are never edited."""

import io
import json
from urllib.parse import parse_qsl

import numpy as np
import pytest

import popdash
from popdash.cli import main
from popdash.lessons.lesson import read_lesson
from popdash.models.model import Preset, Slider
from popdash.page.library import Library
from popdash.page.settings import Settings
from tests.support import DATA, ask, text_of

FOLDER = DATA / "format-1"
LINKS = (FOLDER / "links.txt").read_text().split()
# What `popdash run` of release 1.0 wrote for each link, and then for the model file.
RUNS = json.loads((DATA / "release-1.0" / "runs.json").read_text())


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


@pytest.mark.parametrize("sample", range(len(RUNS)))
def test_a_sample_gives_the_numbers_it_gave(capsys, sample):
    target, released = [*LINKS, FOLDER / "pond.toml"][sample], RUNS[sample]
    assert main(["run", str(target), "--points", "6"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[0] == released["head"] and err.startswith(f"{released['level']}:")
    # Runs at a tolerance of 1e-6 may take other steps on another processor.
    now, then = (np.loadtxt(io.StringIO(text), delimiter=",") for text in (out.partition("\n")[2], released["rows"]))
    np.testing.assert_allclose(now, then, rtol=2e-5)


@pytest.mark.parametrize(("capacity", "solved"), [(0.08, False), (0.1, False), (0.2, True)])
@pytest.mark.usefixtures("library")
def test_a_lesson_file_judges_as_it_did(capacity, solved):
    library = Library.load(Settings(lessons=FOLDER))
    values = {**library.lessons["lesson"].steps[0].values, "lesson": "lesson", "guess": 2, "p.K": capacity}
    assert ("Solved" in text_of(ask(library, state=values)["regions"]["lesson"])) == solved
