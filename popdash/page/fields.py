"""Reads values that come from a browser or a link, neither of which is trusted."""

import base64
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from popdash.errors import PopdashError
from popdash.models.model import finite_number, positive_number
from popdash.wording import quoted, unknown

Json = dict[str, Any]
Value = TypeVar("Value")

LARGEST = 1e100  # a product of three such numbers still fits in a float
# These are far above anything that the page sends. They bound the work that a made-up request can cause.
MOST_ITEMS = 200
_MOST_KEYS = 500
_LONGEST_NUMBER = 400
_COMMA_SEARCHED_WITHIN = 40

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NUMBER_WITH_COMMA = re.compile(r"[-0-9]*,[0-9,.]+")


class Fields:
    """A flat mapping read key by key. A bad value gives the default, and a problem under its key."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.unread = dict(values)
        self.problems: dict[str, str] = {}

    def read(self, key: str, default: Value, convert: Callable[[Any], Value]) -> Value:
        """`convert` refuses a value by raising `PopdashError`."""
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
        """Off is written 0, and on is 1."""

        def is_on(value: object) -> bool:
            return chosen(f"{key} setting", str(value), ("0", "1")) == "1"

        return self.read(key, default, is_on)


def chosen(kind: str, value: object, choices: Collection[str]) -> str:
    """One of `choices`. The empty choice means "none", and a refusal does not list it."""
    if not isinstance(value, str) or value not in choices:
        raise PopdashError(unknown(kind, value, filter(None, choices)))
    return value


def several(kind: str, value: object, choices: Collection[str]) -> tuple[str, ...]:
    """A list with commas, without repeats."""
    names = text(value).split(",", MOST_ITEMS)
    checked = [chosen(kind, name, choices) for name in names if name]
    return tuple(dict.fromkeys(checked))


def text(value: object) -> str:
    if not isinstance(value, str):
        raise PopdashError(f"{quoted(value)} is not text. Send text.")
    # A browser can send half of a character, which no reply could carry back.
    return value.encode(errors="replace").decode()


def _typed_number(name: str, value: str) -> float | str:
    """The number that was typed, or else the text as it came."""
    typed = value.strip().replace("−", "-")
    if not typed:
        raise PopdashError(f"{name} is empty. Type a number, or move the slider.")
    if _NUMBER_WITH_COMMA.fullmatch(typed[:_COMMA_SEARCHED_WITHIN]):
        raise PopdashError(f"{name} has a comma. Write 0.5 with a point, and 1000 without a separator.")
    if len(typed) < _LONGEST_NUMBER and _NUMBER.fullmatch(typed):
        return float(typed)
    return value


def number(name: str, value: object) -> float:
    if isinstance(value, str):
        value = _typed_number(name, value)
    checked = finite_number(name, value)
    if abs(checked) > LARGEST:
        raise PopdashError(f"{name} is too large to compute with. Keep it below 1e100, or change the units.")
    return checked


def positive(name: str, value: object) -> float:
    checked = positive_number(name, number(name, value))
    if checked < 1 / LARGEST:
        raise PopdashError(f"{name} is too small to compute with. Keep it above 1e-100.")
    return checked


def as_mapping(value: object) -> Json:
    if not isinstance(value, dict) or len(value) > _MOST_KEYS:
        raise PopdashError("The request is not one this page makes. Reload the page.")
    return value


def binary(content: str) -> bytes:
    """Bytes travel as base64."""
    try:
        return base64.b64decode(content, validate=True)
    except ValueError:
        raise PopdashError("The file did not arrive whole. Choose it again.") from None
