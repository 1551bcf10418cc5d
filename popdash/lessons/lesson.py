"""A lesson, as its TOML file describes it."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from popdash.errors import PopdashError
from popdash.files import decode, read_bytes
from popdash.models.formats.toml_format import checked_table, load_toml
from popdash.models.loading import MAX_FILE, files_in
from popdash.models.registry import id_from
from popdash.wording import quoted

FOLDER = Path(__file__).with_name("texts")
COMPARISON = re.compile(r"([^<>=]+)(<=|>=|<|>|=)([^<>=]+)")
_LESSON_KEYS = {"format": object, "title": str, "about": str, "steps": list}
_STEP_KEYS = {
    "text": str,
    "set": dict,
    "explain": str,
    "question": str,
    "choices": list,
    "answer": str,
    "task": str,
    "goals": dict,
    "solution": dict,
}

log = logging.getLogger(__name__)


class Step(NamedTuple):
    """It may ask for a prediction, set a task, or both."""

    text: str
    values: Mapping[str, Any]  # the page's state as the step begins
    question: str
    choices: list[str]
    answer: str
    task: str
    goals: Mapping[str, str]  # what a student reads, and the comparison that is checked for it
    solution: Mapping[str, Any]  # changes of the state that meet the goals
    explain: str  # shown when the step is done


class Lesson(NamedTuple):
    title: str
    about: str
    steps: list[Step]


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads p.alpha = 1 as a table within a table; the state has the key p.alpha."""
    values: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            values |= {f"{key}.{name}": inner for name, inner in value.items()}
        else:
            values[key] = value
    if not all(isinstance(value, str | int | float) for value in values.values()):
        raise PopdashError("A step sets a value that is neither text nor a number. Correct it.")
    # The state writes a switch as 0 or 1.
    return {key: int(value) if isinstance(value, bool) else value for key, value in values.items()}


def _step(entry: object, where: str) -> Step:
    table = checked_table(entry, _STEP_KEYS, where)
    choices = [str(choice) for choice in table.get("choices", [])]
    goals = table.get("goals", {})
    if "question" in table and table.get("answer") not in choices:
        raise PopdashError(f"In {where}, the answer is not one of the choices. Copy it from them.")
    if ("task" in table) != bool(goals):
        raise PopdashError(f"In {where}, a task and its goals go together. Add the one that is missing.")
    for goal in goals.values():
        if not isinstance(goal, str) or not COMPARISON.fullmatch(goal):
            raise PopdashError(f"In {where}, {quoted(goal)} is not one comparison. Write it like period < 5.")
    return Step(
        text=table.get("text", ""),
        values=_flat(table.get("set", {})),
        question=table.get("question", ""),
        choices=choices,
        answer=table.get("answer", ""),
        task=table.get("task", ""),
        goals=goals,
        solution=_flat(table.get("solution", {})),
        explain=table.get("explain", ""),
    )


def read_lesson(path: Path) -> Lesson:
    text = decode(read_bytes(path, MAX_FILE))
    document = checked_table(load_toml(text), _LESSON_KEYS, "the lesson")
    steps = [_step(entry, f"step {number}") for number, entry in enumerate(document.get("steps", []), start=1)]
    if not steps:
        raise PopdashError("The lesson has no steps. Add a [[steps]] table.")
    return Lesson(document.get("title", id_from(path)), document.get("about", ""), steps)


def lessons_in(folder: Path) -> dict[str, Lesson]:
    """A file that cannot be read is reported and left out."""
    lessons = {}
    for path in files_in(folder, (".toml",)):
        try:
            lessons[id_from(path)] = read_lesson(path)
        except PopdashError as error:
            log.warning("Left out %s. %s", path, error)
    return lessons
