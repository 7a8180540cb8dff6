"""Synthetic traffic on three parallel routes and one that crosses them.

`python -m tests.enroute.synthetic` writes the data files of the shipped `synthetic-corridor` study.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from pyproj import Geod

from models.enroute import KIND

FOLDER = KIND.shipped["synthetic-corridor"].parent
LATITUDES = [-4.0, -2.0, 0.0, 2.0, 4.0]
WAYPOINTS = {
    **{
        f"{side}{n}": (lat, lon)
        for side, lon in [("WST", -20.0), ("MID", -19.5), ("EST", -18.5)]
        for n, lat in enumerate(LATITUDES, 1)
    },
    "XRS1": (0.3, -22.0),
    "XRS2": (1.9, -16.5),
}
ROUTES = {
    name: [fix for fix in WAYPOINTS if fix.startswith(side)]
    for name, side in [("Z1", "WST"), ("Z2", "MID"), ("Z3", "EST"), ("Z9", "XRS")]
}
TYPES = {"A332": 0.35, "B738": 0.2, "A320": 0.15, "B77W": 0.12, "B772": 0.1, "B789": 0.08}
START = np.datetime64("2025-03-10T00:00:00", "s")


@dataclass
class Flights:
    """Parallel arrays. `entry` is in seconds after START, and `speed` in knots."""

    route: np.ndarray
    reverse: np.ndarray
    level: np.ndarray
    entry: np.ndarray
    speed: np.ndarray
    type: np.ndarray


def along(route):
    """The distance of each waypoint from the first, in NM."""
    latitudes, longitudes = zip(*(WAYPOINTS[fix] for fix in ROUTES[route]), strict=True)
    return np.cumsum([0, *Geod(ellps="WGS84").line_lengths(longitudes, latitudes)]) / 1852


def poisson_flights(count, days, seed, speed_std=15.0):
    """Flights at random times, in any direction on any level."""
    rng = np.random.default_rng(seed)
    return Flights(
        rng.choice(4, count, p=[0.35, 0.3, 0.25, 0.1]),
        rng.random(count) < 0.5,
        rng.choice(np.arange(330, 391, 10), count),
        np.sort(rng.integers(0, days * 86400, count)),
        rng.normal(480, speed_std, count),
        rng.choice(len(TYPES), count, p=list(TYPES.values())),
    )


def passings(flights, resolution=1, first=0):
    """One row for every waypoint of every flight, in order of flight and time."""
    parts = []
    for index, (route, fixes) in enumerate(ROUTES.items()):
        own, distances = np.flatnonzero(flights.route == index), along(route)
        for fix, distance in zip(fixes, distances, strict=True):
            flown = np.where(flights.reverse[own], distances[-1] - distance, distance)
            seconds = (
                np.round((flights.entry[own] + 3600 * flown / flights.speed[own]) / resolution) * resolution
            )
            columns = {"flight": own + first, "seconds": seconds.astype(int), "level": flights.level[own]}
            columns |= {
                "reverse": flights.reverse[own],
                "type": pl.Series(list(TYPES)).gather(flights.type[own]),
            }
            parts.append(pl.DataFrame(columns).with_columns(route=pl.lit(route), waypoint=pl.lit(fix)))
    moment = pl.from_epoch(pl.col("seconds") + START.astype(int))
    return (
        pl.concat(parts)
        .sort("flight", "seconds")
        .with_columns(
            callsign=pl.format("SYN{}", pl.col("flight") + 1),
            date=moment.dt.strftime("%Y-%m-%d"),
            time=moment.dt.strftime("%H:%M" if resolution == 60 else "%H:%M:%S"),
        )
    )


def per_passing(rows):
    return rows.select("date", "callsign", "type", "waypoint", "time", "level")


def per_flight(rows):
    ends = [
        getattr(pl.col(column), end)().alias(f"{side} {name}")
        for side, end in [("entry", "first"), ("exit", "last")]
        for column, name in [("waypoint", "fix"), ("time", "time"), ("level", "level")]
    ]
    shared = pl.col("date", "callsign", "type", "route").first()
    return rows.group_by("flight", maintain_order=True).agg(shared, *ends).drop("flight")


def write_shipped(folder: Path):
    rng, count, days = np.random.default_rng(2025), 900, 14
    flights = poisson_flights(count, days, seed=2025)
    hours = np.where(flights.reverse, rng.normal(15, 4, count), rng.normal(1, 4, count)) % 24
    flights.entry = np.sort(rng.integers(0, days, count)) * 86400 + (hours * 3600).astype(int)
    # Z3 is northbound on every level. On the others, odd levels go north or east.
    flights.reverse &= flights.route != 2
    odd = flights.level % 20 == 10
    flights.level += 10 * ((flights.route != 2) & (odd == flights.reverse))
    order = np.argsort(flights.entry, kind="stable")
    flights = Flights(*(column[order] for column in vars(flights).values()))
    table = per_flight(passings(flights, 60)).with_columns(
        pl.col("entry level", "exit level").cast(pl.String)
    )
    rows = table.to_dicts()
    # One of each fault that real samples have.
    rows[40]["exit time"] = "N/K"
    rows[120]["exit time"] = rows[120]["entry time"]
    rows[200]["exit level"] = "-"
    rows[310]["type"] = rows[311]["type"] = "ZZZZ"
    rows[450]["exit fix"] = "DCT01"
    rows[600]["entry level"] = rows[600]["exit level"] = "430"
    rows.insert(701, rows[700])
    pl.DataFrame(rows).write_csv(folder / "traffic.csv")
    positions = [(name, *position) for name, position in WAYPOINTS.items()]
    pl.DataFrame(positions, ["waypoint", "latitude", "longitude"], orient="row").write_csv(
        folder / "waypoints.csv"
    )
    deviations = np.where(rng.random(2000) < 0.04, rng.laplace(0, 2.5, 2000), rng.normal(0, 0.2, 2000))
    pl.DataFrame({"deviation (NM)": deviations}).write_csv(
        folder / "lateral-deviations.csv", float_precision=2
    )


if __name__ == "__main__":
    write_shipped(FOLDER)
