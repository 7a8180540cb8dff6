"""Controllers' logs of missed approaches: rates, reasons, doubles and initiation heights."""

from pathlib import Path
from typing import TYPE_CHECKING

from dcpn import lazy

# A study that names no table need not wait for Polars.
if TYPE_CHECKING:
    from .analysis import LogAnalysis, analyse_log
    from .frequencies import Frequency
    from .heights import HeightFit
    from .inputs import MissedApproachLog
else:
    __getattr__, __dir__ = lazy.exports(__name__)

SYNTHETIC_LOG = Path(__file__).with_name("synthetic-log.csv")
"""The path of a synthetic log, to try the analysis on."""

__all__ = ["SYNTHETIC_LOG", "Frequency", "HeightFit", "LogAnalysis", "MissedApproachLog", "analyse_log"]
