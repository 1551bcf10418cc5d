"""The examples in the docs run."""

import re
import shlex
import subprocess
import sys

import pytest

import popdash
from popdash.cli import main
from popdash.models.loading import model_from_bytes
from popdash.page.library import Library
from popdash.page.link import open_values
from popdash.page.settings import Settings
from popdash.page.tasks import check_task
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return {page.name: found for page in PAGES if (found := pattern.findall(page.read_text()))}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the files that the docs show."""
    for language, name in (("toml", "pond.toml"), ("ode", "course.ode"), ("csv", "counts.csv")):
        for found in blocks(language).values():
            (tmp_path / name).exists() or (tmp_path / name).write_text(found[0])
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", sorted({"api.md", *blocks("python")}))
def test_python_examples(folder, page):
    done = subprocess.run([sys.executable, "-c", "\n".join(blocks("python")[page])], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_commands(folder):
    lines = [line for found in blocks("sh").values() for block in found for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"popdash (models|run|fit)", line)]
    assert commands and all(main(command) == 0 for command in commands)


@pytest.mark.parametrize("language", ["equations", "toml", "ode"])
def test_model_examples(language):
    model = model_from_bytes(blocks(language)["models.md"][0].encode(), f"a.{language}")
    assert not model.notices and popdash.check(popdash.simulate(model)).level == "accurate"


def test_the_lesson_example(tmp_path):
    (tmp_path / "mine.toml").write_text(blocks("lesson")["extending.md"][0])
    library = Library.load(Settings(lessons=tmp_path))
    [step] = library.lessons["mine"].steps
    before, after = (check_task(step, open_values(step.values | each, library)[0]) for each in ({}, step.solution))
    assert before.results and not before.solved
    assert after.solved


def test_every_public_name_is_documented_and_every_link_leads_somewhere():
    assert all(re.search(rf"\b{name}\b", (ROOT / "docs" / "api.md").read_text()) for name in popdash.__all__)
    targets = [page.parent / target for page in PAGES for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())]
    assert targets and [target for target in targets if not target.exists()] == []
