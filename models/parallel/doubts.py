"""What was guessed or left out, and would give another verdict, for better or for worse."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from dcpn.errors import InputError
from dcpn.formatting import scientific
from dcpn.studies import Table
from dcpn.studies.document import join_key
from dcpn.units import FOOT

from ..runways.heights import altitude_warnings
from . import published, safety
from .inputs import ParallelStudy
from .passage import Streams


def is_calibrated(origins: Mapping[str, str]) -> bool:
    borrowed = ("calibrated", "carried over")
    return any(key.startswith("deviations.") and origin in borrowed for key, origin in origins.items())


def other_verdicts(baseline: Streams, sensitivity: Table, origins: Mapping[str, str]) -> Iterator[str]:
    study, placed, value = baseline.study, baseline.placement, baseline.per_approach()
    verdict = safety.verdict(study, value)
    if is_calibrated(origins):
        ratios = [1.0, *published.ratios(study.deviations)]
        best, worst = (safety.verdict(study, value / max(r, 1e-300)) for r in (max(ratios), min(ratios)))
        if best != worst:
            yield (
                f"The deviations are calibrated. Within the error of that, the verdict may be anything from "
                f"{best} to {worst}."
            )
    else:
        changes = {str(row["verdict"]): row for row in sensitivity.rows if "×" in str(row["change"])}
        for other, row in changes.items():
            if other != verdict:
                yield f"With {row['key']} at {row['change']}, it is {other}."
    if origins.get("approach.high_category") in ("assumed", "carried over"):
        approach = study.approach
        swap = {"high_category": approach.low_category, "low_category": approach.high_category}
        risk = Streams(study.model_copy(update={"approach": approach.model_copy(update=swap)})).per_approach()
        if (other := safety.verdict(study, risk)) != verdict:
            yield (
                f"Which runway has the faster aircraft is assumed. The other way round it is {other}, at "
                f"{scientific(risk)} per approach."
            )
    for spacing in (max(placed.spacing - placed.drift, 0.0), placed.spacing + placed.drift):
        if (other := safety.verdict(study, baseline.per_approach(spacing))) != verdict:
            yield (
                f"The runways are not quite parallel. At the {spacing:,.0f} m that lie between their "
                f"centrelines 10 NM away, it is {other}."
            )


def missed_turns(baseline: Streams) -> Iterator[str]:
    """The model's crews never miss the turn, so say how often they may before the verdict changes."""
    study, value = baseline.study, baseline.per_approach()
    straight = Streams(study.model_copy(update={"divergence": 0.0})).per_approach()
    limit = min((limit for limit in safety.limits(study) if limit >= value), default=1.0)
    if straight > limit:
        share = (limit - value) / (straight - value)
        yield (
            f"Every crew is taken to fly its turn. Where neither does, the risk is {scientific(straight)} per "
            f"approach, so the verdict is worse if that happens in over {100 * share:.2g}% of missed approaches."
        )


def about_heights(study: ParallelStudy, changed: Collection[str]) -> Iterator[str]:
    """Warn of heights that may be altitudes. Raise InputError for a user's case that cannot turn."""
    final = study.missed_approach.final_altitude
    for case in study.cases:
        if case.turn_altitude is None or case.turn_altitude <= final + 0.5:
            continue
        problem = (
            f"In the case {case.name!r} turn_altitude is {case.turn_altitude / FOOT:,.0f} ft, but the missed "
            f"approach ends at {final / FOOT:,.0f} ft, so nobody turns."
        )
        # The shipped cases must not stop a user from lowering the final altitude.
        if join_key(("cases", case.name, "turn_altitude")) in changed:
            raise InputError(f"{problem} Both are heights above the threshold: take the elevation off.")
        yield problem
    heights = {
        "turn_altitude": study.turn_altitude,
        "approach.low_altitude": study.approach.low_altitude,
        "missed_approach.initiation_altitude": study.missed_approach.initiation_altitude,
        "missed_approach.final_altitude": final,
    }
    for key, height in heights.items():
        if study.runways and key in changed:
            yield from altitude_warnings(key, height, study.runways.ends[1].elevation)
