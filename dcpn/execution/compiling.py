"""Compile the kernel and a net's formulae, through a cache on disk.

Each entry is a file named after its source, the compiler's source, the versions and the processor. It is written
elsewhere and renamed into place, so processes that fill the cache at once see it whole or not at all. A checksum
keeps damaged machine code from ever being loaded.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import math
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

import dcpn.compiler as compiler
import dcpn.kernel as kernel
from dcpn.compiler.machine_code import load, machine_code, toolchain
from dcpn.compiler.translating import Definition, definition_of, translate
from dcpn.compiler.writing import Kind, Pointer
from dcpn.errors import DcpnError
from dcpn.files import write_whole
from dcpn.kernel import maths
from dcpn.kernel.commands import execute
from dcpn.net.equations import MAX_COUNT, MAX_TOKENS

_REALS, _WHOLE = Pointer(float), Pointer(int)
_OF_A_FORMULA: list[Kind] = [_REALS, _WHOLE, float, float, _REALS, _REALS, _WHOLE, _WHOLE, _REALS]
_lock = threading.Lock()
_loaded: dict[str, int] = {}


def cache_folder() -> Path:
    """Return `DCPN_CACHE`, or else `dcpn` in the user's cache folder."""
    if chosen := os.environ.get("DCPN_CACHE"):
        return Path(chosen)
    base = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return Path(base) / "dcpn"


@functools.cache
def _digest(pattern: str) -> bytes:
    """Of all that goes into machine code besides its own source. `pattern` picks the kernel's files."""
    sources = [*Path(compiler.__file__).parent.glob("*.py"), *Path(kernel.__file__).parent.glob(pattern)]
    versions = repr((toolchain(), MAX_COUNT, MAX_TOKENS)).encode()
    return hashlib.sha256(versions + b"".join(path.read_bytes() for path in sorted(sources))).digest()


def _stored(entry: Path) -> bytes | None:
    try:
        content = entry.read_bytes()
    except OSError:
        return None
    return (
        content[32:] if hashlib.sha256(entry.name.encode() + content[32:]).digest() == content[:32] else None
    )


def _address(source: str, pattern: str, define: Callable[[], Definition]) -> int:
    with _lock:
        if source not in _loaded:
            name = "dcpn_" + hashlib.sha256(_digest(pattern) + source.encode()).hexdigest()[:32]
            entry = cache_folder() / f"{name}.code"
            if (code := _stored(entry)) is None:
                code = machine_code(translate(define()._replace(name=name)))
                with contextlib.suppress(OSError, DcpnError):  # it runs without a cache too
                    entry.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                    write_whole(entry, hashlib.sha256(entry.name.encode() + code).digest() + code)
            _loaded[source] = load(code, name)
        return _loaded[source]


def formula_address(source: str) -> int:
    def define() -> Definition:
        (tree,) = ast.parse(source).body
        assert isinstance(tree, ast.FunctionDef)
        return Definition("", tree, {**vars(maths), "math": math, "floor": np.floor}, _OF_A_FORMULA, None)

    return _address(source, "maths.py", define)


def kernel_address() -> int:
    def define() -> Definition:
        if sys.stderr is not None and sys.stderr.isatty():
            print("dcpn is compiling its engine, once: a few seconds.", file=sys.stderr)
        return definition_of(execute)

    return _address("", "*.py", define)
