"""Equation text to `Equations`. The text is parsed against a whitelist and never evaluated."""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from popdash.errors import PopdashError
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, evaluate, names_in, walk
from popdash.models.language.grammar import BUILT_IN, Scope, parse_expression
from popdash.models.language.helpers import Expander, Helper, in_order_of_need
from popdash.models.language.notices import Notice, NoticeKind
from popdash.models.language.tokens import Token, statements
from popdash.wording import listing, number

MAX_CHARACTERS = 10_000
MAX_SPECIES = 12
MAX_PARAMETERS = 60
MAX_NAME = 40


class Statement(NamedTuple):
    kind: str  # "rate", "start", "value" or "function"
    name: str
    arguments: tuple[str, ...]
    place: Token
    body: list[Token]


def _read_head(head: list[Token]) -> tuple[str, str, tuple[str, ...]]:
    """The kind, name and arguments of a left-hand side."""
    texts = [token.text for token in head]
    match texts:
        case [name, "'"] | [name, "'", "(", "t", ")"] | [name, "(", "t", ")", "'"]:
            return "rate", name, ()
        case ["d", name, "/", "dt"] | ["d", name, "/", "d", "t"] | ["d", "/", "dt", name]:
            return "rate", name, ()
        case ["d", "/", "dt", "(", name, ")"] | ["d", "(", name, ")", "/", "dt"]:
            return "rate", name, ()
        case [top, "/", "dt"] | [top, "(", "t", ")", "/", "dt"] if top[0] == "d" and top[1:]:
            return "rate", top[1:], ()
        case [name, "'", "'", *_]:
            raise head[0].error(f"only first derivatives are solved. Write {name}' = v and v' = ... instead.")
        case [name, "(", "0" | "0.0", ")"]:
            return "start", name, ()
        case [name]:
            return "value", name, ()
        case [name, "(", *inside, ")"] if len(inside) % 2 and set(inside[1::2]) <= {","}:
            arguments = tuple(inside[::2])
            if all(map(str.isidentifier, arguments)) and len(set(arguments)) == len(arguments):
                return "function", name, arguments
    raise head[0].error("this is not a left-hand side. Write x' = ..., r = 0.5, x(0) = 10 or f(x) = ...")


def read_statement(tokens: list[Token]) -> Statement:
    split = next((index for index, token in enumerate(tokens) if token.kind == "="), 0)
    if not split:
        raise tokens[0].error("a name and = are missing. Write x' = ..., or start a comment with #.")
    if split == len(tokens) - 1:
        raise tokens[split].error("nothing follows the =. Add a number or an expression.")
    kind, name, arguments = _read_head(tokens[:split])
    if not name.isidentifier() or len(name) > MAX_NAME:
        raise tokens[0].error(f"a name must start with a letter and have at most {MAX_NAME} characters.")
    if name in BUILT_IN or name in ("t", "pi"):
        meaning = {"t": "time", "pi": "3.14159..."}.get(name, "a built-in function")
        raise tokens[0].error(f"{name} is {meaning} and cannot be redefined. Choose another name.")
    return Statement(kind, name, arguments, tokens[0], tokens[split + 1 :])


def _scope_of(found: list[Statement]) -> Scope:
    species = [statement.name for statement in found if statement.kind == "rate"]
    if not species:
        raise PopdashError("The text has no equation. Add one such as x' = r*x or dx/dt = r*x.")
    if len(species) > MAX_SPECIES:
        raise PopdashError(f"The model has {len(species)} species; the limit is {MAX_SPECIES}. Remove some.")
    seen: dict[tuple[str, bool], Token] = {}
    for kind, name, _, place, _ in found:
        if kind == "value" and name in species:
            raise place.error(f"{name} has its own equation. For its start value write {name}(0) = ...")
        if kind == "start" and name not in species:
            raise place.error(f"{name} has a start value but no equation. Add {name}' = ..., or remove it.")
        first = seen.setdefault((name, kind == "start"), place)
        if first is not place:
            raise place.error(f"{name} is already defined on line {first.line}. Remove one of the two.")
    return Scope(
        species,
        {statement.name for statement in found if statement.kind == "value"},
        {statement.name: len(statement.arguments) for statement in found if statement.kind == "function"},
    )


def _as_product(name: str, known: Collection[str]) -> list[str] | None:
    """`name` as the fewest known names run together, if it is that."""
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        splits = [[*parts, name[begin:end]] for begin, parts in best.items() if name[begin:end] in known]
        if splits:
            best[end] = min(splits, key=len)
    return best.get(len(name))


def _undefined_notices(scope: Scope) -> list[Notice]:
    """A name with no value becomes a slider, unless it is known names run together."""
    known = {*scope.species, *scope.values, *scope.undefined, "t", "pi"}
    notices = []
    for name, place in scope.undefined.items():
        if len(name) > MAX_NAME:
            raise place.error(f"this name is longer than {MAX_NAME} characters. Shorten it.")
        if parts := _as_product(name, known - {name}):
            raise place.error(f"{name} has no value: did you mean {'*'.join(parts)}? If not, add {name} = 1.")
        notice = f"{name} has no value, so it is a slider that starts at 1."
        if twins := [other for other in sorted(known) if other != name and other.lower() == name.lower()]:
            notice += f" It is not the same name as {twins[0]}."
        elif parts := _as_product(name, {*scope.species, name[0]}):
            notice += f" If you meant {'*'.join(parts)}, write it so."
        notices.append(Notice(NoticeKind.NO_VALUE, (name,), notice))
    return notices


def _finite(tree: Node, params: dict[str, float], statement: Statement) -> float:
    value = float(evaluate([tree], params)[0])
    if not math.isfinite(value):
        raise statement.place.error(f"the value of {statement.name} is undefined or above 1e308. Check it.")
    return value


def _is_number(tree: Node) -> bool:
    return all(part.op not in ("name", "call") for part in walk([tree]))


def _start_values(
    starts: list[tuple[Statement, Node]], species: list[str], params: dict[str, float], notices: list[Notice]
) -> dict[str, float]:
    given = {}
    for statement, tree in starts:
        name, uses = statement.name, names_in([tree])
        if not set(uses) <= params.keys():
            raise statement.place.error(f"{name}(0) may use only numbers and parameters. Give it a number.")
        given[name] = _finite(tree, params, statement)
        if uses:
            text = f"{name}(0) is set to {number(given[name], 6)} and will not follow {uses[0]}."
            notices.append(Notice(NoticeKind.FIXED_START, (name,), text))
    for name in species:
        if name not in given:
            notices.append(Notice(NoticeKind.NO_START, (name,), f"{name} has no start value, so it starts at 1."))
    return {name: given.get(name, 1.0) for name in species}


@lru_cache(maxsize=128)
def parse_equations(text: str) -> Equations:
    if len(text) > MAX_CHARACTERS:
        raise PopdashError(f"The text has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}. Shorten it.")
    found = [read_statement(tokens) for tokens in statements(text)]
    scope = _scope_of(found)
    parsed = [(each, parse_expression(each.body, scope, each.arguments)) for each in found]

    params: dict[str, float] = {}
    helpers: dict[str, Helper] = {}
    for statement, tree in parsed:
        if statement.kind == "value" and _is_number(tree):
            params[statement.name] = _finite(tree, {}, statement)
        elif statement.kind in ("value", "function"):
            helpers[statement.name] = Helper(statement.name, statement.arguments, tree, statement.place)
    params |= dict.fromkeys(scope.undefined, 1.0)
    if len(params) > MAX_PARAMETERS:
        raise PopdashError(
            f"The model has {len(params)} parameters; the limit is {MAX_PARAMETERS}. Write some as numbers."
        )
    notices = _undefined_notices(scope)

    ordered = in_order_of_need(helpers)
    expander = Expander(ordered)
    written = [tree for statement, tree in parsed if statement.kind == "rate"]
    rates = expander.expand(written)
    starts = [(each, expander.expand([tree])[0]) for each, tree in parsed if each.kind == "start"]
    species = list(scope.species)
    start = _start_values(starts, species, params, notices)
    used = set(names_in(rates))
    if unused := [name for name in params if name not in used]:
        notices.append(Notice(NoticeKind.UNUSED, tuple(unused), f"No equation uses {listing(unused)}."))
    unset = (*scope.undefined, *(name for name in species if all(each.name != name for each, _ in starts)))
    return Equations(text, tuple(species), params, start, tuple(written), ordered, tuple(rates), tuple(notices), unset)


def parse_formula(text: str, equations: Equations) -> Node:
    """One expression in a model's names, such as a conserved quantity."""
    found = statements(text[:MAX_CHARACTERS])
    if len(found) != 1:
        raise PopdashError("A formula is one expression, such as x + y. Write exactly one.")
    values = {*equations.params, *(helper.name for helper in equations.helpers if not helper.arguments)}
    functions = {helper.name: len(helper.arguments) for helper in equations.helpers if helper.arguments}
    scope = Scope(equations.species, values, functions)
    tree = parse_expression(found[0], scope)
    for name, place in scope.undefined.items():
        raise place.error(f"the formula uses {name}, which the equations do not define. Use their names.")
    return Expander(equations.helpers).expand([tree])[0]
