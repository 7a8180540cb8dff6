"""The format that a file's name asks for."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from dcpn.errors import InputError


def choose_format(path: str | os.PathLike[str], formats: Sequence[str]) -> str:
    """Return the format that a file's name asks for, or raise InputError."""
    form = Path(path).suffix.lower().removeprefix(".")
    if form not in formats:
        endings = ", ".join(f".{known}" for known in formats)
        raise InputError(f"{path}: cannot write this kind of file. End the name with one of {endings}.")
    return form
