import pytest

from popdash.lessons.lesson import FOLDER, lessons_in
from popdash.page.library import Library
from popdash.page.link import open_values
from popdash.page.settings import Settings
from popdash.page.tasks import check_task, step_values
from tests.support import ask, text_of

LESSONS = lessons_in(FOLDER)
STEPS = [(name, number) for name, lesson in LESSONS.items() for number in range(1, len(lesson.steps) + 1)]
TASKS = [(name, number) for name, number in STEPS if LESSONS[name].steps[number - 1].task]


def panel(library, name, number, **changes):
    return text_of(ask(library, state=step_values(name, LESSONS[name], number) | changes)["regions"]["lesson"])


def passes(library, name, number, **changes):
    state, notices = open_values(step_values(name, LESSONS[name], number) | changes, library)
    assert not notices
    step = LESSONS[name].steps[number - 1]
    checked = check_task(step, state)
    assert len(checked.results) == len(step.goals) > 0
    return checked.solved


def test_every_lesson_file_loads():
    assert len(LESSONS) == len(list(FOLDER.iterdir())) == 8 <= len(TASKS)


@pytest.mark.parametrize(("name", "number"), TASKS)
def test_a_task_fails_as_it_opens_and_passes_with_its_solution(library, name, number):
    step = LESSONS[name].steps[number - 1]
    assert not passes(library, name, number) and passes(library, name, number, **step.solution)
    shown = panel(library, name, number, guess=1)
    assert step.task in shown and step.explain not in shown


@pytest.mark.parametrize(("name", "number"), STEPS)
def test_a_step_explains_itself_only_when_it_is_done(library, name, number):
    step = LESSONS[name].steps[number - 1]
    assert step.explain and step.explain in panel(library, name, number, guess=1, **step.solution)
    untouched = panel(library, name, number)
    assert step.text in untouched and step.explain not in untouched


@pytest.mark.parametrize(
    ("name", "number", "changes"),
    [
        ("parameters", 2, {"p.delta": 0.0004}),
        ("cycles", 3, {"p.gamma": 0.4, "p.beta": 0.05}),
        ("capacity", 2, {"p.delta": 0.03}),
        ("scavenger", 2, {"p.alpha": 0.6}),
        ("two-prey", 2, {"p.M": 200}),
        ("two-predators", 2, {"p.c": 0.48}),
    ],
)
def test_other_valid_answers_pass(library, name, number, changes):
    assert passes(library, name, number, **changes)


def test_a_teachers_lesson_joins_the_list_and_its_faults_are_named(tmp_path, caplog):
    (tmp_path / "mine.toml").write_text('[[steps]]\ntask = "Go"\ngoals = { fast = "perid < 5" }')
    (tmp_path / "bad.toml").write_text('[[steps]]\ntask = "Go"\ngoals = { fast = "period" }')
    library = Library.load(Settings(lessons=tmp_path))
    assert "not one comparison" in caplog.text and "bad" not in library.lessons
    assert "Did you mean period" in text_of(ask(library, state={"lesson": "mine"})["regions"]["lesson"])
