"""The model's limits, and the warnings about one run of it."""

from __future__ import annotations

from collections.abc import Iterator

from dcpn.formatting import listed
from dcpn.studies import Context

from ...aircraft.types import HEIGHT_NOTE, SOURCE
from ..model.operation import Operation
from ..results.findings import Findings


def warnings(findings: Findings, context: Context) -> list[str]:
    found = [*findings.operation.input_warnings(context.changed), *findings.doubts]
    found += [note for pair in findings.terps.areas.values() for note in (*pair.a.notes, *pair.b.notes)]
    if context.cross_check and findings.operation.traffic is None:
        found.append("Published conditional risks cannot be cross-checked. Use the study `schiphol`.")
    found += [f"{c.cell}: {c.agreement.sentence}" for c in findings.cross_checks if not c.confirms]
    return list(dict.fromkeys(found))


def limits(operation: Operation) -> Iterator[str]:
    if operation.reacts[1]:
        yield "See-and-avoid and any instruction other than the scenario's are left out. TCAS counts only where named."
    else:
        yield "TCAS, see-and-avoid and any instruction other than the scenario's are left out."
    yield (
        "Only collisions between two aircraft that have both begun a missed approach count. Conflicts with "
        "landing or departing aircraft, wake turbulence and terrain do not."
    )
    but = ", except in the results on dependent approaches" * bool(operation.stagger)
    yield f"Arrivals on the two runways are independent in time, at steady flows{but}."
    yield "The classes in the register are judgements, and the band is no better than they are."
    if operation.traffic and (codes := operation.traffic.listed_types):
        yield f"The sizes and categories of {listed(codes)} are those of the {SOURCE}. {HEIGHT_NOTE}"
    if operation.traffic is None:
        yield (
            "Published conditional risks follow the flow on the second runway, but no other change of inputs."
        )
    elif operation.traffic.own_net is None:
        yield (
            f"Aircraft count until they have flown {operation.traffic.system_range / 1e3:g} km past "
            "their thresholds. One that turns late may cross the other's track again near there, so the "
            "conditional risks with a turn depend on that range."
        )
        yield (
            "All types climb alike, hold their track in one steady wind, and level off sharply. Engaging the "
            "autopilot and levelling off (tasks 6 and 8 of the paper's Table 4) therefore do not move the "
            "aircraft."
        )
        yield (
            "Deviations are Gaussian, and an aircraft is a box that points along its velocity with its "
            "wings level."
        )
        yield (
            "Where an aircraft turns, the risk comes from far tails, which two percentiles do not settle. "
            "Those conditional risks are orders of magnitude, whatever their sampling errors."
        )
