"""What one server offers: its models, its lessons and its settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from popdash.lessons.lesson import FOLDER, Lesson, lessons_in
from popdash.models.loading import models_in
from popdash.models.model import Model
from popdash.models.registry import built_in_models
from popdash.page.settings import Settings
from popdash.solvers.budget import Turnstile

Item = TypeVar("Item")


def _joined(built_in: Mapping[str, Item], added: Iterable[tuple[str, Item]]) -> dict[str, Item]:
    """Nothing built in is replaced, since a link to it must mean the same on every server."""
    items = dict(built_in)
    for name, item in added:
        while name in items:
            name = f"local-{name}"
        items[name] = item
    return items


@dataclass(frozen=True, eq=False)
class Library:
    settings: Settings
    models: Mapping[str, Model]
    lessons: Mapping[str, Lesson]
    turnstile: Turnstile = field(default_factory=Turnstile)  # where this server's large requests take turns

    @classmethod
    def load(cls, settings: Settings) -> "Library":
        own_models = models_in(settings.models) if settings.models else []
        own_lessons = lessons_in(settings.lessons) if settings.lessons else {}
        models = _joined(built_in_models(), [(model.id, model) for model in own_models])
        lessons = _joined(lessons_in(FOLDER), own_lessons.items())
        return cls(settings, models, lessons)
