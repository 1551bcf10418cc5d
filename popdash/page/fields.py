"""Reads values that come from a browser or a link, neither of which is trusted."""

import base64
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from popdash.errors import PopdashError
from popdash.models.model import finite_number, positive_number
from popdash.wording import quoted, unknown

Value = TypeVar("Value")
LARGEST = 1e100
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Fields:
    """A flat mapping read key by key. A bad value gives the default, and a problem under its key."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.unread = dict(values)
        self.problems: dict[str, str] = {}

    def read(self, key: str, default: Value, convert: Callable[[Any], Value]) -> Value:
        if key not in self.unread:
            return default
        try:
            return convert(self.unread.pop(key))
        except PopdashError as error:
            self.problems[key] = str(error)
            return default

    def one_of(self, key: str, default: str, choices: Collection[str]) -> str:
        return self.read(key, default, lambda value: chosen(key, value, choices))

    def switch(self, key: str, default: bool = False) -> bool:
        return self.read(key, default, lambda value: chosen(f"{key} setting", str(value), ("0", "1")) == "1")


def chosen(kind: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise PopdashError(unknown(kind, value, filter(None, choices)))
    return value


def several(kind: str, value: object, choices: Collection[str]) -> tuple[str, ...]:
    """A list with commas, without repeats."""
    return tuple(dict.fromkeys(chosen(kind, name, choices) for name in text(value).split(",", 200) if name))


def text(value: object) -> str:
    if not isinstance(value, str):
        raise PopdashError(f"{quoted(value)} is not text. Send text.")
    return value.encode(errors="replace").decode()


def number(name: str, value: object) -> float:
    if isinstance(value, str):
        typed = value.strip().replace("−", "-")
        if not typed:
            raise PopdashError(f"{name} is empty. Type a number, or move the slider.")
        if re.fullmatch(r"[-0-9]*,[0-9,.]+", typed[:40]):
            raise PopdashError(f"{name} has a comma. Write 0.5 with a point, and 1000 without a separator.")
        value = float(typed) if len(typed) < 400 and _NUMBER.fullmatch(typed) else value
    checked = finite_number(name, value)
    if abs(checked) > LARGEST:
        raise PopdashError(f"{name} is too large to compute with. Keep it below 1e100, or change the units.")
    return checked


def positive(name: str, value: object) -> float:
    checked = positive_number(name, number(name, value))
    if checked < 1 / LARGEST:
        raise PopdashError(f"{name} is too small to compute with. Keep it above 1e-100.")
    return checked


def as_mapping(value: object) -> dict[str, Any]:
    if not isinstance(value, dict) or len(value) > 500:
        raise PopdashError("The request is not one this page makes. Reload the page.")
    return value


def binary(content: str) -> bytes:
    try:
        return base64.b64decode(content, validate=True)
    except ValueError:
        raise PopdashError("The file did not arrive whole. Choose it again.") from None
