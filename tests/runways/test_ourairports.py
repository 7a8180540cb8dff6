"""The reader of OurAirports' runways.csv."""

import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from dcpn.errors import InputError
from models.runways import RunwayEnd, centreline_spacing, convergence_angle, crossing, lay_out, read_runways
from tests.tables.saving import WAYS, save

REAL = Path(__file__).parents[3] / "shared" / "data" / "ourairports-runways.csv"
real = pytest.mark.skipif(not REAL.exists(), reason="the extract of OurAirports' runways.csv is absent")

KEYS = ["ident", "latitude_deg", "longitude_deg", "elevation_ft", "heading_degT", "displaced_threshold_ft"]
END = ",".join("{0}_" + key for key in KEYS)
SYNTHETIC = f"""airport_ident,length_ft,closed,{END.format("le")},{END.format("he")}
ZZZZ,7260,0,1L,-10.00,-20.00,1000,0,500,19R,-9.98,-20.00,1010,180,
ZZZZ,7190,0,09,-10.00,-19.99,,95,,27,-10.00,-19.97,1020,270,
ZZZZ,7260,1,02,-10.00,-20.01,1000,0,,20,-9.98,-20.01,1030,180,
ZZZZ,7260,0,03,-10.00,-20.02,,0,,21,,,,180,
"""


@pytest.fixture
def synthetic(tmp_path):
    (tmp_path / "runways.csv").write_text(SYNTHETIC)
    return tmp_path / "runways.csv"


def test_names_displacements_and_elevations(synthetic):
    found = read_runways(synthetic, "zzzz", ["01L", "27"])
    a, b = lay_out(*found.ends).runways
    assert (*a.threshold, a.elevation, b.elevation) == pytest.approx((0, 152.4, 304.8, 310.896), abs=1e-6)
    assert found.warnings == ()
    assert tuple(RunwayEnd(**found.keys(index)) for index in (0, 1)) == found.ends


def test_a_wrong_heading_and_a_missing_elevation_are_warned_of(synthetic):
    heading, elevation = read_runways(synthetic, "ZZZZ", ["9"]).warnings
    assert "true track of 90.0°, but its stated heading is 95°" in heading
    assert "taken as 1010 ft" in elevation


@pytest.mark.parametrize(
    ("airport", "names", "message"),
    [
        ("ZZZY", ["09"], "no airport 'ZZZY'.*Did you mean 'ZZZZ'"),
        ("ZZZZ", ["01"], "no runway 01. Its open runways are 01L, 03, 09, 19R, 21, 27"),
        ("ZZZZ", ["20"], "line 4: ZZZZ 20 is closed"),
        ("ZZZZ", ["03"], "line 5, column 'he_latitude_deg'.*no coordinates"),
        ("ZZZZ", ["1L", "01l"], "the same runway"),
    ],
)
def test_refusals_name_their_cause(synthetic, airport, names, message):
    with pytest.raises(InputError, match=message):
        read_runways(synthetic, airport, names)


def test_semicolons_and_decimal_commas_give_the_same_ends(synthetic):
    clean = read_runways(synthetic, "ZZZZ", ["1L", "27"])
    synthetic.write_text(SYNTHETIC.replace(",", ";").replace(".", ",").replace(";1000;", ";1.000;"), "utf-16")
    assert read_runways(synthetic, "ZZZZ", ["1L", "27"]) == clean


@real
def test_schiphol_has_the_geometry_of_the_paper():
    found = read_runways(REAL, "EHAM", ["18C", "22"])
    a, b = lay_out(*found.ends).runways
    met = crossing(a, b)
    assert found.warnings == ()
    assert math.degrees(convergence_angle(a, b)) == pytest.approx(38.4, abs=0.1)
    assert a.locate(b.threshold) == pytest.approx((1707, -4391), abs=3)
    assert (met.along_a, met.along_b) == pytest.approx((7300, 7100), abs=50)
    apart = [math.dist(a.point(-0.46 * 1852), b.point(-before * 1852)) / 1852 for before in (1, 0.5)]
    assert apart == pytest.approx([3.05, 2.86], abs=0.006)


@real
@pytest.mark.parametrize(
    ("airport", "name", "count"), [("KORD", "09R", 1), ("KPHL", "17", 1), ("KDFW", "13R", 0)]
)
def test_real_contradictions_are_found(airport, name, count):
    assert (
        sum("stated length" in warning for warning in read_runways(REAL, airport, [name]).warnings) == count
    )


@real
def test_san_francisco_s_parallels_are_750_ft_apart():
    a, b = lay_out(*read_runways(REAL, "KSFO", ["28L", "28R"]).ends).runways
    assert centreline_spacing(a, b) / 0.3048 == pytest.approx(750, abs=5)


@pytest.mark.parametrize("seed", range(4))
def test_metres_and_orders_give_the_same_ends_and_every_row_is_counted(synthetic, seed):
    clean = read_runways(synthetic, "ZZZZ", ["1L", "27"])
    table = pl.read_csv(synthetic, schema_overrides={"le_ident": pl.String, "he_ident": pl.String})
    table = pl.concat([table, table.head(1), table.with_columns(airport_ident=pl.lit("YYYY"))])
    metric = table.with_columns(pl.col("^.*_ft$").cast(pl.Float64) * 0.3048)
    columns = metric.rename(lambda name: name.replace("_ft", ["_m", " (m)"][seed % 2])).to_dict(
        as_series=False
    )
    file = save(synthetic.with_name("metric"), columns, np.random.default_rng(seed), WAYS[seed])
    found = read_runways(file, "ZZZZ", ["1L", "27"])
    assert ([found.keys(0), found.keys(1)], found.warnings) == ([clean.keys(0), clean.keys(1)], ())
    reasons = {part.reason: part.rows for part in found.rows.left_out}
    assert (found.rows.read, found.rows.used) == (9, 2)
    assert reasons == {"Another airport": 4, "Another runway": 2, "Duplicate": 1}


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "09,-10.00,-19.99",
            "09,-10.00,19.99",
            "line 3, column 'le_longitude_deg': '19.99' has the wrong sign",
        ),
        ("27,-10.00", "27,10.00", "line 3, column 'he_latitude_deg': '10.00' has the wrong sign"),
        ("-19.9", "19.9", "lines 2 and 3: the longitudes of one runway have the wrong sign"),
    ],
)
def test_a_wrong_sign_is_named_with_its_line(synthetic, right, wrong, message):
    synthetic.write_text(SYNTHETIC.replace(right, wrong))
    with pytest.raises(InputError, match=message):
        read_runways(synthetic, "ZZZZ", ["1L", "27"])


@pytest.mark.parametrize("name", ["13W", "31W"])
def test_a_lone_runway_s_heading_says_which_sign_is_wrong(synthetic, name):
    row = "ZZZZ,5000,0,13W,40.011,100.011,10,144,,31W,40.0,-100.0,11,324,"
    synthetic.write_text(f"{SYNTHETIC.splitlines()[0]}\n{row}\n")
    with pytest.raises(InputError, match=r"line 2, column 'le_longitude_deg': '100.011' has the wrong sign"):
        read_runways(synthetic, "ZZZZ", [name])
