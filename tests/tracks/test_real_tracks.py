"""Real tracks from the samples of `traffic`, beside the list of approaches that a rough program found."""

import csv
import datetime
from pathlib import Path

import pytest

from dcpn.studies import TrackFiles
from models.tracks.survey import survey_tracks

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not (DATA / "tracks").is_dir(), reason="The real tracks are not at hand.")


def surveyed(file, airport):
    table = next(path for path in sorted(DATA.glob("ourairports*")) if f'"{airport}"' in path.read_text())
    return survey_tracks(TrackFiles([DATA / "tracks" / file]), table, airport)


def listed(airport):
    with (DATA / "tracks" / "approaches.csv").open() as file:
        for row in csv.DictReader(file):
            if row["airport"] == airport:
                time = datetime.datetime.fromisoformat(row["time_at_1.5_nm"] + "Z").timestamp()
                kind = "go-around" if row["climbed_away"] == "true" else "landing"
                yield (row["flight"].partition("/")[2], row["runway"], kind), time


@pytest.mark.parametrize("airport", ["LFPG", "LFPO", "LFPB", "LFPV", "EBBR", "LFMN", "LPMA", "WBKK", "YSSY"])
def test_every_listed_approach_is_found(airport):
    in_paris = airport.startswith("LFP")
    found = surveyed("paris.parquet" if in_paris else "flight-inspection.parquet", airport).arrivals
    for approach, time in listed(airport):
        near = [(m.flight.name, m.runway.name, m.kind) for m in found if abs(m.time - time) < 90]
        assert approach in near
    assert not in_paris or len(found) == len(list(listed(airport)))


def test_the_spread_on_final_at_paris():
    spreads = [gate.lateral_sd.mean for gate in surveyed("paris.parquet", "LFPG").finals.gates]
    for spread, reference in zip(spreads, (3.9, 4.2, 5.1, 6.3, 7.8, 7.2), strict=True):
        assert 1 / 1.5 < spread / reference < 1.5


@pytest.mark.parametrize(
    ("file", "airport", "expected"),
    [
        ("level-passes.json.gz", "EHLE", []),
        ("level-passes.json.gz", "EHAM", ["36C departure", "06 landing"]),
        ("opensky.parquet", "LSZH", ["16 departure"]),
        ("readsb-trace.json", "KDEN", ["26 landing"]),
    ],
)
def test_the_other_formats_and_the_level_passes(file, airport, expected):
    assert [f"{m.runway.name} {m.kind}" for m in surveyed(file, airport).movements] == expected
