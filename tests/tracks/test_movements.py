"""Movements at a high airport with close parallels and a crossing runway, in synthetic tracks."""

import numpy as np
import polars as pl
import pytest

from dcpn.errors import InputError
from models.tracks.survey import flow, label
from tests.tracks import synthetic as s
from tests.tracks.synthetic import CIRCUIT, GO_AROUND, LANDING, ROLL_OUT, TAKE_OFF, final

AWAY = [(4000, 0, 500, 80), (15e3, 0, 900, 95)]
# A path, its runway, and the kinds of its movements, with the runway where that is another.
CASES = {
    "landing": (LANDING, "09R", ["landing"]),
    "on the close parallel": (LANDING, "09L", ["landing"]),
    "on the crossing runway": (LANDING, "14", ["landing"]),
    "departure": (TAKE_OFF, "09L", ["departure"]),
    "departure across the parallels": (TAKE_OFF, "14", ["departure"]),
    "departure first seen in the air": ([(3500, 0, 250, 85), *TAKE_OFF[3:]], "09R", ["departure"]),
    "go-around": (GO_AROUND, "09L", ["go-around"]),
    "early go-around": ([*final(-8000, -15e3), (-4000, 0, 900, 85), (9e3, 0, 920, 95)], "09R", ["go-around"]),
    "touch-and-go": ([*final(), (290, 0, 0, 68), (1200, 0, 0, 65), *AWAY], "09R", ["go-around"]),
    "low pass": (
        [*final(-300), (2800, 0, 30, 70), (7000, 0, 600, 85), (12e3, 0, 620, 85)],
        "14",
        ["go-around"],
    ),
    "third time lucky": (
        [*final(-900), *CIRCUIT, *final(-2500), *CIRCUIT, *LANDING],
        "09R",
        ["go-around", "go-around", "landing"],
    ),
    "circuit": ([*TAKE_OFF[:3], *CIRCUIT, *LANDING], "09R", ["departure", "landing"]),
    "side-step": ([*final(-4000, right=-230), *final(0, -2500), *ROLL_OUT], "09R", ["landing"]),
    "offset approach": ([(-12e3, 2800, 645, 70), *final(0, -1200), *ROLL_OUT], "09R", ["landing"]),
    "lost on final": (final(-3000), "14", ["landing"]),
    "dip on final": (
        [*final(-10e3, -15e3), (-9000, 0, 400, 70), (-7500, 0, 480, 70), *final(0, -6000), *ROLL_OUT],
        "09R",
        ["landing"],
    ),
    "level pass": (
        [(-20e3, 0, 1060, 80), (-11e3, 0, 610, 80), (4000, 0, 610, 80), (12e3, 0, 1500, 90)],
        "09R",
        [],
    ),
    "overflight": ([(-20e3, 0, 3000, 150), (20e3, 0, 3000, 150)], "09R", []),
    "abandoned take-off": ([*TAKE_OFF[:2], (900, 0, 0, 55), *ROLL_OUT[1:]], "09R", []),
    "landing at a neighbour": (
        [(along - 3e3, 3500 + right, up, v) for along, right, up, v in LANDING],
        "09R",
        [],
    ),
}


@pytest.fixture(scope="module")
def traffic():
    return pl.concat(
        s.recorded(number, 150 * number, s.flown(path, runway))
        for number, (path, runway, _) in enumerate(CASES.values())
    )


@pytest.mark.parametrize(("interval", "pressure"), [(1, -400), (4, 700), (10, 0), (20, 400)])
def test_every_case_is_found_whatever_the_sampling_and_the_pressure(traffic, tmp_path, interval, pressure):
    survey = s.surveyed(s.spoilt(traffic, 1, interval, pressure), tmp_path, error=8)
    for number, (case, (_, runway, kinds)) in enumerate(CASES.items()):
        found = [(m.runway.name, m.kind) for m in survey.movements if m.flight.name == f"SYN{number}"]
        assert found == [(runway, kind) for kind in kinds], case
    offsets = [m.offset for m in survey.movements]
    assert offsets == pytest.approx([pressure * s.FOOT] * len(offsets), abs=10)


def test_neither_the_order_of_rows_nor_duplicates_matter(traffic, tmp_path):
    plain = s.surveyed(traffic, tmp_path)
    shuffled = s.surveyed(pl.concat([traffic, traffic]).sample(fraction=1, shuffle=True, seed=1), tmp_path)
    assert list(map(label, shuffled.movements)) == list(map(label, plain.movements))
    # The take-offs climb 1,000 m in 7,300 m, while they speed up from 80 to 110 m/s.
    assert np.median(plain.departure_climbs) == pytest.approx(92 * 1000 / 7300, rel=0.03)
    assert plain.movements[0].time == pytest.approx(s.START + 12e3 / 70, abs=1)


def test_a_turnaround_out_of_sight_is_no_go_around_but_a_second_approach_is(tmp_path):
    lost, out = s.flown(final(-1500)), s.flown([(3500, 0, 250, 85), *TAKE_OFF[3:]])
    rows = [s.recorded(1, 0, lost), s.recorded(1, 500, out), s.recorded(2, 0, lost), s.recorded(2, 800, lost)]
    assert [kind for *_, kind in s.seen(s.surveyed(pl.concat(rows), tmp_path))] == [
        *("departure", "landing"),
        *("go-around", "landing"),
    ]


def test_a_sparse_track_that_ends_in_a_climb_is_no_landing(tmp_path):
    path = [*final(-2000), (2600, 0, 600, 110)]
    rows = s.recorded(1, 0, s.flown(path)).reverse().gather_every(30)
    survey = s.surveyed(rows, tmp_path)
    assert s.seen(survey) == [("SYN1", "09R", "go-around")]
    assert "a position only every 30 s" in survey.warnings[0]


def test_aircraft_that_share_an_address_are_told_apart(tmp_path):
    rows = pl.concat([s.recorded(1, 0, s.flown(LANDING)), s.recorded(2, 0.5, s.flown(TAKE_OFF, "14"))])
    found = s.seen(s.surveyed(rows.with_columns(icao24=pl.lit("000000")), tmp_path))
    assert found == [("SYN1", "09R", "landing"), ("SYN2", "14", "departure")]


def test_the_spread_is_about_each_runways_mean_and_an_outlier_is_counted_apart(tmp_path):
    offsets = np.random.default_rng(2).normal(0, 6, (2, 12))
    offsets[0, 0] = 100
    rows = [
        s.recorded(100 * side + n, 120 * n, s.flown(final(-500, right=offsets[side, n]), runway))
        for side, runway in enumerate(("09R", "14"))
        for n in range(12)
    ]
    survey = s.surveyed(pl.concat(rows), tmp_path, error=8)
    expected = np.sqrt((11 * offsets[0, 1:].var() + 12 * offsets[1].var()) / 21)
    for gate in survey.finals.gates:
        assert (gate.lateral_sd.mean, gate.lateral_sd.runs, gate.beyond) == (
            pytest.approx(expected, rel=0.01),
            23,
            1,
        )
    assert survey.finals.gates[1].speed.mean == pytest.approx(70, rel=0.001)
    assert flow(survey.stream("14")).mean == pytest.approx(1 / 120)


def test_doubles_and_striking_out(tmp_path):
    starts = [("09R", 0), ("14", 100), ("14", 1000), ("14", 1100)]
    rows = pl.concat(
        s.recorded(n, start, s.flown(GO_AROUND, runway)) for n, (runway, start) in enumerate(starts)
    )
    survey = s.surveyed(rows, tmp_path)
    assert [(a.flight.name, b.flight.name) for a, b in survey.doubles] == [("SYN0", "SYN1")]
    left = s.surveyed(rows, tmp_path, struck=[label(survey.movements[1]), "syn3"])
    assert ([m.flight.name for m in left.movements], left.doubles) == (["SYN0", "SYN2"], [])
    with pytest.raises(InputError, match=r"no movement at that time. Did you mean 'SYN1@"):
        s.surveyed(rows, tmp_path, struck=["SYN1@2024-03-09T19:00:00Z"])
