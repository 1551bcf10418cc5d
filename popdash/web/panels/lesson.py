"""The list of lessons, and the current step beside the live page."""

from collections.abc import Mapping
from typing import Any

from dash import html

from popdash.lessons.goals import Result
from popdash.lessons.lesson import Lesson, Step
from popdash.page.state import PageState
from popdash.page.tasks import Checked, check_task, prediction, step_values
from popdash.web.components import Bound, button, dialog

_NO_LESSON = {"lesson": "", "stage": 1, "guess": 0}


def lessons_dialog(lessons: Mapping[str, Lesson]) -> Bound:
    items = []
    for name, lesson in lessons.items():
        begin = button(lesson.title, "openValues", step_values(name, lesson, 1), "quiet")
        items.append(html.Li([begin, html.P(lesson.about, className="muted")]))
    return dialog("lessons", "Lessons", html.Ol(items, className="lesson-list"))


def _question(step: Step) -> list[Any]:
    options = [button(text, "set", {"guess": number}) for number, text in enumerate(step.choices, start=1)]
    return [html.P(step.text), html.P(html.Strong(step.question)), html.Div(options, className="row")]


def _goal(words: str, result: Result) -> html.Li:
    if result.now:
        words += f" (now {result.now})"
    if result.met:
        return html.Li(f"✓ Done: {words}", className="met")
    return html.Li(f"○ To do: {words}", className="")


def _task(step: Step, checked: Checked) -> list[Any]:
    if checked.problem:
        return [html.P(f"This task cannot be checked. {checked.problem}", className="problem")]
    goals = [_goal(words, result) for words, result in zip(step.goals, checked.results, strict=True)]
    parts = [html.P(html.Strong(step.task)), html.Ul(goals)]
    if checked.cut_short:
        parts.append(html.P("The time limit cut this check short, so its marks may be wrong.", className="muted"))
    return parts


def _explanation(step: Step, guess: str) -> html.P:
    if not guess:
        outcome = ""
    elif guess == step.answer:
        outcome = f"You predicted “{guess}”: right. "
    else:
        outcome = f"You predicted “{guess}”: it is “{step.answer}”. "
    return html.P(outcome + step.explain, className="explanation")


def _body(step: Step, state: PageState) -> tuple[list[Any], bool]:
    """First the question, then the task, then the explanation. Also whether the step is done."""
    guess = prediction(step, state)
    if step.question and not guess:
        return _question(step), False
    task, done = [], True
    if step.task:
        checked = check_task(step, state)
        task, done = _task(step, checked), checked.solved
    if not done:
        return [html.P(step.text), *task], False
    # Once there was something to do and it is done, the explanation takes the introduction's room.
    introduction = None if guess or step.task else html.P(step.text)
    return [introduction, *task, _explanation(step, guess)], True


def _moves(state: PageState, lesson: Lesson, done: bool) -> html.Div:
    def go(label: str, number: int, class_name: str = "") -> html.Button:
        return button(label, "openValues", step_values(state.lesson, lesson, number), class_name)

    emphasis = "primary" if done else ""
    if state.stage == len(lesson.steps):
        onward = button("More lessons", "dialog", "lessons", emphasis)
    else:
        onward = go("Next" if done else "Skip", state.stage + 1, emphasis)
    back = go("Back", state.stage - 1) if state.stage > 1 else None
    solved = done and lesson.steps[state.stage - 1].task
    status = html.Strong("✓ Solved", className="met") if solved else None
    return html.Div([back, go("Start again", state.stage), status, onward], className="row moves")


def lesson_panel(state: PageState, lessons: Mapping[str, Lesson]) -> list[Any] | None:
    if not state.lesson:
        return None
    lesson = lessons[state.lesson]
    title = html.H2(f"{lesson.title}: {state.stage} of {len(lesson.steps)}")
    head = html.Div([title, button("Leave", "set", _NO_LESSON, "quiet")], className="dialog-head")
    body, done = _body(lesson.steps[state.stage - 1], state)
    return [html.Div([head, *body], className="stack"), _moves(state, lesson, done)]
