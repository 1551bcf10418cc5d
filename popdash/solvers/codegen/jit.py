"""How loops are compiled: once for all models, cached on disk, and without the GIL."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import caching


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_ReadOnlyLocator]  # noqa: RUF012


class _ReadOnlyCache(caching.FunctionCache):
    """Numba ignores a cache it cannot write to, such as one warmed while an image was built."""

    _impl_class = _ReadOnlyImpl

    def save_overload(self, sig: Any, data: Any) -> None:
        pass


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    loop: Any = njit(nogil=True, error_model="numpy", **options)(function)
    folder = Path(function.__code__.co_filename).with_name("__pycache__")
    try:
        if os.access(folder, os.W_OK) or not any(folder.glob("*.nbi")):
            loop.enable_caching()
            return loop
    except RuntimeError:  # there is nowhere to write
        pass
    loop._cache = _ReadOnlyCache(function)
    return loop


def kernel(function: Callable[..., Any]) -> Any:
    """For a hot loop that allocates nothing. Its slices then cost no reference counting."""
    return compiled(function, _nrt=False, fastmath={"contract"})


inlined: Callable[[Any], Any] = njit(inline="always", error_model="numpy")
