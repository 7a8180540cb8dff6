"""Compile generated source with Numba, through a cache on disk.

Each entry is a folder named after its source, the kernel's source, the versions and the processor. It is
built elsewhere and renamed into place, so processes that fill the cache at once see it whole or not at all.
A checksum keeps damaged machine code from ever being loaded.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba

from dcpn import kernel
from dcpn.net.equations import MAX_COUNT, MAX_TOKENS

_FORMULA = """\
import math

from numba import cfunc
from numpy import floor

from dcpn.kernel.maths import FORMULA, both, chosen, either, gamma, greatest, least, loggamma, look_up, power
from dcpn.kernel.maths import remainder, table_value, truth


@cfunc(FORMULA, cache=True, error_model="numpy", _nrt=False)
"""
_KERNEL = """\
from numba import cfunc, int64

from dcpn.kernel.commands import execute
from dcpn.kernel.state import Run
from dcpn.kernel.structs import Pointer


@cfunc(int64(Pointer(Run), int64), cache=True, error_model="numpy", _nrt=False)
def formula(run, command):
    return execute(run, command)
"""
_lock = threading.Lock()
_loaded: dict[str, Any] = {}


def cache_folder() -> Path:
    """Return `DCPN_CACHE`, or else `dcpn` in the user's cache folder."""
    if chosen := os.environ.get("DCPN_CACHE"):
        return Path(chosen)
    base = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return Path(base) / "dcpn"


@functools.cache
def _private_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="dcpn-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@functools.cache
def _toolchain(patterns: tuple[str, ...]) -> bytes:
    """Numba notices changes to a function's own file only, so the files that it calls go into the name."""
    sources = sorted(path for each in patterns for path in Path(kernel.__file__).parent.glob(each))
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    versions = sys.version, numba.__version__, processor, MAX_COUNT, MAX_TOKENS
    return hashlib.sha256(repr(versions).encode() + b"".join(path.read_bytes() for path in sources)).digest()


def _checksum(entry: Path) -> bytes:
    files = sorted([*entry.glob("*.py"), *entry.glob("__pycache__/*.nb[ic]")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest().encode()


def _is_whole(entry: Path) -> bool:
    try:
        return (entry / "checksum").read_bytes() == _checksum(entry)
    except OSError:
        return False


@contextlib.contextmanager
def _beside_the_source() -> Iterator[None]:
    """Keep the machine code inside its entry, wherever the user has Numba put that of other programs."""
    numba.config.reload_config()  # or a change to the environment would undo this while Numba compiles
    chosen = {name: getattr(numba.config, name, "") for name in ("CACHE_DIR", "CACHE_LOCATOR_CLASSES")}
    vars(numba.config).update(dict.fromkeys(chosen, ""))
    try:
        yield
    finally:
        vars(numba.config).update(chosen)


def _import(entry: Path, name: str, text: str) -> Any:
    path = entry / f"{name}.py"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module  # Numba finds a cached function's module by name
    with _beside_the_source():
        exec(compile(text, str(path), "exec"), vars(module))
    return module.formula


def _scratch(root: Path) -> Path:
    try:
        root.mkdir(parents=True, exist_ok=True, mode=0o700)
        return Path(tempfile.mkdtemp(prefix="building-", dir=root))
    except OSError:
        return Path(tempfile.mkdtemp(dir=_private_folder()))


def _load(text: str, depends_on: tuple[str, ...]) -> Any:
    name = "dcpn_" + hashlib.sha256(_toolchain(depends_on) + text.encode()).hexdigest()[:32]
    entry = cache_folder() / name
    whole = _is_whole(entry)
    if whole and os.access(entry / "__pycache__", os.W_OK):
        with contextlib.suppress(OSError):  # somebody may be clearing the cache
            return _import(entry, name, text)
    scratch = _scratch(cache_folder())
    try:
        if whole:  # Numba reads a cache only where it can also write
            (scratch / "__pycache__").mkdir()
            for path in [*entry.glob("*.py"), *entry.glob("__pycache__/*.nb[ic]")]:
                shutil.copy2(path, scratch / path.relative_to(entry))
        else:
            if text == _KERNEL and sys.stderr is not None and sys.stderr.isatty():
                print("dcpn is compiling its engine, once: about half a minute.", file=sys.stderr)
            (scratch / f"{name}.py").write_text(text, encoding="utf-8")
        function = _import(scratch, name, text)
        with contextlib.suppress(OSError):
            (scratch / "checksum").write_bytes(_checksum(scratch))
            if scratch.parent == entry.parent and not _is_whole(entry):
                shutil.rmtree(entry, ignore_errors=True)
                scratch.rename(entry)
        return function
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _address(text: str, depends_on: tuple[str, ...]) -> int:
    if text not in _loaded:
        with _lock:
            if text not in _loaded:
                _loaded[text] = _load(text, depends_on)
    return _loaded[text].address


def formula_address(source: str) -> int:
    return _address(_FORMULA + source, ("maths.py", "structs.py"))


def kernel_address() -> int:
    return _address(_KERNEL, ("*.py",))
