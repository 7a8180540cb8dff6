"""Keep the summaries of finished batches on disk, so that a killed run can resume.

A checkpoint is a folder: `checkpoint.json` says whose it is, and each `STAGE-FIRST.npz` holds consecutive
summaries of one call of `Pool.map`, as plain arrays. Files appear by renaming, so a kill leaves none half
written, and each carries a checksum.
"""

from __future__ import annotations

import hashlib
import io
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dcpn.errors import DcpnWarning, InputError
from dcpn.files import write_whole

FORMAT = 1
ENGINE = 2  # changes when a seed no longer gives the same runs
SECONDS_BETWEEN_WRITES = 1.0
_REMEDY = "Give another checkpoint folder, or delete this one to start over."


def _digest(*parts: str) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _labelled(label: Path, content: dict[str, Any]) -> Any:
    """Return what a label says, after writing it if there is none."""
    if not label.exists():
        write_whole(label, json.dumps(content).encode(), durable=True)
    return json.loads(label.read_bytes())


class Checkpoint:
    def __init__(self, folder: Path, identity: str) -> None:
        self.folder = folder
        self._stages = 0
        own = {"format": FORMAT, "work": _digest(identity), "engine": ENGINE}
        label = folder / "checkpoint.json"
        self._engine = ""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not label.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
                raise InputError(f"{folder} holds other files, and is no checkpoint. Give an empty folder.")
            stored = _labelled(label, own)
            if stored["format"] == FORMAT and stored.get("engine") != ENGINE:
                # Its batches are of no use, and its release may have named the same work otherwise.
                self._engine = f"engine{ENGINE}-"
                label = label.with_name(self._engine + label.name)
                stored = _labelled(label, own)
            found = {key: stored[key] for key in ("format", "work")}
        except OSError as error:
            raise InputError(
                f"{folder}: cannot keep a checkpoint there ({error.strerror}). Give another."
            ) from None
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise InputError(f"{label} is damaged. {_REMEDY}") from None
        if found["format"] != FORMAT:
            raise InputError(f"{label} has format {found['format']}; this dcpn reads {FORMAT}. Upgrade dcpn.")
        if found["work"] != own["work"]:
            raise InputError(
                f"{folder} is the checkpoint of another study, seed or set of options. {_REMEDY}"
            )
        if self._engine and any(not path.name.startswith(self._engine) for path in folder.glob("*.npz")):
            warnings.warn(
                f"{folder} holds batches from another release of dcpn, whose random numbers differ. Their "
                "files are kept, and the batches are computed again beside them.",
                DcpnWarning,
                stacklevel=2,
            )

    def stage(self, identity: str, tasks: int) -> Stage:
        """Return the next stage. The same work makes the same calls in the same order."""
        self._stages += 1
        return Stage(self.folder, f"{self._engine}{self._stages:05}", _digest(identity, str(tasks)))


class Stage:
    """The summaries of one call of `Pool.map`. The first `kept` were there when it began."""

    def __init__(self, folder: Path, name: str, identity: str) -> None:
        self._folder, self._name, self._identity = folder, name, identity
        self._files: list[Path] = []
        self.kept = 0
        while (path := self._path(self.kept)).exists():
            self._files.append(path)
            self.kept += len(self._load(path))
        self._written = self.kept
        self._waiting: list[dict[str, np.ndarray]] = []
        self._last_write = time.monotonic()

    def _path(self, first: int) -> Path:
        return self._folder / f"{self._name}-{first:07}.npz"

    def _load(self, path: Path) -> list[dict[str, np.ndarray]]:
        content = path.read_bytes()
        archive, checksum = content[:-32], content[-32:]
        if hashlib.sha256(path.name.encode() + archive).digest() != checksum:
            raise InputError(f"{path} is damaged. Delete it, and its batches are computed again.")
        with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
            if str(arrays["identity"]) != self._identity:
                raise InputError(
                    f"{path} is the checkpoint of another net, seed or set of options. {_REMEDY}"
                )
            names = json.loads(str(arrays["names"]))
            return [{name: arrays[f"{i}.{j}"] for j, name in enumerate(keys)} for i, keys in enumerate(names)]

    def read(self) -> Iterator[dict[str, np.ndarray]]:
        for path in self._files:
            yield from self._load(path)

    def add(self, summary: dict[str, np.ndarray]) -> None:
        self._waiting.append({name: np.array(value) for name, value in summary.items()})
        if time.monotonic() - self._last_write > SECONDS_BETWEEN_WRITES:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        arrays = {
            f"{i}.{j}": value for i, each in enumerate(waiting) for j, value in enumerate(each.values())
        }
        buffer = io.BytesIO()
        names = json.dumps([list(each) for each in waiting])
        np.savez(buffer, identity=self._identity, names=names, allow_pickle=False, **arrays)
        path = self._path(self._written)
        write_whole(
            path,
            buffer.getvalue() + hashlib.sha256(path.name.encode() + buffer.getvalue()).digest(),
            durable=True,
        )
        self._written += len(waiting)
        self._last_write = time.monotonic()
