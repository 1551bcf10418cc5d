"""R and MATLAB code as tokens."""

import re
from typing import NamedTuple

from popdash.models.foreign.dialects import MATLAB, Dialect


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "stop" after the last, or the operator itself
    text: str
    line: int


_NUMBER = r"(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_R_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]+|\#.*)
      | (?P<number>{_NUMBER}L?)
      | (?P<name>(?:[^\W\d]|\.)[\w.]*)
      | (?P<string>"[^"]*"|'[^']*')
      | <<-|<-|->|::|[<>=!]=|&&|\|\||\*\*|%[^%\n]*%|[\s\S]""",
    re.VERBOSE,
)
_MATLAB_TOKEN = re.compile(
    rf"""(?P<space>(?m:^[^\S\n]*%\{{[^\S\n]*$[\s\S]*?^[^\S\n]*%\}})|[^\S\n]+|[%\#].*|\.\.\..*\n?)
      | (?P<number>{_NUMBER})
      | (?P<name>[^\W\d]\w*)
      | (?P<string>"[^"\n]*"|(?<![\w)\]}}'.])'[^'\n]*')  # straight after a value, ' transposes it
      | \.[*/^']|[<>=~!]=|&&|\|\||[\s\S]""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", ".*": "*", "./": "/", ".^": "^", ".'": "'", "&&": "&", "||": "|", "~=": "!="}
OPENING = ("(", "[", "{")
CLOSING = (")", "]", "}")
_ENDS_A_VALUE = ("number", "name", "string", "'", *CLOSING)
_BEGINS_A_VALUE = ("number", "name", "string", "@", "~", *OPENING)


def scan(text: str, dialect: Dialect) -> list[Token]:
    """Line ends are tokens where they end a statement. In MATLAB's [ ], spaces become , and line ends become ;"""
    pattern = _MATLAB_TOKEN if dialect is MATLAB else _R_TOKEN
    tokens: list[Token] = []
    brackets = [""]
    line = 1
    spaced = False
    for found in pattern.finditer(text):
        kind = found.lastgroup or _SPELLINGS.get(found[0], found[0])
        in_matrix = dialect is MATLAB and brackets[-1] == "["
        if kind == "\n" and in_matrix:
            kind = ";"
        elif kind == "\n" and brackets[-1] in ("(", "["):
            kind = "space"

        # [a -b] has two elements, and [a - b] has one.
        is_sign = kind in ("+", "-") and not text[found.end() : found.end() + 1].isspace()
        if in_matrix and spaced and tokens[-1].kind in _ENDS_A_VALUE and (kind in _BEGINS_A_VALUE or is_sign):
            tokens.append(Token(",", ",", line))

        spaced = kind == "space"
        if not spaced:
            tokens.append(Token(kind, found[0], line))
        if kind in OPENING:
            brackets.append(kind)
        elif kind in CLOSING and len(brackets) > 1:
            brackets.pop()
        line += found[0].count("\n")
    return [*tokens, Token("stop", "", line)]
