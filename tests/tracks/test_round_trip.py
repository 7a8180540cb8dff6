"""Tracks flown by the converging study's net give back its inputs, as figures and in a new study."""

import math

import polars as pl
import pytest

from dcpn.errors import InputError
from dcpn.studies import Site, TrackFiles, load, new
from tests.tracks import flown
from tests.tracks import synthetic as s

# Eleven figures are compared, so each gets the 99.9% interval: 3.3 standard errors.
ERRORS = 3.3


@pytest.fixture(scope="module")
def rows():
    return flown.fly(240, seed=1)


def study_from(rows, folder, like="schiphol", pair=("09R", "14")):
    rows.write_parquet(folder / "tracks.parquet")
    site = Site(s.write_runways(folder), "XSYN", pair)
    paths, warnings = new(folder / "study", like, site, TrackFiles([folder / "tracks.parquet"]))
    study = load(paths[0])
    assert not [warning for warning in study.warnings if "origin is given" in warning]
    assert not [row.key for row in study.rows if row.origin == "user"]
    return study, {row.key: row for row in study.rows}, " ".join(warnings)


@pytest.mark.parametrize("interval", [1, 5])
def test_the_inputs_come_back(rows, tmp_path, interval):
    survey = s.surveyed(s.spoilt(rows, 1, interval), tmp_path, error=8)
    assert len(survey.movements) == 240
    for name, (value, estimate) in flown.recovered(survey).items():
        assert abs(estimate.mean - value) < ERRORS * estimate.stderr, name
        assert estimate.stderr < 0.2 * value, name


def test_a_new_study_has_what_was_measured_and_says_what_was_not(rows, tmp_path):
    retyped = rows.with_columns(pl.col("typecode").replace("B744", "B77W"))
    study, inputs, warnings = study_from(s.spoilt(retyped, 1, 4), tmp_path)
    flight, register = study.inputs.flight, {tuple(e.keys): e.factor for e in study.inputs.uncertain}
    for key, value, name in [
        ("flight.deviations.approach_sd", flight.deviations.approach_sd, "approach_sd"),
        ("flight.deviations.splay", flight.deviations.splay, "splay"),
        ("flight.climb.rate_mean", flight.climb.rate_mean, "climb_rate_mean"),
        ("flight.climb.rate_sd", flight.climb.rate_sd, "climb_rate_sd"),
        ("flight.turning.bank", flight.turning.bank, "bank"),
        ("flight.turning.extra_height.median", flight.turning.extra_height.median, "turn_excess_median"),
        ("flight.turning.extra_height.p95", flight.turning.extra_height.p95, "turn_excess_p95"),
        (
            "flight.initiation.rayleigh.rayleigh_mean",
            flight.initiation["rayleigh"].rayleigh_mean,
            "rayleigh_mean",
        ),
        ("b.flow", study.inputs.b.flow, "flow"),
    ]:
        truth = flown.INPUTS.get(name, flown.FLOW)
        assert inputs[key].origin == "measured"
        assert abs(math.log(value / truth)) < ERRORS / 1.96 * math.log(register[key,]), key
        assert sum(key in keys for keys in register) == 1
    assert study.inputs.b.fleet.keys() == {"A320", "B77W"} and inputs["b.fleet.B77W"].origin == "measured"
    assert flight.types["B77W"].wingspan == pytest.approx(64.8, abs=0.05)
    assert flight.listed_types == ["B77W"]

    assert (inputs["a.flow"].value, inputs["a.flow"].origin) == ("30 /h", "carried over")
    assert "10 approaches on 09R" in inputs["a.flow"].source and "Not measured: a.flow" in warnings
    assert "seem selected" in inputs["statistics.missed_approaches"].source
    assert "do not have this form" in inputs["flight.initiation.uniform.uniform_highest"].source
    assert flight.deviations.approach_sd * register["flight.deviations.approach_sd",] >= 20
    assert "narrows from 20 m" in warnings


def test_a_go_around_study_is_filled_too(rows, tmp_path):
    take_off = s.flown(s.TAKE_OFF, "09R")
    departures = [s.recorded(1000 + n, 200 * n, take_off, "E190").gather_every(4) for n in range(24)]
    both = pl.concat([s.spoilt(rows, 1, 4, pressure=0), *departures])
    study, inputs, _ = study_from(both, tmp_path, "go-around", ("14", "09R"))
    given, register = study.inputs, {tuple(e.keys): e.factor for e in study.inputs.uncertain}
    assert (given.departure.flow, given.departure.fleet) == (pytest.approx(1 / 200), {"E190": 1})
    assert given.take_off.rate_mean == pytest.approx(92 * 1000 / 7300, rel=0.03)
    assert inputs["take_off.rate_sd"].value == "2.3 m/s"
    for key, value, name in [
        ("go_around.rayleigh_mean", given.go_around.rayleigh_mean, "rayleigh_mean"),
        ("go_around.rate_mean", given.go_around.rate_mean, "climb_rate_mean"),
        ("flight.deviations.lateral_sd", given.flight.deviations.lateral_sd, "approach_sd"),
    ]:
        assert inputs[key].origin == "measured"
        assert abs(math.log(value / flown.INPUTS[name])) < ERRORS / 1.96 * math.log(register[key,]), key
    assert given.go_around.rayleigh_share > 0.75
    assert inputs["go_around.uniform_highest"].value == "1200 ft"


def test_tidy_go_arounds_narrow_no_tail_and_practice_is_left_out(tmp_path):
    def go_around(n):
        return [*s.final(-1500, right=n % 5), (2000, n % 5, 600 + n, 80), (15e3, n % 5, 640, 95)]

    short = [*s.final(-900, -4000)]
    paths = [(go_around(n), "14" if n % 2 else "09R") for n in range(12)] + [(short, "14")] * 288
    paths.append(([*(s.final(-900) + s.CIRCUIT) * 3, *s.LANDING], "14"))
    rows = pl.concat(s.recorded(n, 100 * n, s.flown(*case)).gather_every(4) for n, case in enumerate(paths))
    study, inputs, warnings = study_from(rows, tmp_path)
    assert study.inputs.statistics.missed_approaches == 12 / 300 * study.inputs.statistics.landings
    assert "4 approaches in training" in warnings and "11 double go-arounds" in warnings
    for key, value in [("flight.deviations.splay", "2 deg"), ("flight.climb.rate_sd", "2 m/s")]:
        assert inputs[key].value == value and "only the core" in inputs[key].source


def test_tracks_need_a_study_that_takes_them_and_its_runways(tmp_path):
    tracks = TrackFiles([tmp_path / "tracks.csv"])
    with pytest.raises(InputError, match="--tracks needs the runways"):
        new(tmp_path / "study", "schiphol", None, tracks)
    with pytest.raises(InputError, match="takes no inputs from tracks"):
        new(tmp_path / "study", "eursam", None, tracks)
