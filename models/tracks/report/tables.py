"""The tables of a survey. A figure `x` has its 95% interval in `x_lower` and `x_upper`."""

from __future__ import annotations

import math

from dcpn.estimation.results import Estimate
from dcpn.studies import Cell, Column, Table
from dcpn.units import FOOT, HOUR, KNOT, NAUTICAL_MILE

from .. import intervals
from ..go_arounds import GoAround
from ..movements import DEPARTURE, GO_AROUND, LANDING
from ..spreads import spreads
from ..survey import DOUBLE, IN_USE, SLOW_CLIMB, Survey, fleet, flow, label, utc

_DEGREE = math.radians(1)
_COUNT = Column("count", "Count", format=",d")


def _cells(name: str, estimate: Estimate | None, unit: float = 1.0) -> dict[str, Cell]:
    values = (estimate.mean, *estimate.interval) if estimate else (None, None, None)
    keys = (name, f"{name}_lower", f"{name}_upper")
    return {
        key: None if value is None else float(value) / unit for key, value in zip(keys, values, strict=True)
    }


def _columns(name: str, title: str, unit: str = "", spec: str = ".3g") -> list[Column]:
    ends = [Column(f"{name}_lower", "95% from", format=spec), Column(f"{name}_upper", "to", format=spec)]
    return [Column(name, title, unit, spec), *ends]


def _text(*keys: str) -> list[Column]:
    return [Column(key, key.capitalize()) for key in keys]


def _known(value: float | None, unit: float = 1.0) -> float | None:
    return value / unit if value is not None and math.isfinite(value) else None


def movements(survey: Survey) -> Table:
    rows = [
        {
            "flight": movement.flight.name,
            "runway": movement.runway.name,
            "kind": movement.kind,
            "time": utc(movement.time),
            "aircraft": movement.flight.aircraft,
            "type": movement.flight.type or None,
            "note": movement.note or None,
        }
        for movement in survey.movements
    ]
    note = "The time is that at the threshold, at a go-around's lowest point, or halfway along a take-off's runway."
    columns = _text("flight", "runway", "kind", "time", "type", "note")
    return Table("movements", "Movements", columns, rows, note, printed=False)


def counts(survey: Survey) -> Table:
    kinds = {"landings": LANDING, "go_arounds": GO_AROUND, "departures": DEPARTURE}
    rows: list[dict[str, Cell]] = []
    for name in sorted({movement.runway.name for movement in survey.movements}):
        own = [movement.kind for movement in survey.movements if movement.runway.name == name]
        rows.append({"runway": name, **{key: own.count(kind) for key, kind in kinds.items()}})
    columns = [Column(key, f"{kind.capitalize()}s", format=",d") for key, kind in kinds.items()]
    return Table("runways", "Movements by runway", [*_text("runway"), *columns], rows)


def flows(survey: Survey) -> Table:
    rows: list[dict[str, Cell]] = []
    for name in sorted(runway.name for runway in survey.airport.runways):
        for title, departures in (("approaches", False), ("departures", True)):
            if rate := flow(stream := survey.stream(name, departures)):
                hours = rate.runs / rate.mean / HOUR
                about = {"runway": name, "stream": title, "count": len(stream), "hours": hours}
                rows.append(about | _cells("flow", rate, 1 / HOUR))
    columns = [
        *_text("runway", "stream"),
        _COUNT,
        Column("hours", "In use", "h"),
        *_columns("flow", "Flow", "/h"),
    ]
    note = f"A runway is in use while its movements are at most {IN_USE / 60:.0f} minutes apart."
    return Table("flows", "Flows", columns, rows, note)


def fleets(survey: Survey) -> Table:
    rows = [
        {"type": code, "count": round(share.mean * share.runs)} | _cells("share", share)
        for code, share in fleet(survey.movements).items()
    ]
    unknown = sum(not movement.flight.type for movement in survey.movements)
    note = f"The files give no type for {unknown:,} of {len(survey.movements):,} movements." * bool(unknown)
    columns = [*_text("type"), _COUNT, *_columns("share", "Share")]
    return Table("fleet", "Fleet", columns, rows, note, printed=bool(rows))


def final_approach(survey: Survey) -> Table:
    rows = [
        {"distance_nm": gate.miles, **_cells("lateral_sd", gate.lateral_sd), "count": gate.lateral_sd.runs}
        | {"beyond": gate.beyond, "widest": gate.widest, **_cells("whole_sd", gate.whole_sd)}
        for gate in survey.finals.gates
    ]
    columns = [
        Column("distance_nm", "Distance", "NM"),
        *_columns("lateral_sd", "Lateral sd", "m"),
        _COUNT,
        Column("beyond", "Beyond", format=",d"),
        Column("whole_sd", "Sd with them", "m"),
        Column("widest", "Widest", "m"),
    ]
    note = (
        "The spread is about each runway's own mean. Flights beyond five standard deviations and 30 m, such "
        "as those still joining, are counted apart."
    )
    return Table("final_approach", "Lateral spread on final approach", columns, rows, note)


def final_profile(survey: Survey) -> Table:
    rows = [
        {"distance_nm": gate.miles, **_cells("speed_kt", gate.speed, KNOT)}
        | {"speed_count": gate.speed.runs if gate.speed else 0, **_cells("height", gate.height)}
        | {**_cells("height_sd", gate.height_sd), "height_count": gate.height.runs if gate.height else 0}
        for gate in survey.finals.gates
    ]
    columns = [
        Column("distance_nm", "Distance", "NM"),
        *_columns("speed_kt", "Mean ground speed", "kt", ".0f"),
        Column("speed_count", "Count", format=",d"),
        Column("height", "Mean height", "m", ".0f"),
        *_columns("height_sd", "Its sd", "m"),
        Column("height_count", "Count", format=",d"),
    ]
    return Table("final_profile", "Speed and height on final approach", columns, rows, printed=False)


def go_around_figures(survey: Survey) -> Table:
    found = survey.figures
    rows: list[dict[str, Cell]] = [
        {
            "name": name,
            "figure": title,
            "unit": unit,
            **_cells("value", estimate, size),
            "count": estimate.runs,
        }
        for name, title, unit, size in (
            ("rate", "Go-arounds", "per 1,000 approaches", 1e-3),
            ("doubles", "Doubles", "per 1,000 approaches", 1e-3),
            ("initiation_height", "Mean initiation height", "ft", FOOT),
            ("climb_rate", "Mean climb rate", "m/s", 1.0),
            ("climb_rate_sd", "Its standard deviation", "m/s", 1.0),
            ("slow_share", "Share of slow climbs", "%", 0.01),
            ("turn_height", "Median height of the turn", "ft", FOOT),
            ("bank", "Mean bank in the turn", "deg", _DEGREE),
            ("splay", "Splay of the lateral spread", "deg", _DEGREE),
        )
        if (estimate := getattr(found, name))
    ]
    note = (
        f"A double is a go-around within {DOUBLE / 60:.0f} minutes of one on another runway. A slow climb is "
        f"under {SLOW_CLIMB:.0%}, and is left out of the climb rate. Heights are above the runway."
    )
    columns = [*_text("figure"), *_columns("value", "Value"), *_text("unit"), _COUNT]
    return Table("go_around_figures", "Go-arounds, measured", columns, rows, note)


def departure_climb(survey: Survey) -> Table:
    climbs = survey.departure_climbs
    figures = {
        "Mean climb rate": intervals.mean(climbs),
        "Its standard deviation": intervals.deviation(climbs),
    }
    rows: list[dict[str, Cell]] = [
        {"figure": title, **_cells("value", found), "count": found.runs}
        for title, found in figures.items()
        if found
    ]
    columns = [*_text("figure"), *_columns("value", "Value", "m/s"), _COUNT]
    return Table("departure_climb", "Departures' climb from 200 ft to 2,000 ft", columns, rows, printed=False)


def go_around_spread(survey: Survey) -> Table:
    rows: list[dict[str, Cell]] = [
        {
            "path": spread.path,
            "distance_km": spread.distance / 1e3,
            **_cells("lateral_sd", spread.sd),
            "count": spread.sd.runs,
        }
        for spread in spreads(survey.go_arounds)
    ]
    columns = [
        *_text("path"),
        Column("distance_km", "Distance", "km"),
        *_columns("lateral_sd", "Lateral sd", "m"),
    ]
    note = "Straight ahead, the distance is past the threshold. After the turn it is from the turn's end."
    return Table(
        "go_around_spread", "Lateral spread of go-arounds", [*columns, _COUNT], rows, note, printed=False
    )


def _go_around(each: GoAround) -> dict[str, Cell]:
    climb, turn = each.climb, each.turn
    return {
        "name": label(each.movement),
        "runway": each.movement.runway.name,
        "distance_nm": -each.along(each.time) / NAUTICAL_MILE,
        "initiation_ft": _known(climb.height, FOOT) if climb else None,
        "climb_rate": climb.rate if climb else None,
        "turn_deg": turn.angle / _DEGREE if turn else None,
        "turn_height_ft": _known(turn.height, FOOT) if turn else None,
        "bank_deg": _known(turn.bank, _DEGREE) if turn else None,
        "note": each.movement.note or None,
    }


def go_arounds(survey: Survey) -> Table:
    columns = [
        *_text("name", "runway"),
        Column("distance_nm", "Begins", "NM", ".1f"),
        Column("initiation_ft", "At", "ft", ".0f"),
        Column("climb_rate", "Climb", "m/s", ".1f"),
        Column("turn_deg", "Turn", "deg", ".0f"),
        Column("turn_height_ft", "At", "ft", ".0f"),
        Column("bank_deg", "Bank", "deg", ".0f"),
        *_text("note"),
    ]
    note = "Distances are before the threshold, and turns are positive to the right."
    rows = list(map(_go_around, survey.go_arounds))
    return Table("go_arounds", "Each go-around", columns, rows, note, printed=False)


def doubles(survey: Survey) -> Table:
    rows: list[dict[str, Cell]] = [
        {"first": label(a), "second": label(b), "runways": f"{a.runway.name}, {b.runway.name}"}
        | {"apart": b.time - a.time}
        for a, b in survey.doubles
    ]
    columns = [*_text("first", "second", "runways"), Column("apart", "Apart", "s", ".0f")]
    return Table("doubles", "Doubles", columns, rows, printed=False)
