"""What a statement defines, as its left-hand side tells."""

from collections import Counter
from enum import StrEnum
from typing import NamedTuple

from popdash.models.language.grammar import PREDEFINED, RESERVED
from popdash.models.language.tokens import Token, statements

MAX_NAME = 40  # characters: room for a few words, and short enough to repeat in a message


class Defines(StrEnum):
    RATE = "rate"  # x' = r*x
    START = "start"  # x(0) = 10
    VALUE = "value"  # r = 0.5, a parameter, or N = S + I, a helper
    FUNCTION = "function"  # f(u) = u/(1 + u), a helper with arguments


class Statement(NamedTuple):
    kind: Defines
    name: str
    arguments: tuple[str, ...]
    place: Token  # the first token, where a message about the statement points
    body: list[Token]  # the right-hand side


def _is_argument_list(texts: list[str]) -> bool:
    """Whether these are different names with commas between them."""
    names = texts[::2]
    separators = texts[1::2]
    return (
        separators == [","] * (len(names) - 1)
        and len(set(names)) == len(names) > 0
        and all(name.isidentifier() for name in names)
    )


def _read_left_hand_side(tokens: list[Token]) -> tuple[Defines, str, tuple[str, ...]]:
    """The kind, the name and the arguments."""
    match [token.text for token in tokens]:
        # x'   x'(t)   x(t)'
        case [name, "'"] | [name, "'", "(", "t", ")"] | [name, "(", "t", ")", "'"]:
            return Defines.RATE, name, ()
        # d x/dt   d x/d t   d/dt x
        case ["d", name, "/", "dt"] | ["d", name, "/", "d", "t"] | ["d", "/", "dt", name]:
            return Defines.RATE, name, ()
        # d/dt(x)   d(x)/dt
        case ["d", "/", "dt", "(", name, ")"] | ["d", "(", name, ")", "/", "dt"]:
            return Defines.RATE, name, ()
        # dx/dt   dx(t)/dt, where dx is a single token
        case [top, "/", "dt"] | [top, "(", "t", ")", "/", "dt"] if top.startswith("d") and top != "d":
            return Defines.RATE, top.removeprefix("d"), ()
        case [name, "'", "'", *_]:
            raise tokens[0].error(f"only first derivatives are solved. Write {name}' = v and v' = ... instead.")
        case [name, "(", "0" | "0.0", ")"]:
            return Defines.START, name, ()
        case [name]:
            return Defines.VALUE, name, ()
        case [name, "(", *inside, ")"] if _is_argument_list(inside):
            return Defines.FUNCTION, name, tuple(inside[::2])
    raise tokens[0].error("this is not a left-hand side. Write x' = ..., r = 0.5, x(0) = 10 or f(x) = ...")


def read_statement(tokens: list[Token]) -> Statement:
    """Splits a statement at its = and reads the left-hand side. The right-hand side stays as tokens."""
    place = tokens[0]
    kinds = [token.kind for token in tokens]
    if "=" not in kinds or place.kind == "=":
        raise place.error("a name and = are missing. Write x' = ..., or start a comment with #.")
    equals = kinds.index("=")
    body = tokens[equals + 1 :]
    if not body:
        raise tokens[equals].error("nothing follows the =. Add a number or an expression.")

    kind, name, arguments = _read_left_hand_side(tokens[:equals])
    if not name.isidentifier() or len(name) > MAX_NAME:
        raise place.error(f"a name must start with a letter and have at most {MAX_NAME} characters.")
    if name in RESERVED or name in PREDEFINED:
        meaning = PREDEFINED.get(name, "a built-in function")
        raise place.error(f"{name} is {meaning} and cannot be redefined. Choose another name.")
    return Statement(kind, name, arguments, place, body)


def _as_spelled(tokens: list[Token], names: set[str]) -> list[Token]:
    """The tokens with the variant letters of these names put back, also in the dθ of dθ/dt."""
    on_left = names | {f"d{name}" for name in names}
    equals = [token.kind for token in tokens].index("=")
    return [
        token._replace(text=token.spelling) if token.text in (on_left if index < equals else names) else token
        for index, token in enumerate(tokens)
    ]


def read_statements(text: str) -> list[Statement]:
    """θ and ϑ are one name, unless the text defines both."""
    each = statements(text)
    found = [read_statement(tokens) for tokens in each]
    definitions = Counter(statement.name for statement in found if statement.kind is not Defines.START)
    if twice := {name for name, count in definitions.items() if count > 1}:
        return [read_statement(_as_spelled(tokens, twice)) for tokens in each]
    return found
