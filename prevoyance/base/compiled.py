"""Compilation with numba, cached wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with its cache: in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder.

    Where none can be written, as for a service account without a home, numba refuses to import the module.
    The function is then compiled once in each process instead.
    """

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(Function, njit(**options)(function))

    return decorate
