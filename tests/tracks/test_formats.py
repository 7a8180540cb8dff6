"""Each format and container, the command, and what is said of a file that is wrong."""

import gzip
import json

import polars as pl
import pytest

from dcpn.cli import run
from dcpn.errors import InputError
from models.tracks import formats
from tests.tracks import synthetic as s

PATHS = [(s.LANDING, "09R"), (s.GO_AROUND, "09L"), (s.TAKE_OFF, "14"), (s.LANDING, "14")]
EXPECTED = [
    ("SYN0", "09R", "landing"),
    ("SYN1", "09L", "go-around"),
    ("SYN2", "14", "departure"),
    ("SYN3", "14", "landing"),
]


@pytest.fixture(scope="module")
def rows():
    return s.spoilt(pl.concat(s.recorded(n, 100 * n, s.flown(*case)) for n, case in enumerate(PATHS)), 3, 2)


def written(path, content):
    data = content.encode() if isinstance(content, str) else content
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path


def test_the_same_flights_give_the_same_movements_in_every_format(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "_BYTES", 20_000)
    monkeypatch.setattr(formats, "_ROWS", 200)
    traffic, opensky = s.as_traffic(rows), s.as_opensky(rows)
    traffic.write_parquet(tmp_path / "t.parquet")
    in_milliseconds = rows.with_columns(pl.col("timestamp").cast(pl.Int64) * 1000)
    states = [
        {
            "time": r["time"],
            "states": [
                [
                    r["icao24"],
                    r["callsign"],
                    "",
                    r["time"],
                    0,
                    r["lon"],
                    r["lat"],
                    r["baroaltitude"],
                    r["onground"],
                ]
            ],
        }
        for r in opensky.to_dicts()
    ]
    european = traffic.with_columns(pl.col("timestamp").dt.strftime("%d %b %Y %H:%M:%S"))
    sources = [
        tmp_path / "t.parquet",
        written(tmp_path / "t.parquet.gz", (tmp_path / "t.parquet").read_bytes()),
        written(tmp_path / "t.csv", traffic.write_csv()),
        written(tmp_path / "with-notes.csv", traffic.write_csv() + "\n# exported by hand\n"),
        written(tmp_path / "european.csv", european.write_csv(separator=";", decimal_comma=True)),
        written(tmp_path / "t.json.gz", in_milliseconds.write_json()),
        written(tmp_path / "t.jsonl", traffic.write_ndjson()),
        written(tmp_path / "columns.json", json.dumps(rows.to_dict(as_series=False))),
        written(tmp_path / "o.csv.gz", opensky.write_csv()),
        written(tmp_path / "states.json", "\n".join(map(json.dumps, states))),
        s.write_flightradar(rows, tmp_path / "flightradar"),
        s.write_readsb(rows, tmp_path / "readsb"),
    ]
    times = [movement.time for movement in s.surveyed(sources[0], tmp_path).movements]
    for source in sources:
        survey = s.surveyed(source, tmp_path)
        assert s.seen(survey) == EXPECTED, source.name
        assert [movement.time for movement in survey.movements] == pytest.approx(times, abs=0.5), source.name
        assert sum(count.read for count in survey.rows) == rows.height


def test_any_table_is_read_once_its_columns_are_named(rows, tmp_path):
    radar = rows.select(
        Zeit="timestamp", Spur="callsign", Y="latitude", X="longitude", Z=pl.col("altitude") / 100
    )
    names = {"time": "Zeit", "aircraft": "Spur", "latitude": "Y", "longitude": "X", "altitude": "Z"}
    path = written(tmp_path / "radar.csv", radar.write_csv())
    with pytest.raises(InputError, match=r"no column for the latitude.*--column .latitude=its header"):
        s.surveyed(path, tmp_path)
    with pytest.raises(InputError, match="They look like FL"):
        s.surveyed(path, tmp_path, columns=names)
    found = s.seen(s.surveyed(path, tmp_path, columns=names, altitude_unit="FL"))
    assert [(name.upper(), *rest) for name, *rest in found] == EXPECTED


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"latitude": pl.col("longitude"), "longitude": pl.col("latitude")},
            "Latitude and longitude are swapped",
        ),
        ({"longitude": -pl.col("longitude")}, "longitudes have the wrong sign"),
        (
            {"latitude": pl.col("latitude") + 3},
            r"no flight is near XSYN. The nearest position is at latitude -30\.\d",
        ),
        ({"altitude": pl.col("altitude") * s.FOOT}, "do not fit the unit ft.*They look like m"),
        ({"altitude": pl.col("altitude") * 30.48}, "Their unit is unknown"),
        ({"timestamp": pl.lit(None, pl.Float64)}, "has both a time and a position"),
        ({"latitude": pl.lit("north")}, "tracks.parquet, line 1, column 'latitude'"),
    ],
)
def test_the_cause_of_a_wrong_file_is_named(rows, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        s.surveyed(rows.with_columns(**change), tmp_path)


def test_units_are_checked_in_headers_and_without_any_landing(rows, tmp_path):
    with pytest.raises(InputError, match=r"'cubits' is not a unit.*--altitude-unit"):
        s.surveyed(rows.rename({"altitude": "altitude (cubits)"}), tmp_path)
    in_metres = rows.with_columns(pl.col("altitude") * s.FOOT)
    assert s.seen(s.surveyed(in_metres.rename({"altitude": "altitude_m"}), tmp_path)) == EXPECTED
    for flight in ("SYN1", "SYN2"):
        with pytest.raises(InputError, match="They look like m"):
            s.surveyed(in_metres.filter(callsign=flight), tmp_path)
        with pytest.raises(InputError, match="They look like ft"):
            s.surveyed(rows.filter(callsign=flight).rename({"altitude": "baroaltitude"}), tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"[]", "There are no rows"),
        (b"PAR1 and no more", "damaged or cut short"),
        (b'[{"timestamp": 1, "latitude"', "not valid JSON"),
        (b'{"icao": "abc", "trace": [[0, 1, 2]]}', "a whole readsb trace"),
        (b"[[1, 2], [3, 4]]", "not a list of records|no column"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        s.surveyed(written(tmp_path / "tracks.dat", content), tmp_path)


def test_the_command_writes_its_tables_and_a_page_with_each_go_around(rows, tmp_path, capsys):
    marked = rows.with_columns(pl.col("callsign").replace("SYN1", "=<B>X"))
    path = written(tmp_path / "t.csv", marked.write_csv())
    site = ["--runways", str(s.write_runways(tmp_path)), "--airport", "xsyn"]
    assert run(["tracks", str(path), *site, "--json", "--out", str(tmp_path / "out")]) == 0
    tables = json.loads(capsys.readouterr().out)["tables"]
    assert tables["movements"][0].items() >= {"flight": "SYN0", "runway": "09R", "kind": "landing"}.items()
    assert tables["movements"][0]["time"] == "2024-03-09T16:02:51Z"
    assert tables["fleet"][0].items() >= {"type": "A320", "count": 4}.items()
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Go-arounds 1 to 1 of 1" in page and "altimetry error" in page and "<B>" not in page
    assert "'=<B>X" in (tmp_path / "out" / "movements.csv").read_text()
    assert run(["verify", str(tmp_path / "out")]) == 2
    assert "not a study" in capsys.readouterr().err
