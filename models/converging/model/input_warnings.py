"""What is allowed in a study file, but is likely a mistake or weakens its results."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

from dcpn.units import FOOT

from ...runways.heights import altitude_warnings
from ..inputs.study import Study
from .airport import Airport
from .history import History

# Inputs on which the conditional risks do not depend, or in a way that is allowed for.
_AFTER_THE_CELLS = (
    *("missed_turn_probability", "method", "statistics.", "causes.", "log.", "scenarios.", "criteria."),
    *(
        "assumptions.",
        "uncertain.",
        "alternatives.",
        "published.",
        "sampling.",
        "primary_areas.",
        "a.flow",
        "b.flow",
    ),
)
_LEVEL_OFF = 300 * FOOT  # height that the change to climb may take


def departs_from_published(changed: frozenset[str]) -> bool:
    """Return whether some of the keys that the user changed bear on the operation, not just on the method."""
    return any(
        not key.startswith(
            ("sampling.", "method", "published.", "primary_areas.", "stagger.", "controller.", "tcas.")
        )
        for key in changed
    )


def input_warnings(
    study: Study, airport: Airport, history: History | None, changed: frozenset[str]
) -> Iterator[str]:
    yield from airport.layout.warnings
    for a, b in product(study.a.paths, study.b.paths):
        if (study.a.paths[a].turns or study.b.paths[b].turns) and (angle := airport.divergence(a, b)) < 0:
            yield (
                f"The paths {a}/{b} still converge by {-math.degrees(angle):.0f}° after the turn, so it may "
                "only move the crossing. Check the turn's side and angle."
            )
    for side in "ab":
        runway = study.side(side)
        for name, path in runway.paths.items():
            for key, leg in path.keyed_legs(f"{side}.paths.{name}").items():
                yield from altitude_warnings(f"{key}.height", leg.height, runway.elevation)
    if airport.runways_intersect:
        yield "The runways themselves intersect. Conflicts with an aircraft that lands are not in this risk."
    if study.method == "published" and (
        moved := sorted(k for k in changed if not k.startswith(_AFTER_THE_CELLS))
    ):
        keys = ", ".join(moved[:4]) + ", ..." * (len(moved) > 4)
        yield f"The conditional risks are published inputs, and do not follow your change of {keys}."
    if study.published and departs_from_published(changed):
        yield (
            f"The published results shown beside these are for the inputs of {study.published.source}, not "
            "for yours."
        )
    if not (study.assumptions or study.uncertain):
        yield (
            "The register of assumptions is empty, so the band has no width. That does not make the risk "
            "certain."
        )
    if history:
        yield from history.found.warnings
        if ignored := sorted(changed & set(history.replaced)):
            yield f"The log replaces {', '.join(ignored)}, so your value there has no effect."
    if study.flight and study.method != "published":
        yield from _flight_warnings(study, airport)


def _flight_warnings(study: Study, airport: Airport) -> Iterator[str]:
    from .flights import flight_model, glide_height  # SymPy is slow to import

    flight = flight_model(study)
    if study.method == "gaussian-mixture":
        yield (
            "Fitted Gaussian mixtures lose far tails, and use a larger box. The cross-check table shows "
            "where they differ from sampling."
        )
    if (gap := abs(study.a.final_altitude - study.b.final_altitude)) > 1:
        yield (
            f"The two final altitudes are {gap / FOOT:.0f} ft apart, which lowers the risk much. Check that "
            "they are. Every crew is taken to keep its runway's altitude: for one that can be missed, give a "
            "path an `extra_climb`."
        )
    for side in "ab":
        runway = study.side(side)
        if airport.to_crossing(side) > 0.8 * flight.approach.system_range:
            yield (
                f"The centrelines cross {airport.to_crossing(side) / 1e3:.0f} km past {runway.name}, where "
                "aircraft leave the system, so the risk may be too low. Raise flight.approach.system_range."
            )
        highest = glide_height(study, side, flight.approach.outer_marker)
        level = min(map(runway.altitude, runway.paths)) - runway.elevation - _LEVEL_OFF
        for name in dict.fromkeys(cause.initiation for cause in study.causes.values()):
            if (share := flight.initiation[name].beyond(highest)) > 0.01:
                yield (
                    f"On {runway.name}, {share:.0%} of the “{name}” initiations lie above the outer marker, "
                    "and are taken to begin there. Move flight.approach.outer_marker out."
                )
            if highest > level and (share := flight.initiation[name].beyond(level)) > 0.01:
                yield (
                    f"On {runway.name}, {share:.0%} of the “{name}” initiations lie near or above the final "
                    "altitude. Those aircraft level off too high, so the risk may be too low."
                )
