"""Finds the problem that a word on the command line stands for: a model, a scenario, a link or a file."""

import os
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.loading import load_model
from popdash.page import fields
from popdash.page.library import Library
from popdash.page.link import open_values, read_link
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose
from popdash.wording import unknown


class Named(NamedTuple):
    problem: Problem
    notices: tuple[str, ...] = ()  # from reading a file
    log_axis: bool = False  # a link that shows one is judged on it, as on the page


def _from_menu(name: str, scenario: str, library: Library) -> Problem:
    values = {"model": name}
    if scenario:
        scenarios = [preset.name for preset in library.models[name].presets]
        values["scenario"] = fields.chosen("scenario", scenario, scenarios)
    state, _ = open_values(values, library)
    return state.problem()


def _from_link(link: str, library: Library) -> Named:
    """The page opens what it can of a damaged link. A script must not quietly run something else."""
    state, notices = read_link(link, library)
    if notices:
        raise PopdashError(f"The link is damaged. {' '.join(notices)}")
    return Named(state.problem(), log_axis=state.log)


def problem_named(word: str, library: Library) -> Named:
    """A file that exists goes before any other meaning."""
    name, _, scenario = word.partition("/")
    if name in library.models and not os.path.isfile(word):
        return Named(_from_menu(name, scenario, library))
    if not os.path.exists(word):
        if "=" in word:
            return _from_link(word, library)
        if "." not in word:
            raise PopdashError(unknown("model or file", name, library.models))
    model = load_model(word)
    return Named(pose(model), model.notices)
