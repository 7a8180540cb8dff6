"""Place/transition nets in PNML (ISO/IEC 15909-2), with inhibitor arcs and rates."""

from dcpn.pnml.reading import read_pnml
from dcpn.pnml.writing import write_pnml

__all__ = ["read_pnml", "write_pnml"]
