"""Reads XPPAUT's .ode files by translating them, line for line, into equation text.

That text is what the editor shows, and it passes through the same parser as a typed model.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from popdash.errors import PopdashError, TextError
from popdash.models.formats.xpp_entries import Entry, Role, on_line, read_entries
from popdash.models.formats.xpp_grammar import NAME, NUMBER, XppReader, unsupported
from popdash.models.language.equations import Equations
from popdash.models.language.expression import TIME, ZERO, Node, constant, node, symbol
from popdash.models.language.parser import parse_equations
from popdash.models.language.printing import Notation
from popdash.models.model import Model, positive_number
from popdash.wording import quoted

# The options that bear on the curves, with XPPAUT's defaults: the length of the run, its step and its first time.
_DEFAULT_OPTIONS = {"total": 20.0, "dt": 0.05, "t0": 0.0}
_VALUES = (Role.RATE, Role.PARAMETER, Role.FIXED, Role.DERIVED)  # their names stand for numbers in a formula
_DEFINITIONS = (*_VALUES, Role.FUNCTION)
_NO_LINE = 0  # for what is added to the file's own lines
_MOST_AUXILIARIES = 12  # the text is parsed again for each, so later ones stay comments


def _number(entry: Entry) -> str:
    """The entry's value, as it is written. A name with no value is zero."""
    value = entry.body or "0"
    if not re.fullmatch(NAME, entry.name) or not re.fullmatch(rf"[-+]?{NUMBER}", value):
        shown = quoted(f"{entry.name}={entry.body}")
        raise PopdashError(f"{shown} is not a name with a plain number. Write it like a=0.5.")
    return value


def _options(entries: Sequence[Entry]) -> dict[str, float]:
    options = dict(_DEFAULT_OPTIONS)
    for entry in entries:
        if entry.role is not Role.OPTION:
            continue
        with on_line(entry.line):
            # With method=discrete, x'=... gives the next generation and not a rate.
            if entry.key.startswith("meth") and entry.body.lower().startswith("d"):
                raise unsupported("maps")
            # XPPAUT knows an option by how its name begins, so totaltime is total.
            for option in options:
                if entry.key.startswith(option) and not entry.key.startswith(("dtmin", "dtmax")):
                    options[option] = float(_number(entry))
    return options


def _entries_that_count(entries: Sequence[Entry]) -> list[Entry]:
    """The entries to translate, with one start for each species: the last one given, or else zero."""
    last_starts = {entry.key: entry for entry in entries if entry.role is Role.START}
    kept = []
    for entry in entries:
        overridden = entry.role is Role.START and entry is not last_starts[entry.key]
        if entry.role is not Role.OPTION and not overridden:
            kept.append(entry)
    for entry in entries:
        if entry.role is Role.RATE and entry.key not in last_starts:
            kept.append(Entry(_NO_LINE, Role.START, entry.key, "0"))
    return kept


def _plain_values(entries: Sequence[Entry], role: Role) -> list[tuple[Entry, float]]:
    """Those that are no numbers are passed over here, and refused when their line is translated."""
    with_role = [entry for entry in entries if entry.role is role]
    return [(entry, float(entry.body)) for entry in with_role if re.fullmatch(rf"[-+]?{NUMBER}", entry.body)]


def _is_idle_function(entry: Entry, entries: Sequence[Entry]) -> bool:
    if entry.role is not Role.FUNCTION:
        return False
    others = " ".join(other.body for other in entries if other.role is not Role.AUXILIARY)
    return entry.key not in re.findall(NAME, others.lower())


class _Translator:
    """Entries as popdash's statements. XPPAUT ignores case, so each name is spelled as in its definition."""

    def __init__(self, entries: Sequence[Entry], first_time: float) -> None:
        self._species = {entry.key: entry.name for entry in entries if entry.role is Role.RATE}
        self._functions = {entry.key: entry.name for entry in entries if entry.role is Role.FUNCTION}
        self._values = {entry.key: symbol(entry.name) for entry in entries if entry.role in _VALUES}
        # Our runs begin at 0, so XPPAUT's time is ours plus its first time.
        self._values["t"] = TIME
        if first_time != 0:
            self._values["t"] = node("+", TIME, constant(first_time))
        self._params = {entry.name: value for entry, value in _plain_values(entries, Role.PARAMETER)}
        self._starts = dict.fromkeys(self._species, ZERO)
        self._starts |= {entry.key: constant(value) for entry, value in _plain_values(entries, Role.START)}

    def statement(self, entry: Entry) -> str:
        match entry.role:
            case Role.AUXILIARY:
                return f"# aux {entry.body}"
            case Role.PARAMETER:
                return f"{entry.name} = {_number(entry)}"
            case Role.START if entry.key not in self._species:
                raise PopdashError(f"{quoted(entry.name)} has a start value but no equation. Add one, or remove it.")
            case Role.START:
                return f"{self._species[entry.key]}(0) = {_number(entry)}"
            case Role.RATE:
                return f"{entry.name}' = {self._formula(entry)}"
            case Role.FUNCTION:
                return f"{entry.name}({', '.join(entry.arguments)}) = {self._formula(entry)}"
        return f"{entry.name} = {self._formula(entry)}"

    def _formula(self, entry: Entry) -> str:
        """Read by XPPAUT's rules of precedence, and written by ours."""
        arguments: dict[str, Node] = {name.lower(): symbol(name) for name in entry.arguments}
        if entry.role is Role.DERIVED:
            arguments = self._starts
        tree = XppReader(entry.body, self._values | arguments, self._functions, self._params).read()
        return Notation().write(tree)


def _translated_lines(entries: Sequence[Entry], first_time: float) -> dict[int, str]:
    """Lines of equation text, each under the number of the line that it came from."""
    translator = _Translator(entries, first_time)
    statements: dict[int, list[str]] = {}
    defined: set[str] = set()
    for entry in _entries_that_count(entries):
        with on_line(entry.line):
            if entry.role in _DEFINITIONS:
                if entry.key in defined:
                    raise PopdashError(f"{entry.name} is defined twice (XPPAUT ignores letter case). Rename one.")
                defined.add(entry.key)
            try:
                statement = translator.statement(entry)
            except PopdashError:
                if not _is_idle_function(entry, entries):
                    raise
                statement = f"# {entry.name}({','.join(entry.arguments)})={entry.body}"
            statements.setdefault(entry.line, []).append(statement)
    return {line: ", ".join(parts) for line, parts in statements.items()}


def _parse(lines: Mapping[int, str]) -> Equations:
    """A mistake is reported at its line in the person's file, not in our translation."""
    try:
        return parse_equations("".join(f"{text}\n" for text in lines.values()))
    except TextError as error:
        line_in_file = dict(enumerate(lines, start=1)).get(error.line, _NO_LINE)
        raise PopdashError(f"Line {line_in_file}: {error.problem}") from None


def _auxiliary_helpers(entries: Sequence[Entry], first_time: float) -> dict[int, str]:
    """The aux lines that can be helpers, under their numbers. No other line can use one, so each will be shown."""
    translator = _Translator(entries, first_time)
    taken = {entry.key for entry in entries if entry.role in _DEFINITIONS}
    helpers = {}
    for entry in entries:
        if entry.role is not Role.AUXILIARY:
            continue
        name, _, body = (part.strip() for part in entry.body.partition("="))
        helper = Entry(entry.line, Role.FIXED, name, body)
        # XPPAUT lets a column have a heading such as P.E., or the name of the quantity that it prints.
        if not re.fullmatch(NAME, name) or helper.key in taken:
            continue
        with suppress(PopdashError):
            helpers[entry.line] = translator.statement(helper)
            taken.add(helper.key)
    return helpers


def _equations(entries: Sequence[Entry], first_time: float) -> Equations:
    """An aux line changes no curve, so it must not keep a file from opening. If need be it stays a comment."""
    lines = _translated_lines(entries, first_time)
    equations = _parse(lines)
    for entry in entries:
        if entry.role is Role.DERIVED and entry.name in equations.moving:
            raise PopdashError(
                f"Line {entry.line}: XPPAUT works out !{entry.name} only once, but it uses something that changes. "
                "Remove the !, or give it a number."
            )
    helpers = _auxiliary_helpers(entries, first_time)
    for line, helper in list(helpers.items())[:_MOST_AUXILIARIES]:
        with suppress(PopdashError):
            extended = _parse(lines | {line: helper})
            # A plain number would become a parameter, with a slider that does nothing.
            if extended.rates == equations.rates and extended.params == equations.params:
                lines[line] = helper
                equations = extended
    return equations


def read_ode(text: str, model_id: str = "") -> Model:
    """The model that an .ode file's text describes."""
    entries = read_entries(text)
    options = _options(entries)
    equations = _equations(entries, first_time=options["t0"])
    return Model(
        equations,
        id=model_id,
        title=model_id or Model.title,
        t_end=positive_number("@ total", options["total"]),
        step=positive_number("@ dt", options["dt"]),
    )
