"""Tells which language a text is in, and translates it. Text that popdash reads as it stands is never translated."""

import re
import textwrap
import warnings
from dataclasses import dataclass

from popdash.errors import PopdashError, TextError
from popdash.models.foreign import latex
from popdash.models.foreign.dialects import MATLAB, PYTHON, R, Unsure
from popdash.models.foreign.programs import Translated, translate_program
from popdash.models.language.parser import MAX_CHARACTERS, parse_equations
from popdash.models.language.slips import DERIVATIVE_NAME
from popdash.models.language.tokens import split_lines
from popdash.wording import exact

_LATEX = "LaTeX"
_BARE = "dxdt notation"
_DIALECTS = {dialect.name: dialect for dialect in (R, PYTHON, MATLAB)}
_ADVICE = {name: dialect.advice for name, dialect in _DIALECTS.items()}
_ADVICE |= {_LATEX: latex.ADVICE, _BARE: "Write each equation as x' = r*x, and each start as x(0) = 10."}

# The first language whose marks are found outside the comments is the text's.
_MARKS = {
    PYTHON.name: r"(?m)^[ \t]*(def \w+\s*\(|import \w|from [\w.]+ import)|\blambda [\w, ]+:|\b(odeint|solve_ivp)\(",
    R.name: r"(<-|=)\s*function\s*\(|\blibrary\(|(?m:^[ \t]*[\w.]+\s*<-)",
    MATLAB.name: r"(?m)^[ \t]*function\b|@\s*\(|\bode[0-9]+\w*\s*\(|^[ \t]*d\w+\(1\)\s*=",
    _LATEX: r"\\([dt]?frac|dot|begin|alpha|beta|cdot|left)|\$[^$\n=]*=",
    _BARE: rf"(?m)^[ \t]*{DERIVATIVE_NAME.pattern}\s*=",
}
_OUR_EQUATION = re.compile(r"(?m)^[ \t]*(\w+'|d\w+/dt)\s*=[^\\\n]*$")
_HEADING = re.compile(r"# Translated from [\w ]+\.(?: The run ends at t = ([0-9.e-]+)\.)?$", re.MULTILINE)


@dataclass(frozen=True)
class Translation:
    text: str
    notes: tuple[str, ...]  # from which language, what was assumed, and what was left out
    t_end: float | None


def _language_of(text: str) -> str | None:
    code = re.sub(r"(?m)#.*|^[ \t]*%.*", "", text)
    language = next((name for name, marks in _MARKS.items() if re.search(marks, code)), None)
    # A slip in our own notation keeps its own message. But a docstring may quote the equations in that notation.
    if language not in (PYTHON.name, _LATEX) and _OUR_EQUATION.search(code):
        return None
    return language


def _translate_bare(text: str) -> list[str]:
    """dxdt = ... becomes x' = ..., and an x0 that no formula uses becomes the start of x."""
    begins = r"(?m)(^|[,;])([^\S\n]*)"
    text = re.sub(r"\b(?:np|numpy|math)\.(?=[a-z])", "", text)
    code = re.sub(r"[#%].*", "", text)
    for *_, name in re.findall(rf"{begins}{DERIVATIVE_NAME.pattern}\s*=", code):
        if len(re.findall(rf"\bd_?{name}_?dt\b", code)) > 1:
            raise Unsure(f"a rate of {name} that is set twice, or used in another formula")
        text = re.sub(rf"{begins}d_?{name}_?dt(?=\s*=)", rf"\1\2{name}'", text)
        if len(re.findall(rf"\b{name}_?0\b", code)) == 1:
            text = re.sub(rf"{begins}{name}_?0(?=\s*=)", rf"\1\2{name}(0)", text)
    if re.search(r"\w\[", code):
        raise Unsure("an index such as y[0] outside a function")
    return text.strip().split("\n")


def _translated(text: str, language: str) -> Translated:
    if language == _LATEX:
        return Translated(latex.translate_latex(text), [])
    if language == _BARE:
        return Translated(_translate_bare(text), [])
    if language == PYTHON.name:
        text = re.sub(r"(?m)^[%!][a-z].*", "", text)  # a notebook's commands, such as %matplotlib inline
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)  # Python's parser warns of a "\alpha" in a plot's label
        return translate_program(text, _DIALECTS[language])


def _refusal(language: str, problem: str, line: int = 0) -> PopdashError:
    message = f"looks like {language}, but {problem} {_ADVICE[language]}"
    return TextError(f"this {message}", line) if line else PopdashError(f"This {message}")


def translate(text: str) -> Translation | None:
    """None if the text is ours, with or without a mistake. Foreign text that cannot be translated is refused."""
    try:
        parse_equations(text)
    except PopdashError:
        language = _language_of(text) if len(text) <= MAX_CHARACTERS else None
    else:
        return None
    if language is None:
        return None

    try:
        lines, notes, t_end = _translated(textwrap.dedent("\n".join(split_lines(text.lstrip("\ufeff")))), language)
        heading = f"# Translated from {language}."
        if t_end:
            heading += f" The run ends at t = {exact(t_end)}."
        ours = "\n".join([heading, *lines, ""])
        parse_equations(ours)
    except Unsure as doubt:
        raise _refusal(language, f"popdash cannot translate {doubt.what}.", doubt.line) from None
    except (RecursionError, MemoryError):  # Python's own parser raises either for deep nesting
        raise _refusal(language, "it is nested too deeply, or a function calls itself.") from None
    except PopdashError as error:
        problem = error.problem if isinstance(error, TextError) else str(error)
        raise _refusal(language, f"its translation has a problem: {problem}") from None
    return Translation(ours, (f"Translated from {language}.", *notes), t_end)


def heading_of(text: str) -> tuple[str, float | None]:
    """The first line of a translation, or "", and the end time in it. Equation text has no other place for one."""
    found = _HEADING.match(text)
    if not found:
        return "", None
    try:
        return found[0], float(found[1] or "")
    except ValueError:
        return found[0], None
