"""Numbers and lists as they appear in sentences."""

import difflib
import math
from collections.abc import Iterable


def number(value: float, digits: int = 3) -> str:
    """A short form for reading: 50, 0.0123, 12,300 or 1.6e-7."""
    if not math.isfinite(value):
        return str(value)
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    if 1e3 <= abs(rounded) < 1e7:
        return f"{rounded:,.{digits}f}".rstrip("0").rstrip(".")
    if 1e-4 <= abs(rounded) < 1e3:
        return f"{rounded:.12g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.12g}e{int(exponent)}"


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0").replace("e+", "e").replace("e-0", "e-")


def from_log10(exponent: float, digits: int = 2) -> str:
    """10 ** exponent, also where no float can hold it."""
    if abs(exponent) < 300 or not math.isfinite(exponent):
        return number(10.0**exponent, digits)
    whole = math.floor(exponent)
    mantissa = float(f"{10 ** (exponent - whole):.{digits}g}")
    return f"1e{whole + 1}" if mantissa >= 10 else f"{mantissa:g}e{whole}"


def percent(fraction: float, digits: int = 2) -> str:
    return f"{number(100 * fraction, digits)}\u00a0%"


def percent_at_most(fraction: float) -> str:
    """A bound: rounded up to one digit, and no finer than 0.0001 %."""
    decade = 10.0 ** math.floor(math.log10(max(fraction, 1e-6)))
    return percent(max(1, math.ceil(fraction / decade)) * decade, 1)


def listing(items: Iterable[str], joiner: str = "and") -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {joiner} {last}" if others else last


def quoted(text: object, longest: int = 40) -> str:
    """Somebody's input, short enough to repeat in a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in str(text)[: longest + 1])
    return f"“{shown[:longest]}…”" if len(shown) > longest else f"“{shown}”"


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`."""
    known = list(choices)
    close = difflib.get_close_matches(str(name)[:80], known, n=1, cutoff=0.7)
    opening = f"There is no {kind} {quoted(name)}."
    if not known:
        return f"{opening} Leave it out."
    guess = f" Did you mean {close[0]}?" if close else ""
    shown = known if len(known) <= 20 else [*known[:20], "others"]
    return f"{opening}{guess} Choose from {listing(shown, 'or')}."
