"""`dcpn tracks`: a survey of an airport's tracks, as results."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from dcpn import __version__
from dcpn.studies import Assessment, Section, Table, TrackFiles
from dcpn.studies.accounting import rows_table
from dcpn.studies.assessment import Item
from dcpn.studies.study import file_hash

from .reading import track_files
from .report import figures, tables, verdict
from .survey import survey_tracks

_STRIKING = (
    "Look at each go-around. To leave a false one out, run the command again with --strike and its name. "
    "A callsign alone leaves out the whole flight."
)


def assess(source: TrackFiles, runways: Path, airport: str) -> Assessment:
    """Find the movements in files of tracks, and measure them."""
    survey = survey_tracks(source, runways, airport)
    by_runway, drawn = tables.counts(survey), bool(survey.movements)
    seen = [_STRIKING if survey.go_arounds else "There is none."]
    sections = [
        Section("The tracks", [by_runway, *[figures.plan(survey), figures.profile(survey)] * drawn]),
        Section("Traffic", [tables.flows(survey), tables.fleets(survey), tables.departure_climb(survey)]),
        Section("Final approach", [tables.final_approach(survey), tables.final_profile(survey)]),
        Section(
            "Go-arounds",
            [tables.go_around_figures(survey), tables.go_around_spread(survey), tables.doubles(survey)],
        ),
        Section("Each go-around", [*seen, tables.go_arounds(survey), *figures.each_go_around(survey)]),
        Section("Movements", [tables.movements(survey)], part="appendix"),
        Section("Files", [rows_table(survey.rows)], part="appendix"),
    ]
    return Assessment(
        f"Tracks at {survey.airport.code}",
        verdict.verdict(survey),
        verdict.rests_on(survey),
        [replace(section, items=list(map(_unless_empty, section.items))) for section in sections],
        limits=verdict.limits(survey),
        warnings=verdict.warnings(survey),
        provenance=_provenance(source, runways, survey.airport.code),
        main_table=by_runway,
    )


def _unless_empty(item: Item) -> Item:
    """An empty table is still stored, so that results always have the same tables."""
    if isinstance(item, Table) and not item.rows and item.name not in ("fleet", "runways"):
        return replace(item, printed=False, reported=False)
    return item


def _provenance(source: TrackFiles, runways: Path, airport: str) -> dict[str, Any]:
    paths = [runways, *track_files(source.files)]
    names = Counter(path.name for path in paths)
    files = {
        path.name if names[path.name] == 1 else str(path): {
            "sha256": file_hash(path),
            "path": str(path.resolve()),
        }
        for path in paths
        if path.is_file()
    }
    options = {key: value for key, value in asdict(source).items() if key != "files" and value}
    return {
        "command": "tracks",
        "airport": airport,
        "files": files,
        "options": options,
        "versions": {"dcpn": __version__},
    }
