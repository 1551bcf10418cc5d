"""What one server offers: its models and its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from popdash.models.model import Model
from popdash.models.registry import built_in_models
from popdash.solvers.budget import Turnstile
from popdash.web.settings import Settings


@dataclass(frozen=True, eq=False)
class Library:
    settings: Settings
    models: Mapping[str, Model]
    turnstile: Turnstile = field(default_factory=Turnstile)

    @classmethod
    def load(cls, settings: Settings) -> "Library":
        return cls(settings, built_in_models())
