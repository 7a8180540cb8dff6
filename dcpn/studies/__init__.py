"""Study files, and what a kind of study receives and returns."""

from typing import TYPE_CHECKING

from dcpn import lazy

if TYPE_CHECKING:
    from dcpn.inputs.quantities import (
        Acceleration,
        Angle,
        AngularRate,
        Count,
        Duration,
        InputFile,
        Length,
        NonNegative,
        Number,
        Positive,
        Probability,
        Quantity,
        Rate,
        Speed,
    )
    from dcpn.inputs.schema import Inputs, StudyInputs
    from dcpn.report.saving import save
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
    from dcpn.studies.kind import Context, Site, StudyKind, TrackFiles
    from dcpn.studies.nets import NetFile
    from dcpn.studies.reproducing import Computed, Correction, Sampled
    from dcpn.studies.running import assess
    from dcpn.studies.study import Study, load
    from dcpn.studies.sweeping import sweep
    from dcpn.studies.templates import new
    from dcpn.studies.verification import Verification, verify
    from dcpn.units import convert
else:
    __getattr__, __dir__ = lazy.exports(__name__)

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
    "TrackFiles",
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
