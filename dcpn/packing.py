"""Pickle batches for a cluster, with their lowered nets apart.

Unpickling a net's equations takes longer than many a batch, so a worker keeps the programs that it has seen.
"""

from __future__ import annotations

import hashlib
import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any

from dcpn.lowering.program import Program

MAX_KEPT = 64
_kept: dict[str, Any] = {}


class Packer:
    """`programs` holds each program that was met, pickled, by the digest that stands in for it."""

    def __init__(self) -> None:
        self.programs: dict[str, bytes] = {}
        self._digests: dict[Program, str] = {}

    def pack(self, thing: Any) -> tuple[bytes, set[str]]:
        """Return the pickle, and the digests of the programs that it needs."""
        import cloudpickle

        needed = set()

        def stand_in(_: Any, part: Any) -> str | None:
            if not isinstance(part, Program):
                return None
            if part not in self._digests:
                pickled = cloudpickle.dumps(part)
                self._digests[part] = _digest(pickled)
                self.programs[self._digests[part]] = pickled
            needed.add(self._digests[part])
            return self._digests[part]

        class Pickler(cloudpickle.Pickler):
            persistent_id = stand_in

        Pickler(file := io.BytesIO()).dump(thing)
        return file.getvalue(), needed


def _digest(pickled: bytes) -> str:
    return hashlib.sha256(pickled).hexdigest()


def _once(digest: str, load: Callable[[], Any]) -> Any:
    thing = _kept.get(digest)
    if thing is None:
        if len(_kept) >= MAX_KEPT:
            _kept.clear()
        thing = _kept[digest] = load()
    return thing


def unpack(packed: bytes, programs: Mapping[str, bytes]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, digest: str) -> Any:
            return _once(digest, lambda: pickle.loads(programs[digest]))

    return Unpickler(io.BytesIO(packed)).load()


def unpack_once(packed: bytes, programs: Mapping[str, bytes]) -> Any:
    """Like `unpack`, for what all batches of a stage share."""
    return _once(_digest(packed), lambda: unpack(packed, programs))
