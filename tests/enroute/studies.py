"""Small studies on the synthetic network, for the tests and the benchmark."""

import json
import shutil

import pytest

from dcpn.studies import assess
from tests.enroute import synthetic

_STUDY = """
format = 1
kind = "enroute"
title = "Test"
year = 2025
traffic_growth = 0.05
same_track_overlap = 0.059
navigation = {{ rnp = "4 NM" }}
height_keeping = {{ same_level_overlap = 0.4208, adjacent_level_overlap = 9.6473e-13 }}
sample = {{ file = "{file}", waypoints.file = "waypoints.csv", aircraft.file = "aircraft.csv" }}
locations = [{{ name = "Middle", waypoints = {fixes}, gross_errors = 0 }}]
"""


def write_study(folder, file="traffic.csv", routes=synthetic.ROUTES, fixes=("WST3", "MID3", "EST3")):
    for name in ("waypoints.csv", "aircraft.csv"):
        if not (folder / name).exists():
            shutil.copy(synthetic.FOLDER / name, folder)
    text = _STUDY.format(file=file, fixes=json.dumps(fixes))
    for name, line in routes.items():
        text += f'[[routes]]\nname = "{name}"\nwaypoints = {json.dumps(line)}\n' + "crossing = true\n" * (
            name == "Z9"
        )
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def assess_sample(folder, sample, overrides=None, **study):
    """Assess a sample that is given as a Polars frame or as the text of a CSV file."""
    (folder / "traffic.csv").write_text(
        sample if isinstance(sample, str) else sample.write_csv(), encoding="utf-8"
    )
    return assess(write_study(folder, **study), overrides)


def rows(assessment, *names):
    return [row for name in names if name in assessment.tables for row in assessment.tables[name].rows]


def results(assessment):
    """Everything that must not depend on how the sample was written down."""
    occupancies = ("lateral_occupancy", "vertical_occupancy", "crossing_occupancy")
    return rows(
        assessment, "risk", "locations", "traffic_by_day", "traffic_by_hour", "traffic_by_level", *occupancies
    )


def approximately(table):
    return [
        {
            key: pytest.approx(cell, rel=1e-9, abs=0) if isinstance(cell, float) else cell
            for key, cell in row.items()
        }
        for row in table
    ]
