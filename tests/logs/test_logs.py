"""The analysis of a missed-approach log."""

import csv
import datetime
import itertools
import math
import random

import networkx
import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas
from scipy import stats

from dcpn.errors import InputError
from dcpn.studies import Figure, Table
from dcpn.units import FOOT
from models.logs import SYNTHETIC_LOG, Frequency, MissedApproachLog, analyse_log
from models.logs.heights import fit_heights
from models.logs.reasons import PUBLISHED, PUBLISHED_GROUPS
from models.logs.synthetic import synthetic_log

CAUSES = {
    "wind": ["Wind (gust)", "Wind shear"],
    "tower": ["Tower R/T down"],
    "meteo": ["Meteo info down"],
    "alert": [],
}
START = datetime.datetime(2024, 2, 28, 23, 50)


def analysed(file, landings=250_000, exposures=None, **keys):
    log = MissedApproachLog(file=file, landings=landings, **{"causes": CAUSES, **keys})
    return analyse_log(log, ("18C", "22"), exposures or dict.fromkeys(log.causes, 0.4), flow=30 / 3600)


def written(tmp_path, events, header=("time", "runway", "reason")):
    with open(tmp_path / "log.csv", "w", newline="") as file:
        rows = ((START + datetime.timedelta(seconds=seconds), *rest) for seconds, *rest in events)
        csv.writer(file).writerows([header, *rows])
    return tmp_path / "log.csv"


def tables(found):
    return {item.name: item.rows for item in found.section.items if isinstance(item, Table)}


def test_the_shipped_log_is_what_its_generator_writes():
    assert SYNTHETIC_LOG.read_text() == synthetic_log()


def test_the_planted_doubles_come_back_across_midnight_too():
    found = analysed(SYNTHETIC_LOG)
    assert [
        (str(time), *rest) for time, *rest in found.doubles["time", "seconds", "aircraft", "cause"].rows()
    ] == [
        ("2023-02-17 14:05:00", 140, 3, "wind"),
        ("2023-06-30 23:59:10", 85, 2, "tower"),
        ("2023-11-02 08:41:00", 75, 2, "wind"),
        ("2024-04-19 17:22:00", 110, 2, "coincidence"),
        ("2024-09-25 06:48:00", 40, 2, "meteo"),
    ]
    assert [str(time.date()) for time in found.successive["time"]] == [
        "2023-03-21",
        "2023-12-31",
        "2024-07-14",
    ]
    assert found.warnings == []
    groups = [row for row in tables(found)["log_reasons"] if row["reason"] is None]
    assert sum(row["count"] for row in groups) == found.single.count == 307


@pytest.mark.parametrize("seed", range(12))
def test_pairing_equals_a_comparison_of_all_pairs(tmp_path, seed):
    rng = random.Random(seed)
    events = [(30 * rng.randrange(250), rng.choice(["18C", "22", "27", "06"]), "TCAS") for _ in range(60)]
    found = analysed(written(tmp_path, events), converging=[["18C", "22"], [27, "18c"]])
    graph = networkx.Graph(
        (a, b)
        for (a, first), (b, second) in itertools.combinations(enumerate(events, 2), 2)
        if abs(first[0] - second[0]) <= 240 and {first[1], second[1]} in ({"18C", "22"}, {"18C", "27"})
    )
    doubles = set(map(frozenset, networkx.connected_components(graph)))
    assert set(map(frozenset, found.doubles["lines"].to_list())) == doubles
    ordered = sorted((runway, time, line) for line, (time, runway, _) in enumerate(events, 2))
    assert set(found.successive["first", "second"].rows()) == {
        (a[2], b[2])
        for a, b in itertools.pairwise(ordered)
        if a[0] == b[0] and b[1] - a[1] <= 240 and not any({a[2], b[2]} <= double for double in doubles)
    }


def test_the_paper_s_counts_give_its_table_3(tmp_path):
    planted = [
        ["Tower R/T down"] * 2,
        ["Wind (gust)"] * 3,
        ["Wind (gust)"] * 2,
        ["Meteo info down"] * 3,
        ["Wind (gust)", "Landing runway occupied by aircraft"],
        ["Flap problems", "TCAS"],
    ]
    events = [
        (3600 * hour + 50 * turn, ("18C", "22")[turn % 2], reason, "Mixed" * (hour == 4))
        for hour, reasons in enumerate(planted)
        for turn, reason in enumerate(reasons)
    ]
    events += [(3600 * hour, "22", "Unknown", "") for hour in range(10, 10 + 1239 - len(events))]
    file = written(tmp_path, events, ("time", "runway", "reason", "Common cause"))
    exposures = dict.fromkeys(CAUSES, 0.4) | {"mixed": 0.4 * 0.025}
    found = analysed(file, 10**6, exposures, causes=CAUSES | {"mixed": []})
    rates = {cause: frequency.rate for cause, frequency in found.causes.items()}
    assert rates == pytest.approx(
        {"tower": 1e-5, "wind": 1.75e-5, "meteo": 1.25e-5, "alert": 0.5e-5, "mixed": 4e-4}
    )
    assert (found.single.rate, found.coincidence.rate) == pytest.approx((1.24e-3, 1.24e-3**2))


def test_table_2_adds_up():
    assert sum(PUBLISHED_GROUPS.values()) == pytest.approx(100)
    for group, reasons in PUBLISHED.items():
        assert sum(reasons.values()) == pytest.approx(PUBLISHED_GROUPS[group], abs=0.11)


def test_a_zero_count_is_not_zero_risk():
    frequency = Frequency.from_count(0, 1000)
    assert (frequency.lower, frequency.upper) == pytest.approx(
        (-math.log(0.975) / 1000, -math.log(0.025) / 1000)
    )
    lognormal = stats.lognorm(math.log(frequency.factor) / 2, scale=frequency.bias * frequency.rate)
    assert (lognormal.mean(), lognormal.std()) == pytest.approx((1e-3, 1e-3))


def test_independent_traffic_gives_the_expected_coincidences(tmp_path):
    rng = np.random.default_rng(1)
    slots = 200_000  # on each runway, 120 s apart and out of step with the other
    events = [
        (int(120 * slot + shift), runway, "TCAS")
        for runway, shift in (("18C", 0), ("22", 37))
        for slot in np.flatnonzero(rng.random(slots) < 0.01)
    ]
    found = analysed(written(tmp_path, events), 2 * slots, dict.fromkeys(CAUSES, 1.0))
    assert abs(found.doubles.height - found.expected_coincidences) < 4 * math.sqrt(
        found.expected_coincidences
    )


def test_doubles_without_a_cause_are_questioned(tmp_path):
    events = [
        (86_400 * day + shift, runway, "Visibility")
        for day in range(3)
        for shift, runway in ((0, "18C"), (9, "22"))
    ]
    warnings = " ".join(analysed(written(tmp_path, [*events, (0, "18C", "Drone")])).warnings)
    for part in (
        "3 of its doubles have no common cause",
        "begin on line 4, 6",
        "'Drone'",
        "return on line 8",
    ):
        assert part in warnings


@pytest.mark.parametrize(
    ("events", "keys", "message"),
    [
        ([(0, "22", "x"), (9, "18C/22", "x")], {}, "line 3, column 'runway': '18C/22' is not a runway"),
        ([(0, "", "x")], {}, "line 2, column 'runway': the cell is empty"),
        ([(0, "19R", "x")], {}, "no missed approach on runway 18C or 22"),
        ([(0, "22", "x"), (9, "22", "x")], {"landings": 1}, "2 missed approaches in 1 landings"),
        ([(0, "22", "x")], {"landings": 3}, "too few pairs"),
        ([(600 + 86_400 * day, "22", "x") for day in range(5)], {}, "every time is midnight"),
        ([], {"exposures": {"wnd": 0.4}}, "'wind', which is not a common cause"),
        ([], {"exposures": dict.fromkeys([*CAUSES, "fog"], 0.4)}, "point to 'fog'"),
    ],
)
def test_bad_logs_are_refused(tmp_path, events, keys, message):
    with pytest.raises(InputError, match=message):
        analysed(written(tmp_path, events), **keys)


def test_a_log_without_rows_still_bounds_the_rates(tmp_path):
    found = analysed(written(tmp_path, []))
    assert (found.single.rate, found.heights, tables(found)["log_summary"][0]["doubles"]) == (4e-6, None, 0)


def test_a_spreadsheet_s_copy_gives_the_same_tables(tmp_path):
    _, _, *rows = csv.reader(SYNTHETIC_LOG.read_text().splitlines())
    with open(tmp_path / SYNTHETIC_LOG.name, "w", encoding="cp1252", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerows([["Übersicht"], ["DATUM", "Uhrzeit (UTC)", "Piste", "Grund", "Höhe"]])
        for stamp, runway, reason, height in rows:
            time = datetime.datetime.fromisoformat(stamp)
            height = f"{int(height):,}".replace(",", ".") + ",0" if height else "-"
            writer.writerow([f"{time:%d.%m.%y}", time.time(), "RWY " + runway.lower(), reason, height])
        writer.writerow(["Summe", "", "", len(rows), ""])
    assert tables(analysed(tmp_path / SYNTHETIC_LOG.name)) == tables(analysed(SYNTHETIC_LOG))


def drawn_heights(rng, count, step):
    feet = np.where(
        rng.random(count) < 0.6,
        rng.rayleigh(300 * math.sqrt(2 / math.pi), count),
        rng.uniform(0, 1200, count),
    )
    return step * np.round(feet / step) * FOOT


@pytest.mark.parametrize("step", [1e-6, 10, 100])
def test_the_fit_recovers_known_heights_however_they_are_rounded(step):
    fit = fit_heights(drawn_heights(np.random.default_rng(3), 50_000, step))
    # A 95% interval is four standard errors wide.
    assert abs(fit.rayleigh_share - 0.6) < np.ptp(fit.share_interval) < 0.03
    assert abs(fit.rayleigh_mean - 300 * FOOT) < np.ptp(fit.mean_interval) < 10 * FOOT
    assert fit.uniform_top == pytest.approx(1200 * FOOT, rel=1e-3)
    assert fit.fits


def test_heights_of_another_shape_do_not_fit():
    assert not fit_heights(np.random.default_rng(4).normal(250, 20, 300)).fits
    assert fit_heights(np.arange(19.0)) is None


def test_the_histogram_and_the_fitted_curve_both_hold_all_heights():
    canvases = {}
    for item in analysed(SYNTHETIC_LOG).section.items:
        if isinstance(item, Figure):
            item.draw(canvases.setdefault(item.name, Canvas()))
    (axes,) = canvases["log_histogram"].axes
    bars, edges, _ = axes.patches[0].get_data()
    feet, curve = axes.lines[0].get_data()
    assert (bars @ np.diff(edges) / 100, np.trapezoid(curve, feet) / 100) == pytest.approx(
        (100, 100), rel=0.005
    )
