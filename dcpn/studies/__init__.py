"""Study files, and what a kind of study receives and returns."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dcpn.rows import Cell, Row
    from dcpn.studies.assessment import (
        Assessment,
        Column,
        Figure,
        Headline,
        InputsView,
        NetView,
        Replay,
        Section,
        Table,
        Track,
    )
    from dcpn.studies.changes.comparison import Change, compare
    from dcpn.studies.kind import Context, Site, StudyKind
    from dcpn.studies.reproducing import Computed, Correction, Sampled
    from dcpn.studies.results import save
    from dcpn.studies.running import assess
    from dcpn.studies.schema import (
        Acceleration,
        Angle,
        AngularRate,
        Count,
        Duration,
        InputFile,
        Inputs,
        Length,
        NetFile,
        NonNegative,
        Number,
        Positive,
        Probability,
        Quantity,
        Rate,
        Speed,
        StudyInputs,
    )
    from dcpn.studies.study import Study, load
    from dcpn.studies.sweeping import sweep
    from dcpn.studies.templates import new
    from dcpn.studies.verification import Verification, verify
    from dcpn.units import convert

__all__ = [
    "Acceleration",
    "Angle",
    "AngularRate",
    "Assessment",
    "Cell",
    "Change",
    "Column",
    "Computed",
    "Context",
    "Correction",
    "Count",
    "Duration",
    "Figure",
    "Headline",
    "InputFile",
    "Inputs",
    "InputsView",
    "Length",
    "NetFile",
    "NetView",
    "NonNegative",
    "Number",
    "Positive",
    "Probability",
    "Quantity",
    "Rate",
    "Replay",
    "Row",
    "Sampled",
    "Section",
    "Site",
    "Speed",
    "Study",
    "StudyInputs",
    "StudyKind",
    "Table",
    "Track",
    "Verification",
    "assess",
    "compare",
    "convert",
    "load",
    "new",
    "save",
    "sweep",
    "verify",
]

# Lightest first: a name is looked up in each in turn, so that listing the kinds of study stays quick.
_MODULES = (
    "reproducing",
    "assessment",
    "kind",
    "schema",
    "study",
    "running",
    "results",
    "sweeping",
    "templates",
    "verification",
    "changes.comparison",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module_name in _MODULES:
            module = importlib.import_module(f"{__name__}.{module_name}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
