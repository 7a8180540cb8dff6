"""A log gives the same frequencies and heights however it is written."""

import datetime

import numpy as np
import polars as pl
import pytest

from dcpn.errors import InputError
from dcpn.units import FOOT
from models.logs import SYNTHETIC_LOG, MissedApproachLog, analyse_log
from models.logs.heights import fit_heights, up_to
from tests.tables.saving import WAYS, save

CAUSES = {"wind": ["Wind (gust)", "Wind shear"], "tower": ["Tower R/T down"], "meteo": ["Meteo info down"]}
HEADERS = [
    "Date|Time of go-around (UTC)|Landing runway|Reason for missed approach|Go-around height (metres)",
    "Fecha|Hora de la frustrada|Pista de aterrizaje|Causa|Altura de inicio (m)",
    "Date|Heure|Piste|Motif de la remise de gaz|Hauteur en mètres",
    "Datum|Uhrzeit|Landebahn|Grund|Höhe [m]",
]


def analysed(file, **keys):
    log = MissedApproachLog(file=file, landings=250_000, causes=CAUSES, **keys)
    return analyse_log(log, ("18C", "22"), dict.fromkeys(CAUSES, 0.4))


@pytest.mark.parametrize("seed", range(4))
def test_units_languages_date_systems_and_orders_give_the_same_findings(tmp_path, seed):
    clean = analysed(SYNTHETIC_LOG)
    events = clean.events.frame
    cells = [
        events["time"].dt.date(),
        events["time"].dt.time(),
        *events["runway", "reason"],
        events["height"].round(1),
    ]
    columns = {header: own.to_list() for header, own in zip(HEADERS[seed].split("|"), cells, strict=True)}
    found = analysed(save(tmp_path / "log", columns, np.random.default_rng(seed), WAYS[seed]))
    assert found.doubles["time", "cause"].equals(clean.doubles["time", "cause"])
    assert (found.doubles.height, found.causes, found.single) == (5, clean.causes, clean.single)
    for key in ("rayleigh_mean", "rayleigh_share", "resolution"):
        assert getattr(found.heights, key) == pytest.approx(getattr(clean.heights, key), rel=1e-3)
    assert (found.events.rows.read, found.events.rows.used) == (307, 307)


def test_a_double_s_cause_does_not_depend_on_the_order_of_its_rows(tmp_path):
    rows, causes = ["2024-03-31 08:15,18C,Wind shear", "2024-03-31 08:15,22,Tower R/T down"], set()
    for ordered in (rows, rows[::-1]):
        (tmp_path / "log.csv").write_text("\n".join(["time,runway,reason", *ordered]))
        causes.add(analysed(tmp_path / "log.csv").doubles["cause"].item())
    assert len(causes) == 1


@pytest.mark.parametrize("seed", range(3))
def test_rounding_heights_moves_the_fit_by_less_than_its_interval(seed):
    rng, top = np.random.default_rng(seed), 1200 * FOOT
    heights = np.where(rng.random(300) < 0.6, rng.rayleigh(240 * FOOT, 300), rng.uniform(0, top, 300))
    exact = fit_heights(heights, top)
    for step in (50 * FOOT, heights.std() / 2, heights.std()):
        fit = fit_heights(up_to(np.round(heights / step) * step, top), top)
        assert (fit.count, fit.resolution) == (300, pytest.approx(step))
        assert exact.mean_interval[0] < fit.rayleigh_mean < exact.mean_interval[1]
        assert exact.share_interval[0] < fit.rayleigh_share < exact.share_interval[1]


def test_heights_left_out_or_poorly_fitted_are_a_caveat(tmp_path):
    assert analysed(SYNTHETIC_LOG).caveats == []
    assert "are left out" in analysed(SYNTHETIC_LOG, highest_initiation="600 ft").caveats[0]
    times = [datetime.datetime(2024, 1, 1, 8) + datetime.timedelta(days=day) for day in range(200)]
    log = pl.DataFrame({"time": times, "height": [100, 110, 990, 1000] * 50})
    log.with_columns(runway=22, reason=pl.lit("Gear")).write_csv(tmp_path / "log.csv")
    assert "does not describe" in analysed(tmp_path / "log.csv").caveats[0]


def test_times_on_one_stand_in_date_are_asked_about_if_a_column_may_have_the_true_ones(tmp_path):
    events = analysed(SYNTHETIC_LOG).events.frame
    log = events.select(
        "runway", "reason", Päivä=pl.col("time").dt.date(), time=pl.col("time").dt.strftime("1970-01-01 %T")
    )
    log.write_csv(tmp_path / "log.csv")
    with pytest.raises(InputError, match=r"every row falls on 1970-01-01.*columns\.date"):
        analysed(tmp_path / "log.csv")
    assert analysed(tmp_path / "log.csv", columns={"date": "Päivä"}).doubles.height == 5
