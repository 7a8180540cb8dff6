"""Writing a file completely or not at all."""

from __future__ import annotations

import os
import uuid
from pathlib import Path

from dcpn.errors import InputError


def write_whole(path: str | os.PathLike[str], content: bytes, *, durable: bool = False) -> Path:
    """Write a file under another name and then rename it, making its folder if need be.

    With `durable` the content is on the disk before it gets its name, so that it survives a power cut.
    Raises InputError if it cannot be written; an earlier file of that name is then as it was.
    """
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot write it ({error.strerror}). Choose another place.") from error
    return target
