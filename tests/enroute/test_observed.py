"""Observed deviations: rounded, in other units, incomplete, or unlike every family."""

import numpy as np
import pytest

from tests.enroute.deviations import band, draw, run
from tests.tables.saving import WAYS, save


@pytest.mark.parametrize(("seed", "core"), [(0, 0.3), (1, 0.03), (2, 1.0)])
def test_rounding_moves_the_risk_by_less_than_its_interval(tmp_path, seed, core):
    exact = draw(seed, core)
    lower, _, upper = band(run(tmp_path, exact))
    for step in (0.1, exact.std() / 2, exact.std()):
        found = run(tmp_path, np.round(exact / step) * step)
        assert lower < band(found)[1] < upper
        assert f"steps of {step:.3g} NM" in " ".join(found.rests_on)


def test_units_languages_and_orders_give_the_same_risk(tmp_path):
    rng, miles = np.random.default_rng(3), draw(3, count=600).round(1)
    risk = band(run(tmp_path, miles))[1]
    spellings = [
        ("Desviación lateral (km)", (miles * 1.852).round(2)),
        ("Écart latéral en mètres", (miles * 1852).round()),
        ("seitliche Abweichung [ft]", miles * 1852 / 0.3048),
        ("XTE", np.array([f"{value} NM" for value in miles])),
    ]
    for way, (header, cells) in zip(WAYS, spellings, strict=True):
        file = save(tmp_path / "other", {header: cells.tolist(), "id": list(range(600))}, rng, way)
        found = run(tmp_path, miles, {"navigation.observed.file": str(file)})
        assert band(found)[1] == pytest.approx(risk, rel=0.01, abs=0)


def test_unknown_deviations_are_counted_and_can_change_the_verdict(tmp_path):
    known = draw(4).round(2)
    target = {"targets.lateral": 1.5 * band(run(tmp_path, known))[1]}
    found = run(tmp_path, [*known, *["N/K"] * 20], target)
    assert [found.tables["rows_read"].rows[0][key] for key in ("read", "used", "left_out")] == [
        2020,
        2000,
        20,
    ]
    assert "rows left out could change this verdict" in found.verdict[0]
    assert "left out" not in run(tmp_path, known, target).verdict[0]


def test_a_fit_that_does_not_describe_the_deviations_shows_nothing(tmp_path):
    verdict = run(tmp_path, draw(5), {"navigation.observed.family": "N"}).verdict[0]
    assert "is not shown to meet" in verdict
    assert "The N fit does not describe the deviations" in verdict
    assert "does not describe" not in run(tmp_path, draw(5)).verdict[0]


def test_a_family_that_fits_as_well_and_disagrees_is_named_and_in_the_band(tmp_path):
    found = run(tmp_path, draw(6, count=500), {"navigation.observed.family": "NN"})
    risks = {row["family"]: row["lateral"] for row in found.tables["fits"].rows}
    assert band(found)[2] >= risks["NDE"] > 2 * risks["NN"]
    options = {"navigation.observed.family": "NN", "targets.lateral": 1.5 * risks["NN"]}
    assert "choice of fit could change this verdict" in run(tmp_path, draw(6, count=500), options).verdict[0]


def test_the_middles_of_classes_are_fitted_as_those_classes(tmp_path):
    exact = draw(7)
    lower, _, upper = band(run(tmp_path, exact))
    found = run(tmp_path, (np.floor(exact / 0.5) + 0.5) * 0.5)
    assert lower < band(found)[1] < upper
    assert "steps of 0.5 NM" in " ".join(found.rests_on)
    assert "does not describe" not in found.verdict[0]


def test_a_histogram_and_sides_give_the_same_risk(tmp_path):
    miles = draw(8).round(1)
    risk, (sizes, counts) = band(run(tmp_path, miles))[1], np.unique(miles, return_counts=True)
    sided = [f"{abs(value)}{'LR'[int(value > 0)]}" for value in miles]
    # Beside sizes that repeat, a count is of something else.
    for columns in ({"xte (NM)": sizes, "count": counts}, {"xte (NM)": sided, "count": range(2000)}):
        file = save(tmp_path / "other", columns, np.random.default_rng(8), "csv")
        assert band(run(tmp_path, miles, {"navigation.observed.file": str(file)}))[1] == pytest.approx(
            risk, abs=0, rel=1e-6
        )


def test_a_tie_that_rounding_tips_goes_to_the_wider_tail_and_the_band_holds_both(tmp_path):
    exact = draw(19, core=1.0)
    step = exact.std() / 2
    found = run(tmp_path, np.round(exact / step) * step)
    thin, wide = found.tables["fits"].rows[:2]
    assert [(fit["family"], fit["used"]) for fit in (thin, wide)] == [("NN", False), ("NDE", True)]
    assert band(found)[0] < thin["lateral"] < wide["lateral"] / 10
