"""Names that a text uses and never defines. Each is a new parameter, or a slip of the hand."""

from collections.abc import Collection

from popdash.models.language.grammar import PREDEFINED, Scope
from popdash.models.language.notices import Notice, NoticeKind
from popdash.models.language.statement import MAX_NAME


def _as_product(name: str, known: Collection[str]) -> str | None:
    """`name` as a product of the fewest known names, such as b*x*y for bxy, or None if it is no such thing."""
    # fewest[n] spells the first n letters. Each is a shorter spelling with one more known name at its end.
    fewest: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        spellings = []
        for begin, factors in fewest.items():
            if name[begin:end] in known:
                spellings.append([*factors, name[begin:end]])
        if spellings:
            fewest[end] = min(spellings, key=len)
    if len(name) not in fewest:
        return None
    return "*".join(fewest[len(name)])


def notices_for_undefined(scope: Scope) -> list[Notice]:
    """A notice for each name that becomes a slider. One that is known names run together is refused instead."""
    known = {*scope.species, *scope.values, *scope.undefined, *PREDEFINED}
    notices = []
    for name, place in scope.undefined.items():
        if len(name) > MAX_NAME:
            raise place.error(f"this name is longer than {MAX_NAME} characters. Shorten it.")
        others = known - {name}
        if product := _as_product(name, others):
            raise place.error(f"{name} has no value: did you mean {product}? If not, add {name} = 1.")

        text = f"{name} has no value, so it is a slider that starts at 1."
        in_other_case = sorted(other for other in others if other.lower() == name.lower())
        if in_other_case:
            text += f" It is not the same name as {in_other_case[0]}."
        elif len(name) > 1 and (product := _as_product(name, {*scope.species, name[0]})):
            # A new letter before species, as in rN. That is a fair name too, so it only gets a hint.
            text += f" If you meant {product}, write it so."
        notices.append(Notice(NoticeKind.NO_VALUE, (name,), text))
    return notices
