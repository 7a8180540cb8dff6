"""A second name for the package `models`, for when a user's own `models.py` has taken the first.

It is a real module, so that the workers of a cluster can import what is below it.
"""

from importlib import resources
from pathlib import Path

# The packages of one distribution are installed side by side.
__path__ = [str(Path(str(resources.files("dcpn"))).resolve().with_name("models"))]
