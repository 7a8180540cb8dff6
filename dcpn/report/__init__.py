"""Pages for people: the report of a study, the specification of a net and the replay of a run."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dcpn.report.document import write_report
    from dcpn.report.figures import save_figure
    from dcpn.report.page import Page
    from dcpn.report.replays import replay
    from dcpn.report.specifications import specification

__all__ = ["Page", "replay", "save_figure", "specification", "write_report"]

# Each is imported when first used: a specification needs no Matplotlib, and a report may need no SymPy.
_MODULES = {
    "Page": "page",
    "replay": "replays",
    "save_figure": "figures",
    "specification": "specifications",
    "write_report": "document",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
