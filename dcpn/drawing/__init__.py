"""Diagrams of nets, in DCPN notation."""

from typing import TYPE_CHECKING

from dcpn import lazy

# A report that holds no net uses this package's text and files, and need not wait for SymPy.
if TYPE_CHECKING:
    from dcpn.drawing.diagram import Diagram, draw
else:
    __getattr__, __dir__ = lazy.exports(__name__)

__all__ = ["Diagram", "draw"]
