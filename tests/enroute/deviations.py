"""A study of observed lateral deviations, for the tests and the benchmark of rounding."""

import numpy as np

from dcpn.studies import assess

STUDY = """
format = 1
kind = "enroute"
title = "Test"
year = 2025
traffic_growth = 0
height_keeping = { same_level_overlap = 0.4 }
navigation.observed.file = "deviations.csv"
routes = [{ name = "A", offset = "0 NM" }, { name = "B", offset = "30 NM" }]

[[locations]]
name = "Here"
size = { length = "60 m", wingspan = "55 m", height = "16 m" }
speed = "480 kt"
lateral_speed_difference = "20 kt"
flights = 10000
lateral = [{ routes = ["A", "B"], same = 400 }]
"""


def draw(seed, core=0.3, count=2000):
    """Deviations in NM: a Gaussian core, and 3% in a double exponential tail."""
    rng = np.random.default_rng(seed)
    return np.where(rng.random(count) < 0.03, rng.laplace(0, 4, count), rng.normal(0, core, count))


def run(folder, deviations, overrides=None):
    (folder / "deviations.csv").write_text("\n".join(["deviation (NM)", *map(str, deviations)]))
    (folder / "study.toml").write_text(STUDY)
    return assess(folder / "study.toml", overrides)


def band(assessment):
    row = assessment.tables["uncertainty"].rows[0]
    return row["lower"], row["model_risk"], row["upper"]
