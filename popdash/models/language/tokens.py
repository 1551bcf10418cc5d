"""Equation text as statements of tokens, in the spellings people type and paste.

A token is one number, name or operator: "r*x2 + 1" has five. A statement is the tokens of one definition.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from popdash.errors import TextError
from popdash.models.language.expression import COMPARISONS
from popdash.wording import quoted


class Token(NamedTuple):
    kind: str  # "number", "name", "superscript", or the operator itself
    text: str
    line: int  # lines and columns count from 1
    column: int
    spaced: bool = False  # whether a space comes before it: f(x) is a call, while a (x) is a product
    spelling: str = ""  # a name with its variant letters kept: ϑ, where `text` has θ

    def error(self, problem: str) -> TextError:
        return TextError(problem, self.line, self.column)


# What word processors and PDF files put in place of plain characters.
# Each is replaced by exactly one character, so that the columns in messages stay true.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒﹣－", "-"),
        **dict.fromkeys("×·⋅∙∗•", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("′’‘ʹ´ʼ`", "'"),
        **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff", " "),  # invisible characters
        **dict(zip("[]{}（）ˆ＝＋，", "()()()^=+,", strict=True)),
    }
)
_RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED_DIGITS + "⁻⁺", "0123456789-+")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"  # 1_000_000, as Python writes it
# Greek letters with a second form, which Unicode takes for the same letter and some authors do not.
_VARIANTS = dict(zip("θφερπκβ", "ϑϕϵϱϖϰϐ", strict=True))
_COMPARISON_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
      | (?P<number>
            (?: {_DIGITS}
                (?: \. (?![*/^]|\.\.) (?:{_DIGITS})? )?  # 2 or 2.5, but the dot of 2.*x or 2... is not the number's
              | \.{_DIGITS} )                           # .5
            (?: [eE][-+]?[0-9]+ )? )                    # e-3
      | (?P<superscript>[⁻⁺]?[{_RAISED_DIGITS}]+)
      | (?P<name>[^\W\d{_RAISED_DIGITS}][^\W{_RAISED_DIGITS}]*)  # a letter of any alphabet, then letters or digits
      | (?P<operator>[<>=!~]=|[<>≤≥≠]
                   | \*\*|\.?[*/^]|[-+()=,;'])                   # with Python's ** and MATLAB's .* ./ .^
    """,
    re.VERBOSE,
)
# Comments as Python and R, MATLAB, and C write them. MATLAB's ... also joins the next line to this one.
_COMMENT = re.compile(r"#|%|//|\.\.\.")
_LINE_END = re.compile(r"\r\n|[\r\n\u2028\u2029]")
_WORD = re.compile(r"[^\W\d]\w*")

_BINARY_OPERATORS = frozenset("+-*/^") | set(COMPARISONS)
_CANNOT_BEGIN_A_STATEMENT = _BINARY_OPERATORS | {")"}
_CANNOT_END_A_STATEMENT = _BINARY_OPERATORS | {"(", "=", ","}
_DIGITS_IN_A_THOUSAND = 3


def split_lines(text: str) -> list[str]:
    return _LINE_END.split(text)


def _looks_like_arithmetic(code: str, mark: str, comment: str, words_in_code: set[str]) -> bool:
    """Whether the % or // between `code` and `comment` may be a percentage, a remainder or a division."""
    if mark not in ("%", "//"):
        return False
    if not code.strip() or code.rstrip().endswith(";"):
        return False  # there is nothing on its left to work on
    if mark == "%" and code[-1].isdigit():
        return True  # r = 5%
    # In x' = t % K the right-hand side is a formula, and the "comment" has only numbers and the model's own names.
    right_hand_side = code.partition("=")[2]
    follows_formula = _WORD.search(right_hand_side) is not None
    has_operand = re.search(r"\w", comment) is not None
    return follows_formula and has_operand and words_in_code.issuperset(_WORD.findall(comment))


def _without_comment(line: str, line_number: int, words_in_code: set[str]) -> str:
    """A comment that reads as arithmetic is refused, as dropping it would change the model in silence."""
    mark = _COMMENT.search(line)
    if not mark:
        return line
    code = line[: mark.start()]
    comment = line[mark.end() :]
    if _looks_like_arithmetic(code, mark[0], comment, words_in_code):
        raise TextError(
            f"{mark[0]} starts a comment, but here it looks like arithmetic. Write 5 % as 0.05, "
            "a remainder as mod(a, b), or start the comment with #.",
            line_number,
            mark.start() + 1,
        )
    return code


def _meaningless(text: str, line: int, column: int) -> TextError:
    return TextError(
        f"{quoted(text)} has no meaning in an equation. Use numbers, names, + - * / ^ and "
        "brackets, and start a comment with #.",
        line,
        column,
    )


def _with_variants_kept(name: str) -> str:
    letters = []
    for letter in name:
        plain = unicodedata.normalize("NFKC", letter)
        is_variant = unicodedata.name(letter, "").endswith("SYMBOL")  # as in GREEK THETA SYMBOL
        letters.append(_VARIANTS.get(plain, plain) if is_variant else plain)
    return unicodedata.normalize("NFC", "".join(letters))


def _in_plain_spelling(token: Token) -> Token:
    """One spelling for each meaning: x for 𝑥, K1 for K₁, pi for π, ^ for **, and * for .*"""
    if token.kind == "name":
        name = unicodedata.normalize("NFKC", token.text)
        if name == "π":
            name = "pi"
        if not name.isidentifier():
            raise _meaningless(name, token.line, token.column)
        return token._replace(text=name, spelling=name if name == "pi" else _with_variants_kept(token.text))
    if token.kind == "operator":
        operator = token.text.replace("**", "^").lstrip(".")
        operator = _COMPARISON_SPELLINGS.get(operator, operator)
        return token._replace(kind=operator, text=operator)
    if token.kind == "superscript":
        return token._replace(text=token.text.translate(_LOWERED))
    return token


def _line_tokens(code: str, line: int) -> Iterator[Token]:
    position = 0
    spaced = True
    while position < len(code):
        found = _TOKEN.match(code, position)
        if not found or not found.lastgroup:
            raise _meaningless(code[position], line, position + 1)
        kind = found.lastgroup
        if kind != "space":
            yield _in_plain_spelling(Token(kind, found[0], line, position + 1, spaced))
        spaced = kind == "space"
        position = found.end()


def _logical_lines(text: str) -> list[list[Token]]:
    """The tokens of each line. A line that only carries on the one before is joined to it."""
    lines = split_lines(text.translate(_LOOKALIKES))
    words_in_code: set[str] = set()
    for line in lines:
        words_in_code.update(_WORD.findall(_COMMENT.split(line)[0]))

    joined: list[list[Token]] = []
    unfinished = False
    for line_number, line in enumerate(lines, start=1):
        code = _without_comment(line, line_number, words_in_code)
        tokens = list(_line_tokens(code, line_number))
        if not tokens:
            continue
        carries_on = unfinished or tokens[0].kind in _CANNOT_BEGIN_A_STATEMENT
        defines_something = any(token.kind == "=" for token in tokens)
        if joined and carries_on and not defines_something:
            joined[-1] += tokens
        else:
            joined.append(tokens)
        ends_in_dots = line.startswith("...", len(code))
        unfinished = ends_in_dots or tokens[-1].kind in _CANNOT_END_A_STATEMENT
    return joined


def decimal_comma(tokens: list[Token], index: int) -> TextError | None:
    """The error for the comma at `index` if it stands between digits, as in 0,5 or 1,000."""
    if not 0 < index < len(tokens) - 1:
        return None
    before, comma, after = tokens[index - 1 : index + 2]
    if before.kind != "number" or after.kind != "number" or after.spaced:
        return None
    whole, rest = before.text, after.text
    remedy = f"Write {whole}.{rest} with a point"
    if len(rest) == _DIGITS_IN_A_THOUSAND and whole != "0":
        remedy += f", or {whole}{rest} without a separator"
    return comma.error(f"{whole},{rest} looks like a decimal comma. {remedy}.")


def statements(text: str) -> list[list[Token]]:
    """The tokens of each statement. One ends at the end of a line, a semicolon, or a comma outside brackets."""
    found: list[list[Token]] = []
    for tokens in _logical_lines(text):
        found.append([])
        open_brackets = 0
        for index, token in enumerate(tokens):
            if token.kind == "(":
                open_brackets += 1
            elif token.kind == ")":
                open_brackets -= 1
            separating_comma = token.kind == "," and open_brackets <= 0
            if separating_comma and (error := decimal_comma(tokens, index)):
                raise error
            if separating_comma or token.kind == ";":
                found.append([])
            else:
                found[-1].append(token)
    return [statement for statement in found if statement]
