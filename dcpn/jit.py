"""Compile a function with Numba, and keep it on disk where that is possible."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """Compiles afresh where the files are damaged, and goes on where they cannot be written."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function to run without the GIL. Numba notices changes to the function's own file only."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # no writable folder
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher
