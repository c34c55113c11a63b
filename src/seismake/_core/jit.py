"""numba compilation with a cache that cannot go stale."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba

from seismake._core.cache import cache_folder
from seismake._core.code_hash import code_hash

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with caching, and NumPy's rules for division by zero; takes the same options.

    numba notices only changes to a kernel's own file, and fails where the installation is read-only. So the cache
    lies in a folder named after the hash of everything that the kernel's module imports.
    """
    if function is None:
        return functools.partial(kernel, **options)
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = _folder(inspect.getfile(function))
    try:
        return numba.njit(**{"cache": True, "error_model": "numpy", **options})(function)
    finally:
        config.CACHE_DIR = before


@functools.cache
def _folder(source: str) -> str:
    return str(cache_folder() / "numba" / code_hash(Path(source)))
