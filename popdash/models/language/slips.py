"""Notices for text that is valid, but probably does not say what its author meant."""

import re
from collections.abc import Iterator, Sequence

from popdash.models.language.grammar import Scope
from popdash.models.language.notices import Notice, NoticeKind
from popdash.models.language.statement import Defines, Statement
from popdash.wording import listing

# dxdt, dx_dt
DERIVATIVE_NAME = re.compile(r"d_?([^\W\d_]\w*?)_?dt")


def _names_in(statement: Statement) -> list[str]:
    return [token.text for token in statement.body if token.kind == "name"]


def _merged_letters(found: Sequence[Statement]) -> Iterator[tuple[str, str]]:
    spellings: dict[str, set[str]] = {}
    for statement in found:
        for token in (statement.place, *statement.body):
            if token.kind == "name":
                spellings.setdefault(token.text, set()).add(token.spelling)
    for name, forms in spellings.items():
        if len(forms) > 1:
            yield name, f"{listing(sorted(forms))} are read as one name. To keep them apart, give each a value."


def _units(found: Sequence[Statement], scope: Scope) -> Iterator[tuple[str, str]]:
    """r = 0.8 /week: a number, and then words that no formula uses."""

    def is_number_and_words(statement: Statement) -> bool:
        is_value = statement.kind in (Defines.VALUE, Defines.START)
        first = next((token for token in statement.body if token.kind != "-"), statement.body[0])
        return is_value and first.kind == "number" and all(name in scope.undefined for name in _names_in(statement))

    in_formulas = {name for each in found if not is_number_and_words(each) for name in _names_in(each)}
    for statement in filter(is_number_and_words, found):
        words = list(dict.fromkeys(_names_in(statement)))
        if words and in_formulas.isdisjoint(words):
            cause = f"{statement.name} is read as a formula in {listing(words)}."
            yield statement.name, f"{cause} If that is a unit, put a # before it."


def _other_notations(found: Sequence[Statement], scope: Scope) -> Iterator[tuple[str, str]]:
    """dydt = ... for an equation, and x0 = ... for a start."""
    used = {name for statement in found for name in _names_in(statement)}
    started = {statement.name for statement in found if statement.kind is Defines.START}
    for statement in found:
        name = statement.name
        if statement.kind is not Defines.VALUE or name in used:
            continue
        derivative = DERIVATIVE_NAME.fullmatch(name)
        if derivative and derivative[1] not in scope.species:
            yield name, f"{name} is read as an ordinary name. For an equation, write {derivative[1]}' = ..."
        for species in scope.species:
            if species not in started and name in (f"{species}0", f"{species}_0"):
                yield name, f"{name} is read as an ordinary name. For a start value, write {species}(0) = ..."


def notices_for_slips(found: Sequence[Statement], scope: Scope) -> list[Notice]:
    slips = [*_merged_letters(found), *_units(found, scope), *_other_notations(found, scope)]
    return [Notice(NoticeKind.MISREAD, (name,), text) for name, text in slips]
