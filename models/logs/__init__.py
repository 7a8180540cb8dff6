"""Controllers' logs of missed approaches: rates, reasons, doubles and initiation heights."""

from pathlib import Path

from .analysis import LogAnalysis, analyse_log
from .frequencies import Frequency
from .heights import HeightFit
from .inputs import MissedApproachLog

SYNTHETIC_LOG = Path(__file__).with_name("synthetic-log.csv")

__all__ = ["SYNTHETIC_LOG", "Frequency", "HeightFit", "LogAnalysis", "MissedApproachLog", "analyse_log"]
