"""A traffic sample gives one risk however it is written, and every row of it is accounted for."""

import datetime

import numpy as np
import polars as pl
import pytest

from dcpn.errors import InputError
from dcpn.studies import assess
from tests.enroute import synthetic
from tests.enroute.studies import approximately, assess_sample, results, rows, write_study
from tests.tables.saving import WAYS, save

HEADERS = {
    "ICAO": "Date|Aircraft Call Sign|Aircraft Type|Route|Entry Fix into RVSM Airspace|Time at Entry Fix|"
    "Flight Level at Entry Fix|Exit Fix from RVSM Airspace|Time at Exit Fix|Flight Level at Exit Fix",
    "Brazil": "DATA|CHAMADA|TIPO|AEROVIA|FIXO ENT|HORA ENT|NIVEL ENT|FIXO SAI|HORA SAI|NIVEL SAI",
    "Spanish": "Fecha|Distintivo de llamada|Tipo de aeronave|Aerovía|Fijo de entrada al espacio aéreo RVSM|"
    "Hora en el fijo de entrada|Nivel de vuelo en el fijo de entrada|Fijo de salida|Hora de salida|FL salida",
    "French": "Date du vol|Indicatif|Type d'aéronef|Route|Point d'entrée|Heure d'entrée|Niveau de vol à l'entrée|"
    "Point de sortie|Heure de sortie|Niveau de sortie",
    "German": "Datum|Rufzeichen|Flugzeugtyp|Strecke|Einflugpunkt|Einflugzeit|Einflughöhe|Ausflugpunkt|"
    "Ausflugzeit|Ausflughöhe",
    "Korean": "날짜|호출부호|기종|항로|진입지점|진입 시간|진입고도|진출지점|진출시간|진출 고도",
    "Chinese": "日期|呼号|机型|航线|进入点|进入时间|进入高度层|离开点|离开时间|离开高度层",
    "a form": "1. Date dd/mm/yyyy|2. Indicatif d'appel de l'aéronef|Tipo / Type|Päivä / Route|fix_in|EntryTimeUTC|"
    "Nivel de entrada\nEntry level|Repère de sortie de l'espace aérien RVSM|time_out|ExitLevel",
}
# A level as a cell, with the unit for its header.
LEVELS = [
    (lambda level: 8900 + 30 * (level - 290), " (m)"),
    (lambda level: 50 * round(level * 30.48 / 50), " [metros]"),
    (lambda level: level * 0.03048, " (km)"),
    (lambda level: f"S{890 + 3 * (level - 290):04d}", ""),
    (lambda level: f"{level * 30.48:.0f} m", " (ft)"),
    (lambda level: level * 100 + 20.408, ""),
    (lambda level: 890 + 3 * (level - 290), " (10 m)"),
    (float, " (x100 ft)"),
    (lambda level: level * 30.48, " (m STD)"),
    (lambda level: round(level * 3.048), " (tens of metres)"),
    (lambda level: level / 10, " (kft)"),
]
PASSINGS = "date,callsign,type,waypoint,time,level\n"


@pytest.fixture(scope="module")
def traffic():
    return synthetic.passings(synthetic.poisson_flights(200, days=2, seed=7), resolution=60)


@pytest.fixture(scope="module")
def flights(traffic):
    return synthetic.per_flight(traffic)


@pytest.fixture(scope="module")
def clean(flights, tmp_path_factory):
    return approximately(results(assess_sample(tmp_path_factory.mktemp("clean"), flights)))


def counted(assessment):
    row = rows(assessment, "rows_read")[0]
    return row["read"], row["used"], row["left_out"]


@pytest.mark.parametrize("seed", range(len(LEVELS)))
def test_units_languages_date_systems_and_orders_give_the_same_risk(tmp_path, flights, clean, seed):
    rng, (level, unit), columns = np.random.default_rng(seed), LEVELS[seed], {}
    for name, header in zip(flights.columns, list(HEADERS.values())[seed % 8].split("|"), strict=True):
        cells = flights[name].to_list()
        if "level" in name:
            cells, header = [level(cell) for cell in cells], header + unit
        elif "time" in name:  # true times, or 815.0 as pandas leaves them
            cells = [datetime.time.fromisoformat(c) if seed % 3 else float(c.replace(":", "")) for c in cells]
        elif name == "date":
            cells = [datetime.date.fromisoformat(cell) for cell in cells]
        columns[header] = cells
    found = assess(write_study(tmp_path, save(tmp_path / "sample", columns, rng, WAYS[seed % 4]).name))
    assert results(found) == clean
    assert counted(found) == (200, 200, 0)


def test_waypoints_and_sizes_in_other_units_and_languages(tmp_path, flights, clean):
    rng, names, (north, east) = (
        np.random.default_rng(1),
        synthetic.WAYPOINTS,
        np.transpose([*synthetic.WAYPOINTS.values()]),
    )
    places = {
        "Nom": list(names),
        "Latitude (rad)": np.radians(north).tolist(),
        "Longitude (°W)": (-east).tolist(),
    }
    sizes = pl.read_csv(synthetic.FOLDER / "aircraft.csv")
    headers = ["Longueur (pieds)", "Envergure (ft)", "hauteur_ft"]
    fleet = {header: (size / 0.3048).to_list() for header, size in zip(headers, sizes[:, 1:4], strict=True)}
    files = {
        "sample.waypoints.file": str(save(tmp_path / "places", places, rng, "european")),
        "sample.aircraft.file": str(
            save(tmp_path / "fleet", fleet | {"Type": sizes[:, 0].to_list()}, rng, "1904")
        ),
    }
    assert results(assess_sample(tmp_path, flights, files)) == clean


def test_local_times_with_their_offset_in_the_header(tmp_path, traffic, clean):
    moment = pl.from_epoch(pl.col("seconds") + synthetic.START.astype(int) + 7200)
    local = synthetic.per_flight(
        traffic.with_columns(date=moment.dt.date(), time=moment.dt.strftime("%H:%M"))
    )
    sample = local.rename({name: f"{name} (UTC+2)" for name in ("entry time", "exit time")})
    assert results(assess_sample(tmp_path, sample)) == clean


@pytest.mark.parametrize("routes", [["Z2"], list(synthetic.ROUTES)])
def test_metres_without_a_unit_are_asked_about(tmp_path, flights, clean, routes):
    level = pl.col("entry level", "exit level")
    sample = flights.with_columns(
        pl.when(pl.col("route").is_in(routes)).then(level * 30 + 200).otherwise(level)
    )
    line, others = flights["route"].is_in(routes).arg_max() + 2, flights["route"].is_in(routes).sum() - 1
    with pytest.raises(
        InputError, match=rf"line {line}, .*metres or in feet.*level_unit.*also {others} lines"
    ):
        assess_sample(tmp_path, sample)
    assert results(assess_sample(tmp_path, sample, {"sample.level_unit": "m"})) == clean


def test_flight_levels_under_a_header_in_metres_are_refused(tmp_path, flights):
    with pytest.raises(InputError, match="looks like a flight level, but the header says m"):
        assess_sample(tmp_path, flights.rename({"entry level": "entry level (m)"}))


def test_an_operator_s_code_is_not_taken_for_a_callsign(tmp_path, traffic, flights, clean):
    operator = pl.lit("XXA").alias("INDICATIVO")
    assert (
        results(assess_sample(tmp_path, flights.rename({"callsign": "CHAMADA"}).with_columns(operator)))
        == clean
    )
    assert results(assess_sample(tmp_path, flights.drop("callsign").with_columns(operator))) == clean
    with pytest.raises(InputError, match=r"name operators.*columns\.callsign"):
        assess_sample(tmp_path, synthetic.per_passing(traffic).drop("callsign").with_columns(operator))


def test_a_namesake_on_another_level_is_no_duplicate(tmp_path, flights):
    twin = flights.head(1).with_columns(pl.col("entry level", "exit level") + 10)
    found = assess_sample(tmp_path, pl.concat([flights, twin, flights.head(1)]))
    assert counted(found) == (202, 201, 1)
    assert any("another's callsign" in warning for warning in found.warnings)


def beside(tmp_path, flight, east=0.04):
    """Assess one flight near the route S–M–N, which Z9 crosses beside X. Y is on no route."""
    positions = f"Q,-1,0\nS,0,0\nM,1,0\nN,2,0\nW,0.5,-1\nX,0.5,{east}\nE,0.5,1\nY,0.75,-0.05\nM2,1.01,0\n"
    (tmp_path / "waypoints.csv").write_text("waypoint,lat,lon\n" + positions)
    reports = [f"A,A332,{report},350" for report in flight.split()]
    reports += ["B,A332,S,0801,360", "B,A332,N,0817,360"]
    sample = PASSINGS + "".join(f"2025-03-20,{report}\n" for report in reports)
    routes = {"Z1": ["Q", "S", "M", "M2", "N"], "Z9": ["W", "X", "E"]}
    return assess_sample(tmp_path, sample, {"sample.tolerated_loss": 1}, routes=routes, fixes=["M"])


@pytest.mark.parametrize(
    ("flight", "left_out", "passes"),
    [
        ("S,0800 X,0804 M,0808 N,0816", 1, 2),
        ("S,0800 X,0804 Y,0806 M,0808 N,0816", 2, 2),
        ("S,0800 M2,0808 M,0808 N,0816", 0, 2),
        ("N,0800 M,0808 M2,0808 S,0816", 0, 2),
        ("S,0800 M,0808 N,0816 N,0856 M,0904 S,0912", 0, 3),
    ],
)
def test_a_straight_flight_is_not_dropped_for_a_false_reason(tmp_path, flight, left_out, passes):
    found = beside(tmp_path, flight)
    assert (counted(found)[2], rows(found, "locations")[0]["flights"]) == (left_out, passes)
    assert sum(row["pairs"] for row in rows(found, "vertical_occupancy")) == 1


def test_a_flight_that_turns_off_its_route_has_the_fix_named(tmp_path):
    case = rows(beside(tmp_path, "Q,0800 X,0812 N,0824", east=0.3), "sample_cases")[0]
    assert "leaves its route" in case["finding"]
    assert "turning back at X" in case["case"]


@pytest.mark.parametrize("seed", range(6))
def test_damaged_rows_are_all_accounted_for_in_any_order(tmp_path, traffic, seed):
    rng = np.random.default_rng(seed)
    table = (synthetic.per_flight if seed % 2 else synthetic.per_passing)(traffic).cast(pl.String)
    damage = {"level": ["-", "250"], "fix": ["DCT", "MID1", "XRS1"], "waypoint": ["DCT", "MID1", "XRS1"]}
    records = table.to_dicts()
    for _ in range(len(records) // 4):
        record, name = records[rng.integers(len(records))], str(rng.choice(table.columns))
        record[name] = str(rng.choice(damage.get(name.split()[-1], ["-"])))
    records += records[:5]
    options = {"sample.tolerated_loss": 1, "sample.date_of": "passing"}
    first, second = (
        assess_sample(tmp_path, pl.DataFrame(records).sample(fraction=1, shuffle=True, seed=order), options)
        for order in range(2)
    )
    read, used, left_out = counted(first)
    assert read == len(records) == used + left_out
    assert left_out >= 5
    assert (counted(second), results(second)) == (counted(first), approximately(results(first)))


def test_the_verdict_says_when_rows_left_out_could_change_it(tmp_path, flights):
    damaged = flights.with_columns(pl.when(pl.int_range(200) >= 10).then("exit fix"))
    risk = rows(assess_sample(tmp_path, damaged), "risk")[-1]["lateral"]
    near, far = (
        assess_sample(tmp_path, damaged, {"targets.lateral": factor * risk}) for factor in (1.05, 1000)
    )
    assert "rows left out could change this verdict: had the 10 unusable rows" in near.verdict[0]
    assert "could change" not in far.verdict[0]


def test_a_route_whose_flights_are_all_left_out_is_named(tmp_path, flights):
    level = pl.col("entry level", "exit level")
    found = assess_sample(
        tmp_path, flights.with_columns(level - 200 * (pl.col("route") == "Z2")), {"targets.lateral": 1e-6}
    )
    assert "No flight that was used passes Z2 at MID3" in found.verdict[0]


def test_the_fuller_of_two_headers_is_meant(tmp_path, flights, clean):
    sample = flights.rename({"exit time": "Hora en el fijo de salida"})
    assert (
        results(assess_sample(tmp_path, sample.with_columns(pl.lit("00:00").alias("Hora de salida"))))
        == clean
    )


def test_flights_under_one_stand_in_callsign_are_no_duplicates(tmp_path, flights, clean):
    sample = flights.with_columns(callsign=pl.lit("ZZZZZ"))
    assert results(assess_sample(tmp_path, sample)) == clean
    assert counted(assess_sample(tmp_path, pl.concat([sample, sample.head(3)]))) == (203, 200, 3)


def test_the_verdict_says_when_low_levels_could_be_metric_ones(tmp_path, flights):
    level, some = pl.col("entry level", "exit level"), pl.int_range(200) % 4 == 0
    for low, said in [((level * 3.048).round(), True), (level - 150, False)]:
        sample = flights.with_columns(pl.when(some).then(low).otherwise(level))
        risk = rows(assess_sample(tmp_path, sample), "risk")[-1]["lateral"]
        verdict = assess_sample(tmp_path, sample, {"targets.lateral": 1.2 * risk}).verdict[0]
        assert ("the 50 lowest rows are metric ones" in verdict) == said


def test_a_sample_without_a_table_of_sizes_takes_them_by_icao_type(tmp_path, flights):
    listed = assess_sample(tmp_path, flights)
    path = tmp_path / "study.toml"
    path.write_text(path.read_text("utf-8").replace(', aircraft.file = "aircraft.csv"', ""), "utf-8")
    found = assess(path)
    spans = {row["type"]: row["wingspan_m"] for row in found.tables["fleet"].rows}
    assert spans["A332"] == pytest.approx(60.3, abs=0.05)
    for own, typed in zip(found.tables["locations"].rows, listed.tables["locations"].rows, strict=True):
        assert own["wingspan_m"] == pytest.approx(typed["wingspan_m"], rel=0.02)
    assert "FAA" in " ".join(found.rests_on)
    assert {row["wingspan_m"] for row in assess(path, {"fleet": {"A320": 1}}).tables["locations"].rows} == {
        35.81
    }
