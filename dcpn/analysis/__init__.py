"""What can be known of a net without running it."""

from dcpn.analysis.checking import check
from dcpn.analysis.findings import Finding
from dcpn.analysis.result import Checked

__all__ = ["Checked", "Finding", "check"]
