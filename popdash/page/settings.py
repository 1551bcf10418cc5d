"""Server settings, read from the environment."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from popdash.errors import PopdashError
from popdash.solvers.budget import MAX_STEPS
from popdash.wording import quoted

_WHOLE_NUMBER = re.compile(r"[1-9][0-9]{0,11}")
_PLAIN_PATH = re.compile(r"[\w./~-]*", re.ASCII)  # safe to write into the page's HTML


def whole_number(environment: Mapping[str, str], name: str, default: int) -> int:
    text = environment.get(name, "").strip()
    if not text:
        return default
    if not _WHOLE_NUMBER.fullmatch(text):
        raise PopdashError(f"{name} is {quoted(text)}. Set it to a whole number above zero, or unset it.")
    return int(text)


def _prefix(environment: Mapping[str, str]) -> str:
    path = environment.get("POPDASH_PREFIX", "").strip("/")
    if not _PLAIN_PATH.fullmatch(path):
        raise PopdashError(f"POPDASH_PREFIX is {quoted(path)}. Set it to a plain path such as /popdash/.")
    return f"/{path}/" if path else "/"


def _folder(environment: Mapping[str, str], name: str) -> Path | None:
    path = environment.get(name)
    return Path(path) if path else None


@dataclass(frozen=True)
class Settings:
    prefix: str = "/"  # the path under which the page is served, with a slash at each end
    max_steps: int = MAX_STEPS  # for one run
    models: Path | None = None  # a folder of further model files
    lessons: Path | None = None  # a folder of further lesson files

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        return cls(
            prefix=_prefix(environment),
            max_steps=whole_number(environment, "POPDASH_MAX_STEPS", MAX_STEPS),
            models=_folder(environment, "POPDASH_MODELS"),
            lessons=_folder(environment, "POPDASH_LESSONS"),
        )
