"""How the names in a model's equations are shown: alpha as α, and a12 with a subscript."""

import re

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_SMALL = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξπρστφχψω", strict=True))
_CAPITAL = {name.title(): letter.upper() for name, letter in _SMALL.items()}
_GREEK = _SMALL | _CAPITAL | {"eps": "ε"}
_WITH_SUBSCRIPT = re.compile(r"(?P<letters>[^\W\d_]+)(?:_(?P<word>\w+)|(?P<digits>\d+))")


def spoken_name(name: str) -> str:
    """A name for running text: its Greek letter where it is one."""
    return _GREEK.get(name, name)


def split_name(name: str) -> tuple[str, str]:
    """A name's letter and subscript: beta_xy is β with xy, and a12 is a with 12."""
    found = _WITH_SUBSCRIPT.fullmatch(name)
    if not found:
        return spoken_name(name), ""
    return spoken_name(found["letters"]), found["word"] or found["digits"]
