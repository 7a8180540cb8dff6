"""Synthetic tracks at a made-up airport, the faults of real ones, and each format's way of writing them."""

import gzip
import json
import math

import numpy as np
import polars as pl
import pyproj

from dcpn.studies import TrackFiles
from models.tracks.survey import survey_tracks

FOOT, MILE, GLIDE = 0.3048, 1852.0, math.tan(math.radians(3))
START = 1_710_000_000
ELEVATION = 1650.0
LENGTH = 3000.0
# Two close parallels, and a runway that crosses both: each threshold's metres east and north, and its track.
RUNWAYS = {"09L": (0, 230, 90), "09R": (0, 0, 90), "14": (500, 1400, 140)}
_OPPOSITE = {"09L": "27R", "09R": "27L", "14": "32"}
_EARTH = pyproj.Geod(ellps="WGS84")


def geographic(east, north, origin=(-33.5, -70.2)):
    """Return latitudes and longitudes."""
    east, north = np.atleast_1d(east).astype(float), np.atleast_1d(north).astype(float)
    start = np.full(len(east), origin[1]), np.full(len(east), origin[0])
    return _EARTH.fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))[1::-1]


def placed(runway, along, right):
    east, north, track = RUNWAYS[runway]
    sine, cosine = math.sin(math.radians(track)), math.cos(math.radians(track))
    return east + along * sine + right * cosine, north + along * cosine - right * sine


def write_runways(folder, error=0.0):
    """`error` puts each far end so many metres to the right."""
    rows = []
    for name, opposite in _OPPOSITE.items():
        row = {"airport_ident": "XSYN", "closed": 0}
        for side, ident, end in (("le", name, (0, 0)), ("he", opposite, (LENGTH, error))):
            latitude, longitude = geographic(*placed(name, *end))
            row |= {f"{side}_ident": ident, f"{side}_elevation_ft": round(ELEVATION / FOOT)}
            row |= {f"{side}_latitude_deg": latitude[0], f"{side}_longitude_deg": longitude[0]}
            row |= {f"{side}_displaced_threshold_ft": 0}
        rows.append(row)
    pl.DataFrame(rows).write_csv(folder / "runways.csv")
    return folder / "runways.csv"


# A path is a list of corners: metres past the threshold, right of the centreline and up, and the speed there.
def final(until=0.0, start=-12e3, right=0.0):
    return [(along, right, 15 - along * GLIDE, 70) for along in (start, until)]


ROLL_OUT = [(290, 0, 0, 68), (2000, 0, 0, 12), (2100, 100, 0, 8), (2100, 600, 0, 8)]
TAKE_OFF = [(0, -500, 0, 8), (0, 0, 0, 5), (1700, 0, 0, 80), (9000, 0, 1000, 110), (20e3, 3e3, 2000, 130)]
CIRCUIT = [(6000, 0, 600, 85), (8000, -4000, 700, 95), (-14e3, -4000, 700, 95), (-14e3, -500, 700, 80)]
LANDING = [*final(), *ROLL_OUT]
GO_AROUND = [*final(-1500), (2000, 0, 600, 80), (15e3, 0, 620, 95)]


def flown(path, runway="09R"):
    """Return the seconds, the metres east and north, and the height, each second."""
    along, right, up, speed = np.array(path, float).T
    steps = np.hypot(np.diff(along), np.diff(right))
    corners = np.append(0, np.cumsum(2 * steps / (speed[1:] + speed[:-1])))
    time = np.arange(0, corners[-1])
    speeds = np.interp(time, corners, speed)
    distance = np.append(0, np.cumsum((speeds[1:] + speeds[:-1]) / 2))
    along, right, up = (np.interp(distance, np.append(0, np.cumsum(steps)), v) for v in (along, right, up))
    return time, *placed(runway, along, right), up


def recorded(number, start, track, kind="A320"):
    """Return one flight in `traffic`'s columns. `track` is as `flown` gives it."""
    time, east, north, up = track
    latitude, longitude = geographic(east, north)
    columns = {
        "timestamp": START + start + time,
        "icao24": f"{0xE80000 + number:06x}",
        "callsign": f"SYN{number}",
    }
    columns |= {"latitude": latitude, "longitude": longitude, "altitude": (ELEVATION + up) / FOOT}
    return pl.DataFrame(columns | {"onground": up <= 0, "typecode": kind})


def spoilt(rows, seed, interval=1, pressure=-400):
    """Thin the rows, and give them the faults of real tracks."""
    random, flights = np.random.default_rng(seed), []
    for _, flight in rows.group_by("icao24", maintain_order=True):
        flight = flight.gather_every(interval, int(random.integers(interval)))
        count = flight.height
        altitude = np.round((flight["altitude"].to_numpy() + pressure) / 25) * 25
        altitude[random.random(count) < 0.01] += 12_000
        # After touchdown the altitude jumps, and stays there.
        ground = flight["onground"].to_numpy()
        altitude[np.cumsum(ground & (np.cumsum(~ground) > 0)) * ground > 3] += 30_000
        altitude[random.random(count) < 0.2] = np.nan
        fresh = np.maximum.accumulate(np.arange(count) * (random.random(count) > 0.1))
        latitude, longitude = (
            np.round(flight[name].to_numpy(), 5)[fresh] for name in ("latitude", "longitude")
        )
        latitude[random.random(count) < 0.003] += 0.15
        altitudes = pl.Series(altitude, nan_to_null=True)
        flights.append(flight.with_columns(altitude=altitudes, latitude=latitude, longitude=longitude))
    return pl.concat(flights).sort("timestamp", maintain_order=True)


def as_traffic(rows):
    return rows.with_columns(pl.from_epoch(pl.col("timestamp").cast(pl.Int64)).dt.replace_time_zone("UTC"))


def as_opensky(rows):
    return rows.select(
        time=pl.col("timestamp").cast(pl.Int64),
        icao24="icao24",
        lat="latitude",
        lon="longitude",
        callsign=pl.col("callsign").str.pad_end(8),
        onground="onground",
        baroaltitude=pl.when(~pl.col("onground")).then(pl.col("altitude") * FOOT),
        geoaltitude=pl.col("altitude") * FOOT + 150,
    )


def write_flightradar(rows, folder):
    folder.mkdir()
    for (address,), flight in rows.group_by("icao24"):
        flight.select(
            Timestamp=pl.col("timestamp").cast(pl.Int64),
            UTC=pl.from_epoch(pl.col("timestamp").cast(pl.Int64)).dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
            Callsign=pl.when(pl.int_range(pl.len()) > 2).then("callsign"),
            Position=pl.format("{},{}", "latitude", "longitude"),
            Altitude=pl.when("onground").then(0).otherwise("altitude"),
        ).write_csv(folder / f"{address}.csv")
    return folder


def write_readsb(rows, folder):
    folder.mkdir()
    for (address,), flight in rows.group_by("icao24"):
        trace = [
            [
                *(row["timestamp"] - START, row["latitude"], row["longitude"]),
                *("ground" if row["onground"] else row["altitude"], None, None, 0, None),
                None if index % 4 else {"flight": f"{row['callsign']:8}"},
            ]
            for index, row in enumerate(flight.to_dicts())
        ]
        document = {"icao": address, "t": flight["typecode"][0], "timestamp": START, "trace": trace}
        (folder / f"trace_full_{address}.json").write_bytes(gzip.compress(json.dumps(document).encode()))
    return folder


def surveyed(rows, folder, error=0.0, **options):
    """Survey a table of rows, or a file or folder."""
    if isinstance(rows, pl.DataFrame):
        rows.write_parquet(folder / "tracks.parquet")
        rows = folder / "tracks.parquet"
    return survey_tracks(TrackFiles([rows], **options), write_runways(folder, error), "XSYN")


def seen(survey):
    return sorted((m.flight.name, m.runway.name, m.kind) for m in survey.movements)
