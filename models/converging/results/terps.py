"""The FAA's TERPS+3 criteria for converging approaches, as section 1.1 of NLR-TP-2003-557 gives them."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

from dcpn.studies import Column, Table
from models.aircraft import NAUTICAL_MILE
from models.runways import lay_out

from ..model.airport import Airport

LEAST_MAPT_DISTANCE = 3 * NAUTICAL_MILE
LEAST_DIVERGENCE = math.radians(45)


def _verdict(met: bool) -> str:
    return "met" if met else "not met"


def terps_table(airport: Airport) -> Table:
    """Return the criteria, with a verdict on those that geometry decides."""
    a, b = airport.layout.runways
    crossing = (
        f"centrelines cross {airport.crossing.along_a / 1e3:.1f} km past {a.name} and "
        f"{airport.crossing.along_b / 1e3:.1f} km past {b.name}"
    )
    # Where a threshold may lie in two places, the lesser distance counts.
    ends = product(*(airport.study.side(side).readings().values() for side in "ab"))
    mapts = min(replace(airport, layout=lay_out(*pair)).mapt_distance for pair in ends)
    rows = [
        (
            "1",
            "Final approach courses do not intersect",
            crossing,
            _verdict(min(map(airport.to_crossing, "ab")) > 0),
        ),
        (
            "2",
            "MAPts at least 3 NM apart",
            f"{mapts / NAUTICAL_MILE:.2f} NM",
            _verdict(mapts >= LEAST_MAPT_DISTANCE),
        ),
    ]
    for paths in dict.fromkeys((scenario.a, scenario.b) for scenario in airport.study.scenarios):
        angle = airport.divergence(*paths)
        found = (
            f"{'/'.join(paths)}: {'diverge' if angle >= 0 else 'converge'} by {abs(math.degrees(angle)):.0f}°"
        )
        rows.append(
            ("3", "Published paths diverge by 45°", found, _verdict(angle >= LEAST_DIVERGENCE - 1e-9))
        )
    rows += [
        ("3", "Primary surfaces do not overlap", "the surfaces are not modelled", "not checked"),
        (
            "4",
            "ATC has procedures for a missed approach past the MAPt",
            "a matter of local orders",
            "needs judgement",
        ),
        ("5", "Weather minima keep missed approaches rare", "a matter of local orders", "needs judgement"),
    ]
    columns = [
        Column("criterion", "No."),
        Column("requirement", "Requirement"),
        Column("found", "Here"),
        Column("verdict", "Verdict"),
    ]
    keys = [column.key for column in columns]
    note = "The criteria are those of FAA Order 7110.98A (1993), as NLR-TP-2003-557 summarises them."
    return Table(
        "terps", "TERPS+3 criteria", columns, [dict(zip(keys, row, strict=True)) for row in rows], note
    )
