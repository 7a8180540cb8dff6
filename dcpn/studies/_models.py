"""A second name for the package `models`, for when a user's own `models.py` has taken the first.

It is a real module, so that the workers of a cluster can import what is below it.
"""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parents[2] / "models")]
