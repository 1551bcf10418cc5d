"""A model's names as another language allows them: β becomes beta, and lambda becomes lambda_ in Python."""

import builtins
import itertools
import keyword
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from popdash.models.language.expression import FUNCTIONS, SHORTHAND_FUNCTIONS
from popdash.models.language.grammar import PREDEFINED

# What the exported scripts use themselves. A parameter called `start` would overwrite the start values.
_IN_EVERY_SCRIPT = "rates state start times solution options choose parms np"

# Each language's keywords, and the functions that its script calls.
_OCTAVE_WORDS = """break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endfor
    endfunction endif endswitch endwhile endparfor endclassdef endmethods endproperties endevents endenumeration
    endspmd for function global otherwise parfor persistent return spmd switch try until unwind_protect
    unwind_protect_cleanup while ode45 ode23s odeset linspace fprintf double subsref substruct"""
_R_WORDS = "else repeat while function for next break in TRUE FALSE NULL Inf NaN NA c list library seq ode stdout"
_XPP_WORDS = """atan atan2 asin acos ln sign flr ceil ran normal poisson delay del_shft then else not sum of shift
    ishift besselj bessely besseli erf erfc lgamma hom_bcs set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy"""
_XPP_ARGUMENTS = [f"arg{number}" for number in range(1, 21)]  # its own names for a function's arguments


def _in_ascii(letter: str) -> str:
    """A Greek letter spelled out. Any other is split from its accent, which the caller drops."""
    words = unicodedata.name(letter, "").split()  # such as GREEK CAPITAL LETTER DELTA
    if words[:1] != ["GREEK"]:
        return unicodedata.normalize("NFKD", letter)
    if words[-1] == "SYMBOL":  # a letter's second form, such as ϑ
        words.pop()
    spelled = words[-1].lower().replace("lamda", "lambda")  # Unicode spells it without the b
    if "CAPITAL" in words:
        return spelled.title()
    return spelled


def _plain(name: str) -> str:
    """ASCII letters, digits and underscores, with a letter first."""
    spelled = "".join(map(_in_ascii, name))
    plain = re.sub(r"\W", "", spelled, flags=re.ASCII)
    if plain[:1].isalpha():
        return plain
    return f"v{plain}"


@dataclass(frozen=True)
class NameRules:
    """What one language demands of a name."""

    reserved: tuple[str, ...]
    longest: int = 60  # within MATLAB's limit of 63 characters
    ignores_case: bool = False

    def translate(self, names: Iterable[str]) -> dict[str, str]:
        """A legal name for each of `names`, and no two the same. Earlier names get the first choice."""
        forbidden = (*FUNCTIONS, *SHORTHAND_FUNCTIONS, *PREDEFINED, *_IN_EVERY_SCRIPT.split(), *self.reserved)
        taken = {self._as_compared(name) for name in forbidden}
        translated: dict[str, str] = {}
        for name in names:
            if name in PREDEFINED or name in translated:
                continue
            free = (choice for choice in self._choices(name) if self._as_compared(choice) not in taken)
            translated[name] = next(free)
            taken.add(self._as_compared(translated[name]))
        return translated

    def _as_compared(self, name: str) -> str:
        return name.lower() if self.ignores_case else name

    def _choices(self, name: str) -> Iterator[str]:
        """name, name_, name_2, name_3 and so on, each shortened to fit."""
        plain = _plain(name)
        numbered = (f"_{number}" for number in itertools.count(2))
        for ending in itertools.chain(["", "_"], numbered):
            yield plain[: self.longest - len(ending)] + ending


PYTHON_NAMES = NameRules((*keyword.kwlist, *dir(builtins), "solve_ivp", "sys"))
OCTAVE_NAMES = NameRules(tuple(_OCTAVE_WORDS.split()))
R_NAMES = NameRules((*_R_WORDS.split(), "ceiling"))
XPP_NAMES = NameRules((*_XPP_WORDS.split(), *_XPP_ARGUMENTS), longest=9, ignores_case=True)
