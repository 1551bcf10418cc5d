"""Reads XPPAUT's .ode files by translating them, line for line, into equation text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from popdash.errors import PopdashError, TextError
from popdash.models.formats.xpp_grammar import NAME, NUMBER, XppReader, unsupported
from popdash.models.language.expression import TIME, ZERO, Node, constant, node, symbol
from popdash.models.language.parser import parse_equations
from popdash.models.language.printing import Notation
from popdash.models.model import Model, positive_number
from popdash.wording import quoted

# XPPAUT knows a keyword by its first letters. None marks one that changes no curve.
_KEYWORDS = (
    *(("solv", "algebraic equations"), ("sp", "networks"), ("set", None), ("on", None), ("op", "an options file")),
    *(("p", "parameter"), ("n", "parameter"), ("i", "start"), ("a", "aux"), ("b", None)),
    *(("w", "noise"), ("m", "noise (a Markov process)"), ("g", "events"), ("t", "tables"), ("e", "compiled code")),
    ("v", "integral equations"),
)
_HEADS = (
    ("rate", rf"({NAME})'|d({NAME})/dt"),
    ("start", rf"({NAME})\(0\)"),
    ("maps", rf"({NAME})\(t\+1\)"),
    ("integral equations", rf"({NAME})\(t\)"),
    ("function", rf"({NAME})\({NAME}(?:,{NAME})*\)"),
    ("fixed", rf"!?({NAME})"),
    ("algebraic equations", "(0)"),
)
_DEFINITIONS = ("rate", "parameter", "fixed", "function")


class _Entry(NamedTuple):
    line: int
    kind: str
    name: str
    body: str
    arguments: tuple[str, ...] = ()


@contextmanager
def _on_line(line: int) -> Iterator[None]:
    try:
        yield
    except PopdashError as error:
        raise PopdashError(f"Line {line}: {error}") from None


def _lines(text: str) -> Iterator[tuple[int, str]]:
    carried, first = "", 1
    for number, line in enumerate(text.split("\n"), start=1):
        first = first if carried else number
        code = line.strip() if line.lstrip().startswith("#include") else line.partition("#")[0].strip()
        carried += code.removesuffix("\\")
        if not code.endswith("\\"):
            if re.match(r"d(one)?$|done\s+\w", carried, re.IGNORECASE):
                return
            if carried and not carried.startswith('"'):
                yield first, carried
            carried = ""


def _pairs(line: int, kind: str, text: str) -> list[_Entry]:
    items = re.split(r"[,;\s]+", "=".join(part.strip() for part in text.split("=")))
    return [_Entry(line, kind, item.partition("=")[0], item.partition("=")[2]) for item in items if item]


def _entries(line: int, code: str) -> list[_Entry]:
    if code.startswith("@"):
        return _pairs(line, "option", code[1:])
    if "[" in code or code.startswith("#"):
        raise unsupported("arrays" if "[" in code else "#include")
    keyword = re.match(r"([a-z]+)\s+(?![\s=('/])(.*)", code, re.IGNORECASE)
    for letters, kind in _KEYWORDS if keyword else ():
        if keyword and keyword[1].lower().startswith(letters):
            if kind in ("parameter", "start"):
                return _pairs(line, kind, keyword[2])
            if kind not in ("aux", None):
                raise unsupported(kind)
            return [_Entry(line, kind, "", keyword[2])] if kind else []
    head, equals, body = code.partition("=")
    head = "".join(head.split())
    for kind, pattern in _HEADS:
        if equals and (found := re.fullmatch(pattern, head, re.IGNORECASE)):
            if kind == "integral equations" and not re.search(r"\bint\s*[{\[]", body, re.IGNORECASE):
                kind = "function"
            if kind not in ("start", *_DEFINITIONS):
                raise unsupported(kind)
            if kind == "start" and "=" in body:
                return _pairs(line, kind, re.sub(r"\(\s*0\s*\)", "", code))
            arguments = tuple(re.findall(NAME, head)[1:]) if kind == "function" else ()
            return [_Entry(line, kind, next(filter(None, found.groups())), body.strip(), arguments)]
    raise PopdashError(f"{quoted(code)} is not a line that XPPAUT reads. Correct it, or start it with #.")


def _number(entry: _Entry) -> str:
    if not re.fullmatch(NAME, entry.name) or not re.fullmatch(rf"([-+]?{NUMBER})?", entry.body):
        shown = quoted(f"{entry.name}={entry.body}")
        raise PopdashError(f"{shown} is not a name with a plain number. Write it like a=0.5.")
    return entry.body or "0"


def _options(entries: list[_Entry]) -> dict[str, float]:
    options = {"total": 20.0, "dt": 0.05, "t0": 0.0}
    for entry in (each for each in entries if each.kind == "option"):
        with _on_line(entry.line):
            if entry.name.lower().startswith("meth") and entry.body.lower().startswith("d"):
                raise unsupported("maps")
            if entry.name.lower() in options:
                options[entry.name.lower()] = float(_number(entry))
    return options


def _translation(entry: _Entry, values: dict[str, Node], functions: dict[str, str], species: dict[str, str]) -> str:
    if entry.kind == "aux":
        return f"# aux {entry.body}"
    if entry.kind == "parameter":
        return f"{entry.name} = {_number(entry)}"
    if entry.kind == "start":
        if entry.name.lower() not in species:
            raise PopdashError(f"{quoted(entry.name)} has a start value but no equation. Add one, or remove it.")
        return f"{species[entry.name.lower()]}(0) = {_number(entry)}"
    own = {name.lower(): symbol(name) for name in entry.arguments}
    body = Notation().write(XppReader(entry.body, values | own, functions).read())
    suffix = "'" if entry.kind == "rate" else f"({', '.join(entry.arguments)})" if entry.arguments else ""
    return f"{entry.name}{suffix} = {body}"


def read_ode(text: str, model_id: str = "") -> Model:
    entries: list[_Entry] = []
    for line, code in _lines(text):
        with _on_line(line):
            entries += _entries(line, code)
    options = _options(entries)
    species = {each.name.lower(): each.name for each in entries if each.kind == "rate"}
    functions = {each.name.lower(): each.name for each in entries if each.kind == "function"}
    values = {each.name.lower(): symbol(each.name) for each in entries if each.kind in ("rate", "parameter", "fixed")}
    values["t"] = TIME if (shift := constant(options["t0"])) is ZERO else node("+", TIME, shift)
    # The last start value given is the one that counts.
    starts = {each.name.lower(): each for each in entries if each.kind == "start"}
    kept = [each for each in entries if each.kind not in ("start", "option") or starts.get(each.name.lower()) is each]
    kept += [_Entry(0, "start", name, "0") for name in species if name not in starts]
    lines: dict[int, list[str]] = {}
    defined: set[str] = set()
    for entry in kept:
        with _on_line(entry.line):
            if entry.kind in _DEFINITIONS and entry.name.lower() in defined:
                raise PopdashError(f"{entry.name} is defined twice (XPPAUT ignores letter case). Rename one.")
            defined |= {entry.name.lower()} if entry.kind in _DEFINITIONS else set()
            lines.setdefault(entry.line, []).append(_translation(entry, values, functions, species))
    try:
        equations = parse_equations("".join(f"{', '.join(parts)}\n" for parts in lines.values()))
    except TextError as error:
        raise PopdashError(f"Line {[*lines, 0][min(error.line - 1, len(lines))]}: {error.problem}") from None
    t_end, step = positive_number("@ total", options["total"]), positive_number("@ dt", options["dt"])
    return Model(equations, id=model_id, title=model_id or Model.title, t_end=t_end, step=step)
