"""What one server offers: its models and its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from popdash.models.loading import models_in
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
        models = dict(built_in_models())
        for model in models_in(settings.models) if settings.models else ():
            # A link to a built-in model must mean the same on every server.
            name = model.id
            while name in models:
                name = f"local-{name}"
            models[name] = model
        return cls(settings, models)
