"""Small variants of the shipped study."""

import math
import tomllib

from dcpn.studies import assess, load
from models.converging.model.operation import Operation

BARE = {"uncertain": [], "alternatives": []}
STRAIGHT = BARE | {
    "a.paths": {"straight": {}},
    "b.paths": {"straight": {}},
    "causes": {"wind": {"count": 3.5, "initiation": "rayleigh", "instruction_failure": 1}},
    "scenarios": [{"name": "0", "a": "straight", "b": "straight"}],
}


def study(overrides=None, name="schiphol"):
    return load(name, overrides).inputs


def operation(overrides=None, name="schiphol"):
    return Operation.of(study(overrides, name))


def rows(assessment, table):
    return assessment.tables[table].rows


def cell(assessment, a="straight", b="straight", initiation="rayleigh"):
    found = rows(assessment, "conditional_risk")
    return next(
        row for row in found if (row["path_a"], row["path_b"], row["initiation"]) == (a, b, initiation)
    )


def straight_risk(overrides=None, **options):
    return cell(assess("schiphol", STRAIGHT | (overrides or {}), **options))


def gap(first, second):
    """The difference of two rows' values, in standard errors."""
    return abs(first["value"] - second["value"]) / math.hypot(first["stderr"], second["stderr"])


def placed(rotation=0.0, mirrored=False):
    """Overrides that put Schiphol's runways in local metres, turned by degrees and perhaps mirrored."""
    document = tomllib.loads(load("schiphol").source.text)
    sense, turn = -1 if mirrored else 1, math.radians(rotation)
    overrides = {}
    for side, (east, north, track) in {"a": (0, 0, 183.0), "b": (4295, -1934, 221.35)}.items():
        kept = {key: value for key, value in document[side].items() if key not in ("threshold", "origins")}
        kept["paths"] = {
            name: {k: v for k, v in path.items() if k != "origins"} for name, path in kept["paths"].items()
        }
        overrides[side] = kept | {
            "east": f"{sense * east * math.cos(turn) + north * math.sin(turn)} m",
            "north": f"{north * math.cos(turn) - sense * east * math.sin(turn)} m",
            "track": f"{(sense * track + rotation) % 360} deg",
        }
    return overrides
