"""Running a study, and recording what its results depend on."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import logging
import numbers
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from dcpn.batch import collecting_doubts
from dcpn.errors import DcpnError, InputError, suggestion
from dcpn.pool import Pool, Progress
from dcpn.studies.assessment import Assessment, NetView, Table
from dcpn.studies.folder import digest
from dcpn.studies.kind import Context
from dcpn.studies.machine import machine
from dcpn.studies.origins import inputs_table
from dcpn.studies.registry import package_of
from dcpn.studies.study import Study, StudyLike, file_hash, load
from dcpn.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "sympy", "simpy", "polars", "pyproj")
_OWN_TABLES = ("inputs", "headlines", "summary")
# A later release opens the same checkpoint, whose stages say for themselves whether they still apply.
_CHECKPOINTS_SINCE = "0.1.0"


@dataclass(frozen=True)
class Machines:
    """Where a study runs. Nothing here changes a result."""

    workers: Any = None
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: Progress | None = None

    @contextlib.contextmanager
    def pool(self, record: Mapping[str, Any]) -> Iterator[Pool]:
        if isinstance(self.workers, Pool):
            if self.scheduler or self.checkpoint or self.progress:
                raise InputError("A Pool has its own scheduler, checkpoint and progress: give them to it.")
            yield self.workers
            return
        identity = digest([record["fingerprint"], _CHECKPOINTS_SINCE])
        checkpoint = None if self.checkpoint is None else Path(self.checkpoint).expanduser()
        with Pool(
            self.workers,
            progress=self.progress,
            scheduler=self.scheduler,
            checkpoint=checkpoint,
            identity=identity,
        ) as pool:
            yield pool


def assess(
    study: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    precision: float | None = None,
    cross_check: bool = False,
    task: str | None = None,
    workers: Any = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Run a study, given as for `load`, and return its results with their inputs and provenance.

    `precision` is a relative standard error to sample down to, and `task` names another job that the
    kind of study offers. `workers` is a number of threads, a Pool or a Dask client. It changes no result,
    and neither do `scheduler` (a Dask address), `checkpoint` (a folder) and `progress`.
    """
    loaded = load(study, overrides)
    tasks = loaded.kind.tasks
    if task is not None and task not in tasks:
        raise InputError(f"A {loaded.kind.name} study has no task {task!r}. {suggestion(task, tasks)}")
    record = provenance(loaded, seed, {"precision": precision, "cross_check": cross_check, "task": task})
    announce(loaded.python_files)
    with (
        Machines(workers, scheduler, checkpoint, progress).pool(record) as pool,
        collecting_doubts() as doubts,
    ):
        job = loaded.kind.assess if task is None else tasks[task]
        outcome = job(loaded.inputs, context(loaded, pool, seed, precision, cross_check=cross_check))
    doubts = [text for text in doubts if not any(text in warning for warning in outcome.warnings)]
    outcome = dataclasses.replace(outcome, warnings=[*outcome.warnings, *doubts])
    explained = any("cross-check" in warning.lower() for warning in outcome.warnings)
    if cross_check and "cross_check" not in outcome.tables and not explained:
        unchecked = "This study has no second method, so nothing was cross-checked."
        outcome = dataclasses.replace(outcome, warnings=[*outcome.warnings, unchecked])
    return complete(outcome, loaded, record)


def context(study: Study, pool: Pool, seed: int, precision: float | None, **switches: Any) -> Context:
    origins = {row.key: row.origin for row in study.rows}
    changed = frozenset(row.key for row in study.rows if row.changed)
    sources = {row.key: row.source for row in study.rows}
    return Context(int(seed), pool, precision, origins=origins, changed=changed, sources=sources, **switches)


def provenance(study: Study, seed: int, options: Mapping[str, Any]) -> dict[str, Any]:
    """Everything that results depend on. It has no date or host, so equal runs give equal files."""
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 to 2^63 - 1.")
    precision = options.get("precision")
    if precision is not None and not (isinstance(precision, int | float) and 0 < precision < 1):
        raise InputError(f"The precision is {precision!r}. Give a relative error between 0 and 1, like 0.05.")
    source = study.source
    resolved = json.loads(study.inputs.model_dump_json(by_alias=True))
    where = {"name": source.name} if source.name else {"path": str(source.path)}
    record = {
        "study_file": {**where, "kind": study.kind.name, "sha256": source.sha256},
        "overrides": dict(study.overrides),
        "files": file_entries(study),
        "nets": {},
        "seed": int(seed),
        "options": dict(options),
        "versions": versions(study),
        "machine": dict(machine()),
        "study": {"resolved": resolved, "text": source.text},
    }
    return record | {"fingerprint": fingerprint(record)}


def file_entries(study: Study) -> dict[str, dict[str, str]]:
    return {
        name: {"sha256": sha256} | ({"path": str(study.located[name])} if name in study.located else {})
        for name, sha256 in study.hashes.items()
    }


def fingerprint(record: Mapping[str, Any]) -> str:
    hashes = sorted(entry["sha256"] for entry in record["files"].values())
    return digest([record["study"].get("resolved"), hashes, record["seed"], record["options"]])


def announce(files: Iterable[Path]) -> None:
    """Name the Python files that are about to run. Unless logging is set up, that goes to standard error."""
    for path in dict.fromkeys(files):
        logging.getLogger("dcpn").warning("The study runs the Python file %r.", str(path))


def versions(study: Study) -> dict[str, str]:
    found = {"python": platform.python_version(), "dcpn": __version__}
    for name in (*_LIBRARIES, package_of(study.kind.name)):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.setdefault(name, metadata.version(name))
    return found


def complete(outcome: Assessment, study: Study, record: dict[str, Any]) -> Assessment:
    """Add the inputs, the study's warnings and the provenance to what a kind of study returned."""
    taken = set(_OWN_TABLES)
    for table in (item for item in outcome.items if isinstance(item, Table)):
        if table.name.lower() in taken or not re.fullmatch(r"\w[\w.-]{0,99}", table.name):
            raise DcpnError(
                f"The kind of study {study.kind.name!r} returned a table named {table.name!r}. Each table "
                f"needs a plain file name of its own, other than {', '.join(_OWN_TABLES)}."
            )
        taken.add(table.name.lower())
    edited = [
        f"{name} changed while the study ran, so these results cannot be verified. Run it again."
        for name, path in study.files.items()
        if not path.is_file() or file_hash(path) != study.hashes[name]
    ]
    nets = {item.name: item.net.fingerprint() for item in outcome.items if isinstance(item, NetView)}
    return dataclasses.replace(
        outcome,
        warnings=[*outcome.warnings, *study.warnings, *edited],
        inputs=inputs_table(study.rows),
        provenance=record | {"nets": nets},
    )
