"""Numbers and lists as they appear in sentences."""

import difflib
import math
from collections.abc import Iterable

# Between these sizes a number is written out. Beyond them its zeros are hard to count, and it gets an exponent.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e7
_SMALLEST_WITH_COMMAS = 1e3
_LARGEST_FLOAT_EXPONENT = 300  # a float ends near 1e308
_FINEST_BOUND = 1e-6  # 0.0001 %

# A name is offered as a guess if about this share of its letters match. Only the start of a long input is compared.
_LEAST_LIKENESS = 0.7
_LETTERS_COMPARED = 80
_MOST_CHOICES_SHOWN = 20


def number(value: float, digits: int = 3) -> str:
    """A short form for reading: 50, 0.0123, 12,300 or 1.6e-7."""
    if not math.isfinite(value):
        return str(value)
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    if _SMALLEST_WITH_COMMAS <= abs(rounded) < _LARGEST_PLAIN:
        return f"{rounded:,.{digits}f}".rstrip("0").rstrip(".")
    if _SMALLEST_PLAIN <= abs(rounded) < _SMALLEST_WITH_COMMAS:
        return f"{rounded:.12g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.12g}e{int(exponent)}"


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0").replace("e+", "e").replace("e-0", "e-")


def from_log10(exponent: float, digits: int = 2) -> str:
    """10 ** exponent, also where no float can hold it."""
    if abs(exponent) < _LARGEST_FLOAT_EXPONENT or not math.isfinite(exponent):
        return number(10.0**exponent, digits)
    whole = math.floor(exponent)
    mantissa = float(f"{10 ** (exponent - whole):.{digits}g}")
    if mantissa >= 10:  # 9.99 was rounded up
        return f"1e{whole + 1}"
    return f"{mantissa:g}e{whole}"


def percent(fraction: float, digits: int = 2) -> str:
    return f"{number(100 * fraction, digits)}\u00a0%"


def percent_at_most(fraction: float) -> str:
    """A bound: rounded up to one digit, and no finer than 0.0001 %."""
    decade = 10.0 ** math.floor(math.log10(max(fraction, _FINEST_BOUND)))
    leading_digit = max(1, math.ceil(fraction / decade))
    return percent(leading_digit * decade, digits=1)


def listing(items: Iterable[str], joiner: str = "and") -> str:
    """Items as a sentence lists them: a, b and c."""
    *others, last = list(items) or [""]
    if not others:
        return last
    return f"{', '.join(others)} {joiner} {last}"


def quoted(text: object, longest: int = 40) -> str:
    """Somebody's input, short enough to repeat in a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[: longest + 1])
    if len(shown) > longest:
        shown = shown[:longest] + "…"
    return f"“{shown}”"


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`."""
    known = list(choices)
    message = f"There is no {kind} {quoted(name)}."
    if not known:
        return f"{message} Leave it out."
    close = difflib.get_close_matches(str(name)[:_LETTERS_COMPARED], known, n=1, cutoff=_LEAST_LIKENESS)
    if close:
        message += f" Did you mean {close[0]}?"
    if len(known) > _MOST_CHOICES_SHOWN:
        known = [*known[:_MOST_CHOICES_SHOWN], "others"]
    return f"{message} Choose from {listing(known, 'or')}."
