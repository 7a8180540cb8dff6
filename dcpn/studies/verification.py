"""Recomputing stored results, to say whether they reproduce or what differs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dcpn.errors import InputError
from dcpn.inputs.document import join_key, leaves
from dcpn.pool import Progress
from dcpn.studies import comparing, stored
from dcpn.studies.assessment import Assessment
from dcpn.studies.comparing import NOT_COMPARED, WITHIN_ERRORS, Comparison
from dcpn.studies.folder import RESULTS, read_manifest
from dcpn.studies.registry import package_of
from dcpn.studies.results import results_document
from dcpn.studies.running import assess, fingerprint
from dcpn.studies.study import Source, Study, file_hash, forbid_python, resolve
from dcpn.studies.sweeping import sweep, variants
from dcpn.version import __version__

_REMARKS = {
    "own": "What describes one sample or one folder alone, such as a count of runs, was not compared in",
    "bound": "An upper bound, which the other run does not contradict, stands in",
    "close": "One of the two runs found a verdict too close to call",
    "added": "This release adds",
    "dropped": "This release does not compute, and so could not check",
    "reworded": "This release has other words in",
}


@dataclass(frozen=True)
class Verification:
    """What differs, if anything. `values` counts the stored values.

    `method` says how they were compared, and why. Of the values, `within_errors` were held only to their
    sampling errors, and `not_compared` have no counterpart in another run. `corrections` are the changes
    to dcpn, since the release that made the results, that account for some of the differences.
    """

    differences: list[str]
    notes: list[str]
    values: int = 0
    method: str = ""
    within_errors: int = 0
    not_compared: int = 0
    corrections: list[str] = field(default_factory=list)

    @property
    def reproduces(self) -> bool:
        return not self.differences


def verify(
    folder: str | os.PathLike[str],
    *,
    study: str | os.PathLike[str] | None = None,
    workers: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    run_python: bool = True,
) -> Verification:
    """Check a folder's files and inputs against their hashes, run the study again, and compare.

    `study` says where the study file is now, if it has moved away from the results. A Python file that the
    study names is announced and run. With `run_python=False` it raises InputError instead.
    """
    audit = Audit(folder, study)
    if not run_python:
        forbid_python(audit.python_files, "run_python=False")
    return audit.run(workers=workers, scheduler=scheduler, progress=progress)


class Audit:
    """Stored results with their inputs found and checked. No code of the study's runs before `run`."""

    def __init__(self, folder: str | os.PathLike[str], moved: str | os.PathLike[str] | None = None) -> None:
        path = Path(folder).expanduser()
        path = path if path.is_file() else path / RESULTS
        self.stored = stored.read_results(path)
        self.record = record = self.stored["provenance"]
        self.release = stored.release_of(record)
        self.same_release = self.release == __version__
        manifest = read_manifest(path.parent) if path.name == RESULTS else None
        self.notes: list[str] = []
        self.edited = list(stored.edited_outputs(path, self.stored, manifest, self.notes))
        self.python_files: list[Path] = []
        self.study: Study | None = None
        self.converted = False

        source, self.changed = stored.stored_source(
            record, path.parent, manifest, moved, self.notes, self.same_release
        )
        located = {
            name: stored.locate(name, entry, source, path.parent) for name, entry in record["files"].items()
        }
        for name, file in located.items():
            self._check_input(file, record["files"][name]["sha256"])
        if self.changed:
            return
        elsewhere = {
            name: file
            for name, file in located.items()
            if "path" in record["files"][name]
            or file != (source.path.parent / Path(name.replace("\\", "/")).expanduser()).resolve()
        }
        try:
            self.study = self._load(source, elsewhere)
        except InputError as error:
            if self.same_release:
                raise
            self.changed.append(f"dcpn {self.release} ran this study, and {__version__} refuses it. {error}")

    def _check_input(self, file: Path, sha256: str) -> None:
        if not file.is_file():
            self.changed.append(
                f"The input file {file} is missing. If it moved with the study, give --study. If it was "
                "named at the shell, put it beside the results."
            )
        elif file_hash(file) == sha256:
            return
        elif stored.has_other_line_ends(file, sha256):
            self.converted = True
            self.notes.append(f"The input file {file} has other line ends, and is otherwise the same.")
        else:
            self.changed.append(f"The input file {file} has changed since the results were computed.")

    def _load(self, source: Source, elsewhere: Mapping[str, Path]) -> Study:
        study = resolve(source, self.record["overrides"], elsewhere)
        swept = self.record["options"].get("sweep")
        every = variants(study, swept["key"], swept["values"])[2] if swept else [study]
        self.python_files = list(dict.fromkeys(path for each in every for path in each.python_files))
        return study

    def run(self, **machines: Any) -> Verification:
        if self.study is None:
            notes = [*self.notes, "Nothing was recomputed."]
            return Verification([*self.changed, *self.edited], notes)
        again = self._recompute(self.study, machines)
        fresh = results_document(again)
        causes = list(self._causes(fresh["provenance"], bool(machines.get("scheduler"))))
        package = package_of(self.study.kind.name)
        releases = {each["versions"].get(package) for each in (self.record, fresh["provenance"])}
        same_code = self.same_release and len(releases) == 1
        found = Comparison(
            self.stored["tables"], fresh["tables"], comparing.rules_of(again), not causes, same_code
        ).run()

        later = [each for each in again.corrections if _order(each.release) > _order(self.release)]
        corrections: dict[str, None] = {}
        explained, others = [], []
        for difference in found.differences:
            covering = [each for each in later if each.covers(difference.table, difference.column)]
            corrections |= {f"Corrected in dcpn {each.release}: {each.text}": None for each in covering}
            if covering:
                explained.append(f"{difference.text} A correction changed this.")
            else:
                others.append(difference.text)
        notes = [*self.notes, *_remarks(found)]
        inputs = list(self._provenance_differences(fresh["provenance"], notes))
        if not same_code and again.verdict and _verdict(self.stored) != list(again.verdict):
            notes.append(f"The recomputed verdict: {' '.join(again.verdict)}")
        return Verification(
            [*inputs, *others, *self.edited, *explained],
            notes,
            sum(len(row) for rows in self.stored["tables"].values() for row in rows),
            _method(causes, found),
            found.counts[WITHIN_ERRORS],
            found.counts[NOT_COMPARED],
            list(corrections),
        )

    def _recompute(self, study: Study, machines: Mapping[str, Any]) -> Assessment:
        options = self.record["options"]
        common = {"seed": self.record["seed"], "precision": options.get("precision"), **machines}
        if swept := options.get("sweep"):
            choices = {name: swept.get(name) for name in ("result", "solve", "log")}
            return sweep(study, swept["key"], swept["values"], **choices, **common)
        return assess(study, cross_check=bool(options.get("cross_check")), task=options.get("task"), **common)

    def _causes(self, fresh: Mapping[str, Any], on_cluster: bool) -> Iterator[str]:
        """What differs between the two runs, and could change a digit."""
        old = self.record["versions"] | {"dcpn": self.release}
        for name, version in fresh["versions"].items():
            if old.get(name, version) != version:
                yield f"{name} was {old[name]} and is {version}"
        was, now = self.record.get("machine"), fresh["machine"]
        if isinstance(was, dict) and was != now:
            names = [f"{each.get('processor')} under {each.get('system')}" for each in (was, now)]
            yield (
                "the processor's arithmetic differs"
                if names[0] == names[1]
                else f"the processor was {names[0]} and is {names[1]}"
            )
        if on_cluster:
            yield "a cluster's processors may differ"
        if self.converted:
            yield "an input file has other line ends"

    def _provenance_differences(self, fresh: Mapping[str, Any], notes: list[str]) -> Iterator[str]:
        old, new = (dict(leaves(record["study"].get("resolved"))) for record in (self.record, fresh))
        compared = [key for key in old if self.same_release or key in new]
        changed = [key for key in compared if not comparing.agree(old[key], new.get(key))]
        for key in changed:
            yield f"The input {join_key(key)} is stored as {old[key]!r}, but the study gives {new.get(key)!r}."
        for name, entry in fresh["files"].items():
            if self.record["files"].get(name, entry)["sha256"] != entry["sha256"] and not self.converted:
                yield f"The input file {entry.get('path', name)} is not the one that gave the results."
        nets = self.record.get("nets")
        for name, stored_net in nets.items() if isinstance(nets, dict) else ():
            if fresh["nets"].get(name) == stored_net:
                continue
            if self.same_release and _writes_nets_alike(self.record, fresh):
                yield f"The net {name!r} is not the one that gave the results."
            else:
                notes.append(f"The net {name!r} has another hash here, so only its results were compared.")
        if not changed and self.record.get("fingerprint") != fingerprint(self.record):
            yield "The seed, the options or the hashes of the input files are not those of the stored run."


def _writes_nets_alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """A net's hash holds SymPy's spelling and every digit of parameters that the system's maths gave."""
    spellings = {
        repr([each["versions"].get(name) for name in ("sympy", "pyproj")]) for each in (first, second)
    }
    return len(spellings) == 1 and first.get("machine") == second.get("machine")


def _order(release: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d{1,9}", release)[:3]]


def _verdict(document: Mapping[str, Any]) -> list[Any]:
    return [row.get("text") for row in document["tables"].get("summary", ()) if row.get("part") == "verdict"]


def _method(causes: Sequence[str], found: Comparison) -> str:
    if not causes:
        exactly = (
            "Sampled values were compared exactly, and closed forms"
            if found.sampled
            else "Values were compared"
        )
        return f"The release and the processor are those of the stored run. {exactly} to rounding."
    how = (
        f"Sampled values were compared within {comparing.STANDARD_ERRORS:g} standard errors, and closed forms"
        if found.sampled
        else "Nothing is sampled, so values were compared"
    )
    return f"This is not the same run: {'; '.join(causes)}. {how} to the tolerance of their method."


def _remarks(found: Comparison) -> Iterator[str]:
    for what, opening in _REMARKS.items():
        if places := list(found.remarks.get(what, ())):
            more = f"; and {len(places) - 15} more" if len(places) > 15 else ""
            yield f"{opening}: {'; '.join(places[:15])}{more}."
