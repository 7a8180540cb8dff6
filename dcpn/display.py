"""How a net, a trace or a result shows itself in a notebook, without knowing what draws it."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    """A notebook shows this as the HTML that `viewer` gives. Importing `dcpn` sets the viewer."""

    viewer: ClassVar[Callable[[Displayed], str]]

    def _repr_html_(self) -> str:
        return Displayed.viewer(self)
