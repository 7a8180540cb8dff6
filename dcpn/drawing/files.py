"""Writing one picture or page to a file."""

from __future__ import annotations

import os
import uuid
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


def write_whole(path: str | os.PathLike[str], content: bytes) -> Path:
    """Write a file completely or not at all, making its folder if need be."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot write it ({error.strerror}). Choose another place.") from error
    return target
