"""Equation text as statements of tokens, in the spellings people type and paste."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from popdash.errors import TextError
from popdash.wording import quoted


class Token(NamedTuple):
    kind: str  # "number", "name", "superscript", or the operator itself
    text: str
    line: int
    column: int
    spaced: bool = False

    def error(self, problem: str) -> TextError:
        return TextError(problem, self.line, self.column)


# One character for one, so that columns stay true.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒﹣－", "-"),
        **dict.fromkeys("×·⋅∙∗•", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("′’‘ʹ´ʼ`", "'"),
        **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff", " "),
        **dict(zip("[]{}（）ˆ＝＋，", "()()()^=+,", strict=True)),
    }
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWER = str.maketrans(_RAISED + "⁻⁺", "0123456789-+")
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
      | (?P<number>(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<superscript>[⁻⁺]?[{_RAISED}]+)
      | (?P<name>[^\W\d{_RAISED}][^\W{_RAISED}]*)
      | (?P<operator>\*\*|\.?[*/^]|[-+()=,;'])""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"#|%|//|\.\.\.")
_LINE_END = re.compile(r"\r\n|[\r\n\u2028\u2029]")
_WORD = re.compile(r"[^\W\d]\w*")
_BINARY = frozenset("+-*/^")


def split_lines(text: str) -> list[str]:
    return _LINE_END.split(text)


def _code_of(line: str, line_number: int, words: set[str]) -> str:
    """A line without its comment. A % that reads as arithmetic is not dropped in silence."""
    mark = _COMMENT.search(line)
    if not mark:
        return line
    code, comment = line[: mark.start()], line[mark.end() :].strip()
    if mark[0] in ("%", "//") and code.strip() and not code.rstrip().endswith(";"):
        percentage = mark[0] == "%" and code[-1].isdigit()
        arithmetic = re.search(r"\w", comment) and words.issuperset(_WORD.findall(comment))
        if percentage or (arithmetic and re.search(r"[^\W\d]", code.partition("=")[2])):
            raise TextError(
                f"{mark[0]} starts a comment, but here it looks like arithmetic. Write 5 % as 0.05, "
                "a remainder as mod(a, b), or start the comment with #.",
                line_number,
                mark.start() + 1,
            )
    return code


def _line_tokens(code: str, line: int) -> Iterator[Token]:
    position, spaced = 0, True
    while position < len(code):
        found = _TOKEN.match(code, position)
        kind, text = (found.lastgroup or "", found[0]) if found else ("", code[position])
        if kind == "name":
            text = unicodedata.normalize("NFKC", text)
            text = "pi" if text == "π" else text
        if not found or (kind == "name" and not text.isidentifier()):
            raise TextError(
                f"{quoted(text)} has no meaning in an equation. Use numbers, names, + - * / ^ and "
                "brackets, and start a comment with #.",
                line,
                position + 1,
            )
        if kind == "operator":
            kind = text = "^" if text == "**" else text.lstrip(".")
        elif kind == "superscript":
            text = text.translate(_LOWER)
        if kind != "space":
            yield Token(kind, text, line, position + 1, spaced)
        position, spaced = found.end(), kind == "space"


def _logical_lines(text: str) -> list[list[Token]]:
    """Lines, with one that only carries on the line before joined to it."""
    lines = split_lines(text.translate(_LOOKALIKES))
    words = {word for line in lines for word in _WORD.findall(_COMMENT.split(line)[0])}
    joined: list[list[Token]] = []
    unfinished = False
    for line_number, line in enumerate(lines, start=1):
        code = _code_of(line, line_number, words)
        tokens = list(_line_tokens(code, line_number))
        if not tokens:
            continue
        carries_on = unfinished or tokens[0].kind in _BINARY | {")"}
        if joined and carries_on and all(token.kind != "=" for token in tokens):
            joined[-1] += tokens
        else:
            joined.append(tokens)
        unfinished = tokens[-1].kind in _BINARY | {"(", "=", ","} or line.startswith("...", len(code))
    return joined


def decimal_comma(tokens: list[Token], index: int) -> TextError | None:
    """The error for a comma at `index` that stands between digits."""
    before, after = tokens[index - 1 : index], tokens[index + 1 : index + 2]
    if before and after and before[0].kind == after[0].kind == "number" and not after[0].spaced:
        whole, rest = before[0].text, after[0].text
        thousands = f", or {whole}{rest} without a separator" if len(rest) == 3 and whole != "0" else ""
        return tokens[index].error(
            f"{whole},{rest} looks like a decimal comma. Write {whole}.{rest} with a point{thousands}."
        )
    return None


def statements(text: str) -> list[list[Token]]:
    """Split at line ends, semicolons, and commas outside brackets."""
    found: list[list[Token]] = []
    for tokens in _logical_lines(text):
        found.append([])
        depth = 0
        for index, token in enumerate(tokens):
            depth += (token.kind == "(") - (token.kind == ")")
            if token.kind == "," and depth <= 0 and (error := decimal_comma(tokens, index)):
                raise error
            if token.kind == ";" or (token.kind == "," and depth <= 0):
                found.append([])
            else:
                found[-1].append(token)
    return [statement for statement in found if statement]
