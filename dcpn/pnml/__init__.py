"""Nets in PNML (ISO/IEC 15909-2): other tools' place/transition nets, and ours in full."""

from dcpn.pnml.reading import read_pnml
from dcpn.pnml.writing import write_pnml

__all__ = ["read_pnml", "write_pnml"]
