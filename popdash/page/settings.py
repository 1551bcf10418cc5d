"""Server settings, read from the environment."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from popdash.errors import PopdashError
from popdash.solvers.budget import MAX_STEPS
from popdash.wording import quoted


def whole_number(environment: Mapping[str, str], name: str, default: int) -> int:
    text = environment.get(name, "").strip()
    if text and not re.fullmatch(r"[1-9][0-9]{0,11}", text):
        raise PopdashError(f"{name} is {quoted(text)}. Set it to a whole number above zero, or unset it.")
    return int(text) if text else default


@dataclass(frozen=True)
class Settings:
    prefix: str = "/"
    max_steps: int = MAX_STEPS
    models: Path | None = None
    lessons: Path | None = None

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        prefix = environment.get("POPDASH_PREFIX", "").strip("/")
        if not re.fullmatch(r"[\w./~-]*", prefix, re.ASCII):
            raise PopdashError(f"POPDASH_PREFIX is {quoted(prefix)}. Set it to a plain path such as /popdash/.")
        folders = [
            Path(folder) if (folder := environment.get(f"POPDASH_{kind}")) else None for kind in ("MODELS", "LESSONS")
        ]
        return cls(
            f"/{prefix}/" if prefix else "/", whole_number(environment, "POPDASH_MAX_STEPS", MAX_STEPS), *folders
        )
