"""A net's definition: plain data, checked as it is built."""

from dcpn.net.net import Net
from dcpn.net.nodes import Branch, LocalNet, Place, Transition

__all__ = ["Branch", "LocalNet", "Net", "Place", "Transition"]
