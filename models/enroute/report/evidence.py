"""Tables of what goes into the risks: traffic, overlaps, occupancy, fits and reports."""

from __future__ import annotations

import math
from collections import defaultdict

from dcpn.studies import Cell, Column, Row, Table
from dcpn.units import FOOT, KNOT, NAUTICAL_MILE
from decomposition.reich import relative_speed

from ...traffic_samples.periods import (
    HOUR,
)
from ..height_reports import CATEGORIES
from ..pairs import crossing_time
from ..results import Results, worst
from .tables import LOCATION, PER_HOUR, risk_column


def _in(value: float | None, unit: float) -> float | None:
    return None if value is None else value / unit


def locations(found: Results) -> Table:
    rows = [
        {
            "location": traffic.name,
            "flights": traffic.flights,
            "annual_flights": traffic.annual_flights,
            "flight_hours": _in(traffic.flight_time, HOUR),
            "length_m": traffic.size.length,
            "wingspan_m": traffic.size.wingspan,
            "height_m": traffic.size.height,
            "speed_kt": traffic.speed / KNOT,
            "lateral_speed_difference_kt": traffic.lateral_speed_difference / KNOT or None,
            "vertical_speed_difference_kt": traffic.vertical_speed_difference / KNOT or None,
        }
        for traffic in (model.traffic for model in found.models)
    ]
    columns = [
        LOCATION,
        Column("flights", "Flights", format=",.0f"),
        Column("annual_flights", "In a year", format=",.0f"),
        Column("flight_hours", "Flying time", "h", ",.0f"),
        *(Column(f"{key}_m", key.capitalize(), "m", ".1f") for key in ("length", "wingspan", "height")),
        Column("speed_kt", "Speed", "kt", ".0f"),
        *(Column(f"{key}_speed_difference_kt", f"Δv {key}", "kt", ".1f") for key in ("lateral", "vertical")),
    ]
    note = (
        "Flying time is that of the period which the reports of height deviations cover, or else of a year."
    )
    # Without a sample these are inputs, which the report lists once.
    title = "Traffic, mean sizes and speeds"
    return Table("locations", title, columns, rows, note, printed=False, reported=bool(found.survey))


def overlaps(found: Results) -> Table:
    rows = []
    for model in found.models:
        each, vertical = model.overlaps, "technical_vertical" in model.assessed
        rows.append(
            {
                "location": model.traffic.name,
                "tail_weight": each.tail_weight,
                "same_track_overlap": each.same_track if vertical else None,
                "same_level_overlap": each.same_level,
                "adjacent_level_overlap": each.adjacent_level if vertical else None,
            }
        )
    columns = [
        LOCATION,
        Column("tail_weight", "Tail weight α", format=".4e"),
        Column("same_track_overlap", "Py(0)", format=".4g"),
        Column("same_level_overlap", "Pz(0)", format=".4g"),
        Column("adjacent_level_overlap", "Pz(Sz)", format=".4e"),
    ]
    return Table("overlaps", "Overlap probabilities", columns, rows, printed=False)


def occupancies(found: Results) -> list[Table]:
    """Lateral, vertical and crossing occupancy."""
    rows = defaultdict(list)
    for model in found.models:
        for e in model.traffic.pairings:
            row = {
                "location": model.traffic.name,
                "routes": e.routes,
                "direction": e.direction,
                "pairs": e.pairs,
            }
            row |= {
                "flights": e.flights,
                "occupancy": e.occupancy,
                "steady_state": e.steady,
                "same_level": e.same_level,
            }
            if e.spacing:
                rows["lateral"].append(
                    row
                    | {
                        "spacing_nm": e.spacing / NAUTICAL_MILE,
                        "overlap": model.overlaps.lateral.get(e.spacing),
                    }
                )
            elif e.direction == "crossing":
                row |= {"angle_deg": math.degrees(e.angle), "overlap": model.overlaps.horizontal(e.angle)}
                row["window_min"] = (
                    crossing_time(e.speeds, e.angle, found.study.proximity.crossing_distance) / 60
                )
                rows["crossing"].append(
                    row | {"relative_speed_kt": relative_speed(*e.speeds, e.angle) / KNOT}
                )
            else:
                rows["vertical"].append(row)
    counts = [Column("pairs", "Pairs", format=".6g"), Column("occupancy", "Occupancy", format=".4f")]
    counts += [Column("steady_state", "Steady state", format=".4f")] * bool(found.survey)
    direction = Column("direction", "Traffic")
    own = {
        "lateral": [
            direction,
            Column("spacing_nm", "Spacing", "NM", ".1f"),
            Column("overlap", "Py", format=".4e"),
        ],
        "vertical": [direction],
        "crossing": [
            Column("angle_deg", "Angle", "°", ".0f"),
            Column("window_min", "Window", "min", ".0f"),
            Column("overlap", "Ph", format=".4e"),
            Column("same_level", "On one level", format="d"),
        ],
    }
    note = "Each pair counts once, and occupancy is 2 × pairs ÷ flights unless the study states it."
    return [
        Table(
            f"{kind}_occupancy",
            f"{kind.capitalize()} occupancy",
            [LOCATION, Column("routes", "Routes"), *columns, *counts],
            rows[kind],
            note,
            printed=False,
            reported=kind == "lateral" or bool(found.survey),
        )
        for kind, columns in own.items()
    ]


def fits(found: Results) -> Table:
    observed, lateral = found.observed, [result for result in found.results if result.risk == "lateral"]
    assert observed
    rows = []
    for fit in observed.fits:
        row: dict[str, str | float | None] = {"family": fit.family, "used": fit is observed.chosen}
        for index, (key, unit) in enumerate(
            [("core_nm", NAUTICAL_MILE), ("tail_nm", NAUTICAL_MILE), ("weight", 1)]
        ):
            has = index < len(fit.parameters)
            row[key] = fit.parameters[index] / unit if has else None
            row[f"{key}_stderr"] = (
                fit.stderr[index] / unit if has and fit.stderr and fit.stderr[index] > 0 else None
            )
        row |= {
            "aic": fit.aic - observed.fits[0].aic,
            "bic": fit.bic - min(each.bic for each in observed.fits),
        }
        rows.append(row | {"lateral": worst(lateral).with_error(fit.distribution) if lateral else None})
    columns = [
        Column("family", "Family"),
        Column("core_nm", "Core", "NM"),
        Column("tail_nm", "Tail", "NM"),
        Column("weight", "Tail weight"),
        Column("aic", "AIC above best", format=".1f"),
        Column("bic", "BIC above best", format=".1f"),
        risk_column("lateral", "Lateral risk"),
        Column("used", "Used"),
    ]
    note = (
        "N is Gaussian, with its standard deviation, and DE double exponential, with its scale; the others "
        "are mixtures. The risk is that of the worst location. Overlaps below 10⁻²⁰⁰ are taken as that."
    )
    return Table("fits", "Fits to the observed lateral deviations", columns, rows, note, printed=False)


def height_reports(found: Results) -> list[Table]:
    """The reports as the model takes them, and their risk by category."""
    added: dict[int, float] = defaultdict(float)
    categories: list[Row] = []
    for result in (result for result in found.results if result.risk == "total_vertical"):
        model = result.model
        for report, risk in zip(model.reports, model.report_risks, strict=True):
            added[report.line] = max(added[report.line], risk)
        for code in sorted({report.category for report in model.reports}):
            own = [
                (r.duration, risk)
                for r, risk in zip(model.reports, model.report_risks, strict=True)
                if r.category == code
            ]
            seconds, risk = map(sum, zip(*own, strict=True))
            row: dict[str, Cell] = {
                "location": result.location,
                "category": code,
                "meaning": CATEGORIES[code],
                "reports": len(own),
            }
            categories.append(
                row | {"minutes": seconds / 60, "value": risk, "share": risk / result.estimate.value}
            )
    reports = [
        {
            "line": report.line,
            "area": report.area,
            "category": report.category,
            "deviation_ft": _in(report.deviation, FOOT),
            "minutes": report.duration / 60,
            "direction": report.direction or "the worse",
            "levels_crossed": report.levels_crossed,
            "assumed": ", ".join(report.assumed) or None,
            "value": added.get(report.line),
        }
        for report in found.reports
    ]
    category, minutes = Column("category", "Category"), Column("minutes", "Time off level", "min", ".1f")
    by_category = [
        LOCATION,
        category,
        Column("meaning", "Meaning"),
        Column("reports", "Reports", format="d"),
        minutes,
    ]
    by_category += [risk_column("value", "Risk"), Column("share", "Share", format=".1%")]
    listed = [
        Column("line", "Line", format="d"),
        Column("area", "Area"),
        category,
        Column("deviation_ft", "Deviation", "ft", ",.0f"),
        minutes,
    ]
    listed += [
        Column("direction", "Traffic"),
        Column("levels_crossed", "Levels crossed", format="d"),
        Column("assumed", "Assumed"),
        risk_column("value", "Risk"),
    ]
    note = "The risk is what the report adds at the location where it adds most."
    return [
        Table(
            "height_deviation_categories",
            "Large height deviations by category",
            by_category,
            categories,
            PER_HOUR,
            False,
        ),
        Table("height_deviations", "The reports, as the model takes them", listed, reports, note, False),
    ]
