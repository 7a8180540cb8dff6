"""An output folder, whose results are replaced all at once and whose other files are left alone.

The manifest lists the files that dcpn wrote, with their hashes. Only those are ever replaced or removed.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from dcpn.errors import DcpnError, InputError

FORMAT = 1
RESULTS = "results.json"
REPORT = "report.html"
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Manifest:
    """The hash of each output by its path in the folder, and the way from there to the study file."""

    files: dict[str, str]
    study: str | None = None


def digest(document: Any) -> str:
    """A hash of JSON data that does not depend on its layout."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def output_hash(path: Path) -> str:
    content = path.read_bytes()
    if path.name == RESULTS:
        with contextlib.suppress(ValueError, RecursionError):
            return digest(json.loads(content))
    return hashlib.sha256(content).hexdigest()


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has none that dcpn could have written."""
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format"] != FORMAT or RESULTS not in stored["outputs"]:
            return None
        files = {name: str(sha256) for name, sha256 in stored["outputs"].items() if _is_inside(name)}
        return Manifest(files, stored["study"] and str(stored["study"]))
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts and "\\" not in name


def check_folder(folder: Path) -> None:
    """Raise InputError, before any work is done, if results could not be written here."""
    existing = _nearest_existing(folder)
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give --out a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write in {existing}: permission denied. Give --out another folder.")
    if read_manifest(folder) is None:
        for name in (RESULTS, REPORT, MANIFEST):
            if os.path.lexists(folder / name):
                raise InputError(
                    f"{folder / name} would be replaced, and no valid {MANIFEST} says that dcpn wrote it. "
                    "Move it, or give --out another folder."
                )


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))


def replace_outputs(
    folder: Path, write: Callable[[Path], None], inputs: Sequence[Path], study: Path | None
) -> list[str]:
    """Let `write` fill a scratch folder, move its files into `folder`, and return notes for the user."""
    check_folder(folder)
    target = folder.resolve()
    try:
        # The slow part happens elsewhere, so that even a killed run leaves nothing in the folder.
        with tempfile.TemporaryDirectory(prefix="dcpn-") as draft:
            write(Path(draft))
            with _uninterrupted(), _scratch(target) as scratch:
                _copy_contents(Path(draft), scratch / "new")
                moves, notes = _plan(target, scratch, {path.resolve() for path in inputs}, study)
                _move_all(moves)
    except OSError as error:
        place = f" ({Path(error.filename).name})" if error.filename else ""
        raise DcpnError(
            f"Cannot write the results to {folder}: {error.strerror or error}{place}. The folder is as it "
            "was. Close any of its files that are open, free some space, or give --out another folder."
        ) from error
    return notes


@contextlib.contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    # A file keeps the rights of the place where it was made: on Windows, and under a group or access list.
    # So this is an ordinary folder, unlike mkdtemp's, and in the target. Renames from it are atomic, too.
    scratch = _nearest_existing(target) / f".dcpn-writing-{secrets.token_hex(6)}"
    scratch.mkdir()
    try:
        yield scratch
    except _Stranded:
        raise
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)


def _copy_contents(source: Path, destination: Path) -> None:
    """Copy a tree without its rights, which shutil.copytree would bring along."""
    destination.mkdir()
    for path in source.iterdir():
        (_copy_contents if path.is_dir() else shutil.copyfile)(path, destination / path.name)


def _plan(
    target: Path, scratch: Path, inputs: Collection[Path], study: Path | None
) -> tuple[list[tuple[Path, Path]], list[str]]:
    """Write the new manifest, and return the renames that put the results in place."""
    new = scratch / "new"
    names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
    earlier = read_manifest(target)
    away: list[tuple[Path, Path]] = []
    notes = []
    for name, sha256 in earlier.files.items() if earlier else ():
        path = target / name
        if not path.is_file() or path.resolve() in inputs or path.resolve() != path:
            continue
        if output_hash(path) == sha256:
            away.append((path, scratch / "old" / name))
        elif name in names:
            kept = _free_name(path, "edited", ())
            away.append((path, kept))
            notes.append(f"{name} was edited after dcpn wrote it, so it is kept as {kept.name}.")
    vacated = {path for path, _ in away}
    into = []
    for name in names:
        path = target / name
        if os.path.lexists(path) and path not in vacated:
            path = _free_name(path, "result", vacated)
            notes.append(f"{name} is a file of yours, so that result is in {path.name}.")
        into.append((new / name, path))
    outputs = {path.relative_to(target).as_posix(): output_hash(source) for source, path in into}
    manifest = {"format": FORMAT, "study": study and _way(target, study), "outputs": outputs}
    (new / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", "ascii")
    for source in [new / MANIFEST, *(source for source, _ in into)]:
        with source.open("r+b") as file:
            os.fsync(file.fileno())
    if not target.exists():
        return [(new, target)], notes
    if earlier:
        away.append((target / MANIFEST, scratch / "old" / MANIFEST))
    # results.json leaves first and arrives last, so it never stands among the files of another run.
    away.sort(key=lambda move: move[0].name != RESULTS)
    into.sort(key=lambda move: move[0].name == RESULTS)
    return [*away, (new / MANIFEST, target / MANIFEST), *into], notes


def _way(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return str(file)


def _free_name(path: Path, word: str, vacated: Collection[Path]) -> Path:
    tags = itertools.chain([word], (f"{word}-{number}" for number in itertools.count(2)))
    candidates = (path.with_name(f"{path.stem}.{tag}{path.suffix}") for tag in tags)
    return next(other for other in candidates if other in vacated or not os.path.lexists(other))


class _Stranded(DcpnError):
    """Earlier results could not be put back, so the scratch folder that holds them must stay."""


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            try:
                os.replace(destination, source)
            except OSError as error:
                raise _Stranded(
                    f"Writing failed, and so did moving {destination} back to {source}: {error.strerror}. "
                    f"The earlier results are in {done[0][1].parent}."
                ) from error
        raise


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate for the moment that the renames take."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: signal.signal(number, lambda got, _: caught.append(got)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
