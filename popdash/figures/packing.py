"""Arrays in Plotly's binary form, which is smaller and quicker to read than a list of numbers."""

import base64

import numpy as np
from numpy.typing import ArrayLike, NDArray

LARGEST_DRAWN = 1e300  # floats end at 1.8e308, and Plotly needs room to add a margin and to subtract

# 32 bits halve the size of a reply, but hold only seven digits, and only sizes from about 1e-38 to 1e38.
_SMALLEST_IN_32_BITS = 1e-30
_LARGEST_IN_32_BITS = 1e30
# As a share of the values' size. A flatter curve may be magnified until seven digits would show as stairs.
_LEAST_SPREAD_IN_32_BITS = 0.02
# Up to these sizes a float holds every whole number.
_LARGEST_WHOLE_IN_32_BITS = 2**24
_LARGEST_WHOLE_IN_64_BITS = 2**53


def packed(values: ArrayLike) -> dict[str, str]:
    """In 32 bits where they are enough, otherwise in 64. A value too large to draw becomes a gap."""
    array = np.asarray(values, dtype=float)
    kind = "f4"
    if array.size:
        # Unlike max and min, these pass over NaN, which marks a gap in a curve.
        high = np.fmax.reduce(array, None)
        low = np.fmin.reduce(array, None)
        size = max(abs(high), abs(low))
        if size > LARGEST_DRAWN:
            array = np.where(np.abs(array) <= LARGEST_DRAWN, array, np.nan)
        is_in_range = _SMALLEST_IN_32_BITS < size < _LARGEST_IN_32_BITS
        if not (is_in_range and high - low > _LEAST_SPREAD_IN_32_BITS * size):
            kind = "f8"
        # Whole numbers stay exact. Dates are such, in milliseconds, and a minute too few is the day before.
        if _LARGEST_WHOLE_IN_32_BITS < size < _LARGEST_WHOLE_IN_64_BITS and not (array % 1 > 0).any():
            kind = "f8"
    content = array.astype(f"<{kind}").tobytes()
    return {"dtype": kind, "bdata": base64.b64encode(content).decode()}


def unpacked(array: dict[str, str]) -> NDArray[np.float64]:
    """The numbers as Plotly will read them."""
    content = base64.b64decode(array["bdata"])
    return np.frombuffer(content, f"<{array['dtype']}").astype(float)
