r"""LaTeX as equation text. Each letter is a name of its own there, so rN is r times N, and \mathrm{rN} one name."""

import re

from popdash.models.foreign.dialects import Unsure
from popdash.models.language.grammar import Scope, parse_expression
from popdash.models.language.printing import Notation
from popdash.models.language.statement import Defines, read_statements

ADVICE = r"Paste the equations alone, one a line, as \frac{dx}{dt} = ..., with brackets around a function's argument."

_GREEK = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho
    sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Phi Psi Omega ell"""
_FUNCTIONS = ["exp", "ln", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max"]
_SIGNS = {
    **dict.fromkeys((r"\cdot", r"\times", r"\ast"), "*"),
    **dict.fromkeys(("(", "[", r"\{"), "("),
    **dict.fromkeys((")", "]", r"\}"), ")"),
    **{sign: sign for sign in "+-*/=,;'\n"},
    r"\arctan": "atan",
}
_UPRIGHT = (r"\mathrm", r"\text", r"\textrm", r"\mathit", r"\operatorname")
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac")

# Each pattern with what takes its place, in this order.
_TIDYING = (
    (r"(?<!\\)%.*", ""),
    # Wikipedia puts braces around the whole formula, and around a system of equations.
    (r"(?m)^[ \t]*\{\\displaystyle\b(.*)\}[ \t]*$", r"\1"),
    (r"(?m)^[ \t]*\{(\\begin\{.*\\end\{\w+\})\}[ \t]*$", r"\1"),
    (r"\\(?:mathrm|text|operatorname)\s*\{\s*(dt?)\s*\}|\{\\rm\s+(d)\}", r" \1\2"),
    (r"\^\s*\{\s*\\prime\s*\}|\^\s*\\prime", "'"),
    (r"\\\\(?:\[[^\]\n]*\])?|\$|\\[\[\]()]|\\(?:begin|end)\s*\{[a-z]+\*?\}(?:\{[lcr]+\})?", "\n"),
    (r"\\(?:label|tag)\s*\{[^{}]*\}|\\(?:nonumber|notag|displaystyle)\b", ""),
    (r"\\left\s*\\\{(?=\s*\n)|\\(?:left|right)\s*\.", ""),  # the brace before a system of equations
    (r"\\(?:left|right|[bB]igg?[lr]?)(?![a-zA-Z])|\\[,;:! ]|\\q?quad(?![a-zA-Z])|[&~]", " "),
    (r"(?m)[.,][^\S\n]*$", ""),
)
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|[0-9]+(?:\.[0-9]+)?|\.[0-9]+|\n|\S")
_DERIVATIVE = re.compile(r"\(\( d (\w+)(?: \( t \))? \)/\( d t \)\)|\(\( d \)/\( d t \)\) (\w+)")


class _Rewriter:
    """Gives our own notation, with a space between any two names."""

    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.findall(text)[::-1]  # the next one is the last

    def _next_is(self, token: str) -> bool:
        return self._tokens[-1:] == [token]

    def _take(self) -> str:
        if not self._tokens:
            raise Unsure("a formula that is not finished")
        return str(self._tokens.pop())

    def all(self) -> str:
        parts = []
        while self._tokens:
            parts.append(self._part())
        return " ".join(parts)

    def _argument(self) -> str:
        r"""A group in braces, or else one character: \frac12 is a half."""
        if not self._next_is("{"):
            if self._tokens and self._tokens[-1][1:].isdigit():
                digits = self._take()
                self._tokens += [digits[1:], digits[0]]
            return self._symbol(self._take())
        self._take()
        parts = []
        while not self._next_is("}"):
            parts.append(self._part())
        self._take()
        return " ".join(part for part in parts if part != "\n")

    def _word(self) -> str:
        word = self._argument().replace(" ", "").replace(",", "")
        if not word.isalnum():
            raise Unsure("a name or a subscript that is more than letters and digits")
        return word

    def _with_subscript(self, name: str) -> str:
        if not self._next_is("_"):
            return name
        self._take()
        return f"{name}_{self._word()}"

    def _symbol(self, token: str) -> str:
        command = token.removeprefix("\\")
        if token in _SIGNS:
            return _SIGNS[token]
        if token in _UPRIGHT:
            return self._word()
        if token in _FRACTIONS:
            return f"(( {self._argument()} )/( {self._argument()} ))"
        if command in (*_GREEK.split(), *_FUNCTIONS) or token.isalpha() or token[-1].isdigit():
            return command
        raise Unsure(token)

    def _part(self) -> str:
        token = self._take()
        if token == "^":
            return f"^( {self._argument()} )"
        if token == "{":
            self._tokens.append(token)
            return f"( {self._argument()} )"
        if token == r"\sqrt" and not self._next_is("["):
            return f"sqrt( {self._argument()} )"
        if token == r"\dot":
            return self._with_subscript(self._argument()) + "'"
        written = self._symbol(token)
        return self._with_subscript(written) if written.isidentifier() else written


def _in_our_notation(text: str) -> str:
    if re.search(r"[0-9][eE][-+]?[0-9]", text):
        raise Unsure(r"a number such as 1e-3 (write 10^{-3})")
    for pattern, replacement in _TIDYING:
        text = re.sub(pattern, replacement, text)
    ours = _DERIVATIVE.sub(r"\1\2'", _Rewriter(text).all())
    ours = re.sub(r"\( (\w+') \) =", r"\1 =", ours)  # {\dot {x}} = ...
    if re.search(r"(?<!\w)e \^", ours):
        # e is Euler's number only if it is never anything else, such as an efficiency.
        if re.search(r"(?<!\w)e(?!\w| \^)", ours):
            raise Unsure(r"e as both a parameter and the base of a power (write \exp)")
        ours = re.sub(r"(?<!\w)e \^", "exp", ours)
    return re.sub(r"(?<!\w)atan \(", "atan(", ours)


def translate_latex(text: str) -> list[str]:
    ours = _in_our_notation(text)
    found = read_statements(ours)
    species = [each.name for each in found if each.kind is Defines.RATE]
    functions = {each.name: len(each.arguments) for each in found if each.kind is Defines.FUNCTION}
    for name in re.findall(r"\b(\w+) \( \w+ (?:, \w+ )*\)", ours):
        if name.isidentifier() and name not in (*species, *functions, *_FUNCTIONS):
            raise Unsure(f"{name}(...), which may be a function that the text does not define")
    for name in re.findall(r"\b(\w+) \( t [-+] ", ours):
        if name in species:
            raise Unsure(f"the delay in {name}")

    scope = Scope(species, [each.name for each in found if each.kind is Defines.VALUE], functions)
    for name, first in re.findall(r"\b(\w+) \( (\S+)", ours):
        is_word = name.isalpha() and len(name) > 1 and name not in _GREEK.split()
        is_known = scope.defines(name) or name in (*functions, *_FUNCTIONS) or not name.isidentifier()
        if not is_known and (is_word or first == "t"):  # sgn(x - 1) and H(t - 5), but not r(1 - x)
            raise Unsure(f"{name}(...), which may be a function that the text does not define")
    lines = []
    for each in found:
        left = {
            Defines.RATE: f"{each.name}'",
            Defines.START: f"{each.name}(0)",
            Defines.VALUE: each.name,
            Defines.FUNCTION: f"{each.name}({', '.join(each.arguments)})",
        }
        lines.append(f"{left[each.kind]} = {Notation().write(parse_expression(each.body, scope, each.arguments))}")
    return lines
