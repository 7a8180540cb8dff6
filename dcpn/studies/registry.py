"""The installed kinds of study, and the studies and nets that they ship."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from dcpn.errors import DcpnError, InputError, suggestion
from dcpn.studies import _models
from dcpn.studies.kind import StudyKind

GROUP, COMMANDS = "dcpn.studies", "dcpn.commands"
OUR_MODELS = Path(_models.__path__[0])


def has_own_models(folder: Path) -> bool:
    """Whether `import models` from a script in this folder would find a user's code."""
    package = folder / "models"
    if (folder / "models.py").is_file():
        return True
    return package.resolve() != OUR_MODELS and any(package.glob("*.py"))


def _models_name() -> str:
    if "models" in sys.modules:
        origin = getattr(sys.modules["models"], "__file__", None)
    elif has_own_models(Path()):
        # Leave the name free: the user may be about to import theirs.
        return _models.__name__
    else:
        spec = importlib.util.find_spec("models")
        origin = spec.origin if spec else None
    return "models" if origin and Path(origin).resolve().parent == OUR_MODELS else _models.__name__


def _is_ours(entry: metadata.EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == "dcpn"


def _entries(group: str = GROUP) -> dict[str, metadata.EntryPoint]:
    found: dict[str, metadata.EntryPoint] = {}
    for entry in sorted(metadata.entry_points(group=group), key=lambda e: (not _is_ours(e), e.name)):
        found.setdefault(entry.name, entry)
    return found


def _object(entry: metadata.EntryPoint) -> Any:
    module = entry.module
    if _is_ours(entry):
        module = _models_name() + module.removeprefix("models")
    return functools.reduce(getattr, (entry.attr or "KIND").split("."), importlib.import_module(module))


def command(name: str) -> Callable[..., Any]:
    """Return what does the work of a command whose subject `dcpn` does not know."""
    if name not in (entries := _entries(COMMANDS)):
        raise DcpnError(f"No installed package does the work of `dcpn {name}`. Reinstall dcpn.")
    return _object(entries[name])


def _load(entry: metadata.EntryPoint) -> StudyKind:
    try:
        loaded = _object(entry)
        if not isinstance(loaded, StudyKind):
            raise TypeError(f"{entry.value} is not a StudyKind")
    except (Exception, SystemExit) as error:
        package = entry.dist.name if entry.dist else entry.module
        raise DcpnError(
            f"The kind of study {entry.name!r} does not load ({type(error).__name__}: {error}). "
            f"Repair or reinstall the package {package}."
        ) from error
    return loaded


def kind_named(name: str) -> StudyKind:
    entries = _entries()
    if name not in entries:
        raise InputError(f"There is no kind of study {name!r}. {suggestion(name.lower(), entries)}")
    return _load(entries[name])


def package_of(kind: str) -> str:
    """The name of the installed package that offers a kind of study."""
    entry = _entries().get(kind)
    return entry.dist.name if entry and entry.dist else "dcpn"


def kinds(failures: list[str]) -> Iterator[StudyKind]:
    """Yield each kind that loads, ours first, and note in `failures` why the others do not."""
    for entry in _entries().values():
        try:
            yield _load(entry)
        except DcpnError as error:
            failures.append(str(error))


def shipped(name: str, what: str = "study") -> StudyKind:
    """Return the kind that ships the "study" or "net" of this name."""
    failures: list[str] = []
    known: list[str] = []
    for kind in kinds(failures):
        known += kind.shipped if what == "study" else kind.nets
        if name in known:
            return kind
    problem = f"There is no file or shipped {what} {name!r}. {suggestion(name.lower(), known)}"
    raise InputError("\n".join([problem, *failures]))
