"""Public names that load on first use, so that `dcpn --help` does not wait for SymPy or Numba."""

from __future__ import annotations

import ast
import functools
import importlib
import sys
from collections.abc import Callable
from pathlib import Path


def exports(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` for a package that imports its names under `if TYPE_CHECKING:`.

    Those imports are read from the package's source, so a program gets exactly what a type checker sees.
    Call this in the `else` branch: a checker that saw `__getattr__` would let a misspelt name pass.
    """
    module = sys.modules[package]

    @functools.cache
    def homes() -> dict[str, str]:
        tree = ast.parse(Path(str(module.__file__)).read_bytes())
        imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
        return {
            alias.name: "." * node.level + (node.module or "") for node in imports for alias in node.names
        }

    def load(name: str) -> object:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}", name=name, obj=module)
        value = getattr(importlib.import_module(homes()[name], package), name)
        setattr(module, name, value)
        return value

    return load, lambda: list(module.__all__)
