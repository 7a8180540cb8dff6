"""How this package's inner loops are compiled."""

from __future__ import annotations

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from dcpn.jit import cached

_FUSED = {"contract"}  # a product and a sum may be rounded as one


@cache
def _digest(module: str) -> str:
    """Numba notices a change to a function's own file, but not one to what is compiled into it.

    So the name under which it is kept has a digest of all that its module takes from this package, wherever that is.
    """
    source = inspect.getsource(sys.modules[module])
    imported = sorted(set(re.findall(rf"^from ({__package__}[.\w]*) import", source, re.MULTILINE)))
    return hashlib.sha256("".join([source, *map(_digest, imported)]).encode()).hexdigest()[:12]


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function to run without the GIL, and keep it on disk if there is a place to."""
    function.__qualname__ += "_" + _digest(function.__module__)
    return cached(function, fastmath=_FUSED)


def borrowing(function: Callable[..., Any]) -> Any:
    """Like `compiled`, for a function that makes and returns no array, and so need count no references."""
    function.__qualname__ += "_" + _digest(function.__module__)
    return cached(function, _nrt=False, fastmath=_FUSED)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a `borrowing` function that only compiled code calls, so that it needs no wrapper or file."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    # A call would copy every array's header, which costs more than most helpers do.
    return numba.njit(error_model="numpy", forceinline=True, fastmath=_FUSED, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into each of its callers."""
    return numba.njit(inline="always", error_model="numpy")(function)
