"""Equation text to `Equations`. The text is parsed against a whitelist and never evaluated.

All left-hand sides are read before any right-hand side, so definitions may come in any order.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from popdash.errors import PopdashError
from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, evaluate, names_in, walk
from popdash.models.language.grammar import Scope, parse_expression
from popdash.models.language.helpers import Expander, Helper, in_order_of_need, used_by
from popdash.models.language.notices import Notice, NoticeKind
from popdash.models.language.slips import notices_for_slips
from popdash.models.language.statement import Defines, Statement, read_statements
from popdash.models.language.tokens import Token, statements
from popdash.models.language.undefined import notices_for_undefined
from popdash.wording import listing, number

# Anyone can send a text to the server, so the work that one can cause is bounded.
MAX_CHARACTERS = 10_000
MAX_SPECIES = 12  # the search for equilibria tries subsets of the species, and 12 have 4,096
MAX_PARAMETERS = 60  # each gets a slider

# For a parameter or a start that the text leaves out. Zero would switch off every term that it multiplies.
_DEFAULT_VALUE = 1.0

# A statement with the tree of its right-hand side.
_Parsed = tuple[Statement, Node]


def _check_definitions(found: Sequence[Statement], species: Sequence[str]) -> None:
    """Each name is defined once. A species, and nothing else, may also have one start value."""
    definitions: dict[str, Token] = {}
    starts: dict[str, Token] = {}
    for statement in found:
        name, place = statement.name, statement.place
        if statement.kind is Defines.VALUE and name in species:
            raise place.error(f"{name} has its own equation. For its start value write {name}(0) = ...")
        if statement.kind is Defines.START and name not in species:
            raise place.error(f"{name} has a start value but no equation. Add {name}' = ..., or remove it.")
        earlier = starts if statement.kind is Defines.START else definitions
        if name in earlier:
            raise place.error(f"{name} is already defined on line {earlier[name].line}. Remove one of the two.")
        earlier[name] = place


def _scope_of(found: Sequence[Statement]) -> Scope:
    species = [statement.name for statement in found if statement.kind is Defines.RATE]
    if not species:
        raise PopdashError("The text has no equation. Add one such as x' = r*x or dx/dt = r*x.")
    if len(species) > MAX_SPECIES:
        raise PopdashError(f"The model has {len(species)} species; the limit is {MAX_SPECIES}. Remove some.")
    _check_definitions(found, species)
    values = {statement.name for statement in found if statement.kind is Defines.VALUE}
    functions = {statement.name: len(statement.arguments) for statement in found if statement.kind is Defines.FUNCTION}
    return Scope(species, values, functions)


def _finite_value(statement: Statement, tree: Node, params: Mapping[str, float]) -> float:
    [value] = evaluate([tree], params)
    if not math.isfinite(value):
        raise statement.place.error(f"the value of {statement.name} is undefined or above 1e308. Check it.")
    return float(value)


def _uses_only_numbers(tree: Node) -> bool:
    return all(part.op not in ("name", "call") for part in walk([tree]))


def _parameters_and_helpers(parsed: Sequence[_Parsed], scope: Scope) -> tuple[dict[str, float], dict[str, Helper]]:
    """r = 1/2 is a parameter, and gets a slider. r = b - d is a helper, and follows b and d."""
    params: dict[str, float] = {}
    helpers: dict[str, Helper] = {}
    for statement, tree in parsed:
        if statement.kind is Defines.VALUE and _uses_only_numbers(tree):
            params[statement.name] = _finite_value(statement, Expander([]).expand_one(tree), {})
        elif statement.kind in (Defines.VALUE, Defines.FUNCTION):
            helpers[statement.name] = Helper(statement.name, statement.arguments, tree, statement.place)
    params |= dict.fromkeys(scope.undefined, _DEFAULT_VALUE)
    if len(params) > MAX_PARAMETERS:
        raise PopdashError(
            f"The model has {len(params)} parameters; the limit is {MAX_PARAMETERS}. Write some as numbers."
        )
    return params, helpers


def _given_starts(
    parsed: Sequence[_Parsed], expander: Expander, params: Mapping[str, float]
) -> tuple[dict[str, float], list[Notice]]:
    """The start values that the text gives, and a notice for each that was worked out from parameters."""
    starts = [(statement, expander.expand_one(tree)) for statement, tree in parsed if statement.kind is Defines.START]
    values = {}
    notices = []
    for statement, tree in starts:
        name = statement.name
        uses = names_in([tree])
        if any(used not in params for used in uses):
            raise statement.place.error(f"{name}(0) may use only numbers and parameters. Give it a number.")
        values[name] = _finite_value(statement, tree, params)
        if uses:
            text = f"{name}(0) is set to {number(values[name], digits=6)} and will not follow {uses[0]}."
            notices.append(Notice(NoticeKind.FIXED_START, (name,), text))
    return values, notices


@lru_cache(maxsize=128)
def parse_equations(text: str) -> Equations:
    """The page sends its text with every request, so recent results are kept."""
    if len(text) > MAX_CHARACTERS:
        raise PopdashError(f"The text has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}. Shorten it.")
    found = read_statements(text)
    scope = _scope_of(found)
    parsed = [(statement, parse_expression(statement.body, scope, statement.arguments)) for statement in found]

    params, helpers_by_name = _parameters_and_helpers(parsed, scope)
    notices = notices_for_slips(found, scope) + notices_for_undefined(scope)

    helpers = in_order_of_need(helpers_by_name)
    expander = Expander(helpers)
    written = [tree for statement, tree in parsed if statement.kind is Defines.RATE]
    rates = expander.expand(written)

    given_starts, start_notices = _given_starts(parsed, expander, params)
    notices += start_notices
    without_start = [name for name in scope.species if name not in given_starts]
    for name in without_start:
        notices.append(Notice(NoticeKind.NO_START, (name,), f"{name} has no start value, so it starts at 1."))

    quantities = {name: expander.value_of(name) for name, helper in helpers_by_name.items() if not helper.arguments}
    in_equations = {helper.name for helper in used_by(written, helpers)}
    shown = {name: tree for name, tree in quantities.items() if name not in in_equations}

    used = set(names_in([*rates, *shown.values()]))
    unused = tuple(name for name in params if name not in used)
    if unused:
        notices.append(Notice(NoticeKind.UNUSED, unused, f"No equation uses {listing(unused)}."))

    return Equations(
        text=text,
        species=tuple(scope.species),
        params=params,
        start={name: given_starts.get(name, _DEFAULT_VALUE) for name in scope.species},
        written=tuple(written),
        helpers=helpers,
        rates=tuple(rates),
        quantities=quantities,
        shown=shown,
        notices=tuple(notices),
        unset=(*scope.undefined, *without_start),
    )


def parse_formula(text: str, equations: Equations) -> Node:
    """One expression in a model's names, such as a conserved quantity, with its helpers written out."""
    found = statements(text[:MAX_CHARACTERS])
    if len(found) != 1:
        raise PopdashError("A formula is one expression, such as x + y. Write exactly one.")
    named_values = [helper.name for helper in equations.helpers if not helper.arguments]
    functions = {helper.name: len(helper.arguments) for helper in equations.helpers if helper.arguments}
    scope = Scope(equations.species, {*equations.params, *named_values}, functions)
    # A model that defines ϑ beside θ has that spelling among its names.
    tokens = [token._replace(text=token.spelling) if scope.defines(token.spelling) else token for token in found[0]]
    tree = parse_expression(tokens, scope)
    if scope.undefined:
        name, place = next(iter(scope.undefined.items()))
        raise place.error(f"the formula uses {name}, which the equations do not define. Use their names.")
    return Expander(equations.helpers).expand_one(tree)
