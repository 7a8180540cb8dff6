"""Diagrams of nets, in DCPN notation."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dcpn.drawing.diagram import Diagram, draw

__all__ = ["Diagram", "draw"]


def __getattr__(name: str) -> Any:
    # A report that holds no net uses this package's text and files, and need not wait for SymPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.diagram"), name)
