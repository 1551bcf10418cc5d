"""A lesson on the page: the state in which a step begins, and how far the student has got with it."""

from typing import Any, NamedTuple

from popdash.errors import PopdashError
from popdash.lessons.goals import Result, check_goal
from popdash.lessons.lesson import Lesson, Step
from popdash.lessons.measures import Counts, Measures
from popdash.observations.built_in import examples
from popdash.page import budgets
from popdash.page.counts import columns_of
from popdash.page.state import PageState
from popdash.solvers.budget import limited


class Checked(NamedTuple):
    """A task's goals against the student's values."""

    results: list[Result]  # in the order of the goals
    cut_short: bool = False
    problem: str = ""  # why they could not be checked at all

    @property
    def solved(self) -> bool:
        return not self.problem and all(result.met for result in self.results)


def step_values(name: str, lesson: Lesson, number: int) -> dict[str, Any]:
    """The state in which a step begins. Steps count from 1."""
    return {**lesson.steps[number - 1].values, "lesson": name, "stage": number}


def prediction(step: Step, state: PageState) -> str:
    """The answer that the student chose, or nothing yet."""
    if 1 <= state.guess <= len(step.choices):
        return step.choices[state.guess - 1]
    return ""


def measures_of(state: PageState) -> Measures:
    """Only a built-in data set counts, since a goal's threshold was set for known counts."""
    counts = None
    if state.data in examples():
        table = examples()[state.data].counts
        counts = Counts(table, columns_of(state, table))
    return Measures(state.problem(), counts, one_method=not state.solver.overlaid)


def check_task(step: Step, state: PageState) -> Checked:
    try:
        measures = measures_of(state)
        with limited(seconds=budgets.GOALS_SECONDS) as work:
            results = [check_goal(goal, measures) for goal in step.goals.values()]
    except PopdashError as error:
        return Checked([], problem=str(error))
    return Checked(results, work.cut_short)
