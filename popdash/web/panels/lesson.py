"""The list of lessons, and the current step beside the live page."""

from collections.abc import Mapping
from typing import Any

from dash import html

from popdash.errors import PopdashError
from popdash.lessons.goals import Measures, Result
from popdash.lessons.lesson import Lesson, Step
from popdash.page.state import PageState
from popdash.solvers.budget import limited
from popdash.web.components import Bound, button, dialog


def step_values(name: str, lesson: Lesson, number: int) -> dict[str, Any]:
    """The state in which a step begins. Steps count from 1."""
    return {**lesson.steps[number - 1].values, "lesson": name, "stage": number}


def lessons_dialog(lessons: Mapping[str, Lesson]) -> Bound:
    items = [
        html.Li(
            [
                button(lesson.title, "openValues", step_values(name, lesson, 1), "quiet"),
                html.P(lesson.about, className="muted"),
            ]
        )
        for name, lesson in lessons.items()
    ]
    return dialog("lessons", "Lessons", html.Ol(items, className="lesson-list"))


def results(step: Step, state: PageState) -> list[Result]:
    measures = Measures(state)
    with limited(seconds=0.5):
        return [measures.check(goal) for goal in step.goals.values()]


def _task(step: Step, state: PageState) -> tuple[list[Any], bool]:
    try:
        found = results(step, state)
    except PopdashError as error:
        return [html.P(f"This task cannot be checked. {error}", className="problem")], False
    items = [
        html.Li(
            f"{'✓ Done' if met else '○ To do'}: {words}" + f" (now {now})" * bool(now), className="met" if met else ""
        )
        for words, (met, now) in zip(step.goals, found, strict=True)
    ]
    return [html.P(html.Strong(step.task)), html.Ul(items)], all(result.met for result in found)


def lesson_panel(state: PageState, lessons: Mapping[str, Lesson]) -> list[Any] | None:
    if not state.lesson:
        return None
    lesson = lessons[state.lesson]
    step, last = lesson.steps[state.stage - 1], state.stage == len(lesson.steps)
    title = html.H2(f"{lesson.title}: {state.stage} of {len(lesson.steps)}")
    parts: list[Any] = [
        html.Div(
            [title, button("Leave", "set", {"lesson": "", "stage": 1, "guess": 0}, "quiet")], className="dialog-head"
        )
    ]
    guess, done = step.choices[state.guess - 1] if 0 < state.guess <= len(step.choices) else "", False
    if step.question and not guess:
        options = [button(text, "set", {"guess": index}) for index, text in enumerate(step.choices, start=1)]
        parts += [html.P(step.text), html.P(html.Strong(step.question)), html.Div(options, className="row")]
    else:
        task, done = _task(step, state) if step.task else ([], True)
        parts += [None if done and (guess or step.task) else html.P(step.text), *task]
    if done:
        outcome = (
            ""
            if not guess
            else f"You predicted “{guess}”: " + ("right. " if guess == step.answer else f"it is “{step.answer}”. ")
        )
        parts.append(html.P(outcome + step.explain, className="explanation"))

    def go(label: str, number: int, class_name: str = "") -> html.Button:
        return button(label, "openValues", step_values(state.lesson, lesson, number), class_name)

    onward = (
        button("More lessons", "dialog", "lessons", "primary" * done)
        if last
        else go("Next" if done else "Skip", state.stage + 1, "primary" * done)
    )
    status = html.Strong("✓ Solved", className="met") if done and step.task else None
    moves = [go("Back", state.stage - 1) if state.stage > 1 else None, go("Start again", state.stage), status, onward]
    return [html.Div(parts, className="stack"), html.Div(moves, className="row moves")]
