"""How loops are compiled: by Numba, once for all models, cached on disk, and without the GIL."""

import hashlib
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import njit
from numba.core import caching


def _digest_of_sources(function: Callable[..., Any]) -> str:
    """Changes with anything that is compiled into `function`: the functions it calls, and the constants they read.

    Numba watches only the function's own file, so after a change in another it would go on running the old code.
    """
    files, constants = {__file__}, set()
    seen, pending = {function}, [function]
    while pending:
        current = pending.pop()
        files.add(current.__code__.co_filename)
        for name in current.__code__.co_names:
            used: Any = current.__globals__.get(name)
            if isinstance(used, int | float | tuple):
                constants.add(f"{name} = {used!r}")
            elif isinstance(used, ModuleType):
                files.add(getattr(used, "__file__", None) or __file__)
            elif inspect.isfunction(called := inspect.unwrap(used)) and called not in seen:
                seen.add(called)
                pending.append(called)
    # Contents and not paths, so that the cache survives being moved.
    contents = sorted(Path(file).read_bytes() for file in files)
    return hashlib.sha256(repr((contents, sorted(constants))).encode()).hexdigest()


class _Cache(caching.FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(sig, codegen), _digest_of_sources(self._py_func))


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        pass


class _ReadOnlyImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_ReadOnlyLocator]  # noqa: RUF012


class _ReadOnlyCache(_Cache):
    """Numba ignores a cache it cannot write to, such as one warmed while an image was built."""

    _impl_class: Any = _ReadOnlyImpl

    def save_overload(self, sig: Any, data: Any) -> None:
        pass


def _cache_for(function: Callable[..., Any]) -> _Cache:
    folder = Path(function.__code__.co_filename).with_name("__pycache__")
    if not os.access(folder, os.W_OK) and any(folder.glob("*.nbi")):
        return _ReadOnlyCache(function)
    try:
        return _Cache(function)
    except RuntimeError:  # there is nowhere to write
        return _ReadOnlyCache(function)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Division by zero gives inf or NaN, as in NumPy, and raises nothing."""
    loop: Any = njit(nogil=True, error_model="numpy", **options)(function)
    loop._cache = _cache_for(function)
    return loop


def kernel(function: Callable[..., Any]) -> Any:
    """For a hot loop that allocates nothing. Its slices then cost no reference counting."""
    return compiled(function, _nrt=False, fastmath={"contract"})


# For a small function that is written out inside each loop that calls it.
inlined: Callable[[Any], Any] = njit(inline="always", error_model="numpy")
