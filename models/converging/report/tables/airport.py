"""The geometry of the runways, and the TERPS+3 criteria."""

from __future__ import annotations

import math

from dcpn.formatting import scientific
from dcpn.studies import Column, Table
from dcpn.units import NAUTICAL_MILE

from ...results.findings import Findings


def geometry_table(findings: Findings) -> Table:
    airport, window = findings.operation.airport, findings.window
    a, b = airport.layout.runways
    along, right = a.locate(b.threshold)
    opposing = window and (window[1] - window[0]) * findings.operation.flows["b"]
    row = {
        "convergence_deg": math.degrees(airport.convergence),
        "mapt_distance_nm": airport.mapt_distance / NAUTICAL_MILE,
        "b_along_m": along,
        "b_across_m": abs(right),
        "crossing_a_m": airport.crossing.along_a,
        "crossing_b_m": airport.crossing.along_b,
        "earliest_offset_s": window and window[0],
        "latest_offset_s": window and window[1],
        "opposing_aircraft": opposing,
    }
    columns = [
        Column("convergence_deg", "Angle", "deg", ".1f"),
        Column("mapt_distance_nm", "MAPts apart", "NM", ".2f"),
        Column("crossing_a_m", f"Cross past {a.name}", "m", ".0f"),
        Column("crossing_b_m", f"Cross past {b.name}", "m", ".0f"),
    ]
    note = ""
    if window:
        columns += [
            Column("earliest_offset_s", "Offset from", "s", ".0f"),
            Column("latest_offset_s", "Offset to", "s", ".0f"),
            Column("opposing_aircraft", "Opposing aircraft", format=".1f"),
        ]
        note = (
            f"The offset is how long after the aircraft on {a.name} the one on {b.name} begins its missed "
            "approach. The risk counts every offset; this window holds 99.9% of the greatest conditional "
            f"risk, and the last column is the number of arrivals on {b.name} within it."
        )
    return Table("geometry", "Geometry", columns, [row], note)


def _verdict(met: bool) -> str:
    return "met" if met else "not met"


def terps_table(findings: Findings) -> Table:
    terps, crossing, (a, b) = findings.terps, findings.operation.airport.crossing, findings.operation.names
    crosses = f"centrelines cross {crossing.along_a / 1e3:.1f} km past {a} and {crossing.along_b / 1e3:.1f} km past {b}"
    mapts = f"{terps.mapt_distance / NAUTICAL_MILE:.2f} NM"
    rows = [
        ("1", "Final approach courses do not intersect", crosses, _verdict(terps.finals_apart)),
        ("2", "MAPts at least 3 NM apart", mapts, _verdict(terps.mapts_apart)),
    ]
    for paths, angle in terps.divergences.items():
        found = (
            f"{'/'.join(paths)}: {'diverge' if angle >= 0 else 'converge'} by {abs(math.degrees(angle)):.0f}°"
        )
        rows.append(("3", "Published paths diverge by 45°", found, _verdict(terps.diverge(paths))))
    surfaces = ("3", "Primary surfaces do not overlap")
    for paths, pair in terps.areas.items():
        found = (
            f"{scientific(pair.gap)} m apart"
            if pair.apart
            else f"overlap by {scientific(pair.overlap.area / 1e6)} km²"
        )
        rows.append((*surfaces, f"{'/'.join(paths)}: {found}", _verdict(pair.apart)))
    if not terps.areas:
        rows.append((*surfaces, "the surfaces are not modelled", "not checked"))
    local = ("a matter of local orders", "needs judgement")
    rows += [
        ("4", "ATC has procedures for a missed approach past the MAPt", *local),
        ("5", "Weather minima keep missed approaches rare", *local),
    ]
    labels = {"criterion": "No.", "requirement": "Requirement", "found": "Here", "verdict": "Verdict"}
    return Table(
        "terps",
        "TERPS+3 criteria",
        [Column(key, label) for key, label in labels.items()],
        [dict(zip(labels, row, strict=True)) for row in rows],
        "The criteria are those of FAA Order 7110.98A (1993), as NLR-TP-2003-557 summarises them."
        + " The surfaces are checked if the study file has [primary_areas]." * (not terps.areas),
    )
