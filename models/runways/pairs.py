"""Which shipped study covers a pair of runways. Every study that refuses a pair gives this one answer."""

from __future__ import annotations

import math
from typing import Literal

from dcpn.errors import InputError

from .geometry import NEAR_PARALLEL, Runway, arrangement, convergence_angle, crossing

GREATEST_PARALLEL_ANGLE = math.radians(2)


def require_pair(a: Runway, b: Runway, wanted: Literal["parallel", "converging"]) -> None:
    """Raise InputError, with the study to use if there is one, unless the runways lie as `wanted`."""
    covered, reason = _coverage(a, b)
    if covered != wanted:
        raise InputError(f"Runways {a.name} and {b.name} {reason}")


def _coverage(a: Runway, b: Runway) -> tuple[str | None, str]:
    kind, met, angle = arrangement(a, b), crossing(a, b), convergence_angle(a, b)
    apart = f"{math.degrees(angle):.1f}° apart"
    if angle <= GREATEST_PARALLEL_ANGLE:
        return "parallel", (
            f"are parallel ({apart}), and this study is for converging ones. Use the study "
            "`parallel-approaches`, or `blunder` for an aircraft that leaves its approach."
        )
    if kind == "parallel":
        return None, (
            f"are {apart}, and no shipped study covers such a pair. Runways count as parallel up to "
            f"{math.degrees(GREATEST_PARALLEL_ANGLE):g}°, and as converging from "
            f"{math.degrees(NEAR_PARALLEL):g}°. In between, the distance between the paths changes all "
            "along them, which neither model allows for. If they should be parallel, check their coordinates."
        )
    if kind == "opposite" or met is None:
        return None, (
            f"are landed on in opposite directions ({apart}), which no shipped study covers. Name two ends "
            "that are landed on together."
        )
    if max(met.along_a, met.along_b) <= 0:
        return None, (
            f"diverge ({apart}): their centrelines cross before both thresholds, so their missed approaches "
            "move apart and it is the final approaches that cross. That fails TERPS+3 criterion 1, and no "
            "shipped study covers it. The opposite ends of these runways may converge."
        )
    if kind == "diverging":
        crossed, other = (a, b) if met.along_a <= 0 else (b, a)
        return None, (
            f"diverge ({apart}): the centreline of {other.name} crosses the final approach to "
            f"{crossed.name}. A single missed approach is then a hazard, and no shipped study covers that. "
            "Converging runways need centrelines that cross past both thresholds."
        )
    return "converging", f"converge ({apart}), and this study is for parallel ones. Use the study `schiphol`."
