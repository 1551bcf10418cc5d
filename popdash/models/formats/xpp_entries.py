"""The lines of an XPPAUT .ode file, sorted into what they define. Formulas are left as text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.formats.xpp_grammar import NAME, unsupported
from popdash.wording import quoted


class Role(Enum):
    RATE = auto()  # x'=r*x
    START = auto()  # init x=1
    PARAMETER = auto()  # par r=0.5
    FIXED = auto()  # n=s+i, XPPAUT's word for a helper without arguments
    DERIVED = auto()  # !b=2*a, which is worked out once before the run
    FUNCTION = auto()  # f(u)=u/(1+u)
    AUXILIARY = auto()  # aux total=x+y, an extra column of output
    OPTION = auto()  # @ total=100


class Entry(NamedTuple):
    line: int
    role: Role
    name: str
    body: str
    arguments: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """The name as XPPAUT compares it, which is without regard to case."""
        return self.name.lower()


# XPPAUT knows a keyword by its first letters, so p, par and param all mean the same.
_PARAMETER_KEYWORDS = ("p", "n")  # par, number
_START_KEYWORD = "i"  # init
_AUXILIARY_KEYWORD = "a"  # aux
_IGNORED_KEYWORDS = ("set", "on", "b")  # named sets, only, and boundary conditions: none changes a curve
_REFUSED_KEYWORDS = {
    "solv": "algebraic equations",
    "sp": "networks",  # special
    "op": "an options file",
    "w": "noise",  # wiener
    "m": "noise (a Markov process)",
    "g": "events",  # global
    "t": "tables",
    "e": "compiled code",  # export
    "v": "integral equations",  # volterra
}
# A word and a space. It is no keyword if the line goes on as a definition would, as in "p = 2" or "p (0) = 1".
_KEYWORD_LINE = re.compile(r"(?P<keyword>[a-z]+)\s+(?![\s=('/])(?P<rest>.*)", re.IGNORECASE)
_BOUNDARY_CONDITION = re.compile(r"b[a-z]*\s+\([^=]*", re.IGNORECASE)  # with no =, it defines nothing
_END_OF_FILE = re.compile(r"d(one)?$|done\s+\w", re.IGNORECASE)
_INTEGRAL = re.compile(r"\bint\s*[{\[]", re.IGNORECASE)


@contextmanager
def on_line(line: int) -> Iterator[None]:
    """Puts the line's number before any refusal that is raised inside."""
    try:
        yield
    except PopdashError as error:
        raise PopdashError(f"Line {line}: {error}") from None


def _without_comment(line: str) -> str:
    # An #include looks like a comment, but dropping it would drop a part of the model.
    if line.lstrip().startswith("#include"):
        return line.strip()
    return line.partition("#")[0].strip()


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line of code up to `done`, with its number. A backslash at the end joins the next line to it."""
    joined = ""
    first_line = 1
    for number, line in enumerate(text.split("\n"), start=1):
        if not joined:
            first_line = number
        code = _without_comment(line)
        joined += code.removesuffix("\\")
        if code.endswith("\\"):
            continue
        if _END_OF_FILE.match(joined):
            return
        is_note = joined.startswith('"')  # text for XPPAUT's own window
        if joined and not is_note:
            yield first_line, joined
        joined = ""


def _list_of_values(line: int, role: Role, text: str) -> list[Entry]:
    """An entry for each item of a list such as "a=1, b = 2 c=3"."""
    # Spaces separate the items, so those around an = must go first.
    tight = "=".join(part.strip() for part in text.split("="))
    entries = []
    for item in re.split(r"[,;\s]+", tight):
        if item:
            name, _, value = item.partition("=")
            entries.append(Entry(line, role, name, value))
    return entries


def _keyword_entries(line: int, keyword: str, rest: str) -> list[Entry] | None:
    """The entries of a line such as "par a=1", or None if its first word is no keyword."""
    for letters, feature in _REFUSED_KEYWORDS.items():
        if keyword.startswith(letters):
            raise unsupported(feature)
    if keyword.startswith(_PARAMETER_KEYWORDS):
        return _list_of_values(line, Role.PARAMETER, rest)
    if keyword.startswith(_START_KEYWORD):
        return _list_of_values(line, Role.START, rest)
    if keyword.startswith(_AUXILIARY_KEYWORD):
        return [Entry(line, Role.AUXILIARY, "", rest)]
    if keyword.startswith(_IGNORED_KEYWORDS):
        return []
    return None


def _definition_entries(line: int, code: str) -> list[Entry] | None:
    """The entries of a line such as "x'=r*x", or None if it has no left-hand side that XPPAUT knows."""
    left, equals, body = code.partition("=")
    if not equals:
        return None
    left = "".join(left.split())
    body = body.strip()

    def left_is(pattern: str) -> re.Match[str] | None:
        return re.fullmatch(pattern, left, re.IGNORECASE)

    if found := left_is(rf"({NAME})'") or left_is(rf"d({NAME})/dt"):
        return [Entry(line, Role.RATE, found[1], body)]
    if found := left_is(rf"({NAME})\(0\)"):
        if "=" in body:  # several on one line: x(0)=1, y(0)=2
            return _list_of_values(line, Role.START, re.sub(r"\(\s*0\s*\)", "", code))
        return [Entry(line, Role.START, found[1], body)]
    if left_is(rf"{NAME}\(t\+1\)"):
        raise unsupported("maps")
    if found := left_is(rf"({NAME})\(({NAME}(?:,{NAME})*)\)"):
        return [Entry(line, Role.FUNCTION, found[1], body, arguments=tuple(found[2].split(",")))]
    if found := left_is(rf"({NAME})"):
        return [Entry(line, Role.FIXED, found[1], body)]
    if found := left_is(rf"!({NAME})"):
        return [Entry(line, Role.DERIVED, found[1], body)]
    if left == "0":
        raise unsupported("algebraic equations")
    return None


def _entries_of(line: int, code: str) -> list[Entry]:
    if code.startswith("@"):
        return _list_of_values(line, Role.OPTION, code.removeprefix("@"))
    if _BOUNDARY_CONDITION.fullmatch(code):
        return []
    if _INTEGRAL.search(code):
        raise unsupported("integral equations")
    if "[" in code:
        raise unsupported("arrays")
    if code.startswith("#"):
        raise unsupported("#include")
    entries = None
    if found := _KEYWORD_LINE.match(code):
        entries = _keyword_entries(line, found["keyword"].lower(), found["rest"])
    if entries is None:
        entries = _definition_entries(line, code)
    if entries is None:
        raise PopdashError(f"{quoted(code)} is not a line that XPPAUT reads. Correct it, or start it with #.")
    return entries


def read_entries(text: str) -> list[Entry]:
    """All that a file defines, in its order. What popdash cannot solve is refused by name."""
    entries: list[Entry] = []
    for line, code in _logical_lines(text):
        with on_line(line):
            entries += _entries_of(line, code)
    return entries
