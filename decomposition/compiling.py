"""How this package's inner loops are compiled."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from dcpn.jit import cached


@cache
def _sources_digest() -> str:
    """Numba notices a change to a function's own file, but not one to the helpers compiled into it."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("encounters/*.py")))
    return hashlib.sha256(
        b"".join(text for text in texts if b"@helper" in text or b"class Tracks" in text)
    ).hexdigest()[:12]


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function to run without the GIL, and keep it on disk if there is a place to."""
    function.__qualname__ += "_" + _sources_digest()
    return cached(function)


def borrowing(function: Callable[..., Any]) -> Any:
    """Like `compiled`, for a function that makes and returns no array, and so need count no references."""
    function.__qualname__ += "_" + _sources_digest()
    return cached(function, _nrt=False)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a `borrowing` function that only compiled code calls, so that it needs no wrapper or file."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    # A call would copy every array's header, which costs more than most helpers do.
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into each of its callers."""
    return numba.njit(inline="always", error_model="numpy")(function)
