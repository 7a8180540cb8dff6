"""How far two runs of an en-route study may differ, and what releases have put right."""

from __future__ import annotations

from dcpn.studies import Computed, Correction, accounting
from dcpn.studies.reproducing import Rule

from ...traffic_samples.findings import Oddity
from ...traffic_samples.levels import IN_METRES
from ..results import Results

# What depends on where the fit's search stopped.
_FITTED = (
    *("risk", "targets", "published", "contributions", "largest_contributions", "uncertainty"),
    *("uncertainty_ranking", "fits", "lateral_occupancy", "headlines", "summary"),
)
_OF_TRAFFIC = (
    *_FITTED,
    *("locations", "overlaps", "vertical_occupancy", "crossing_occupancy", "height_deviations", "fleet"),
    *("height_deviation_categories", "sample_findings", "sample_cases"),
    *("traffic_by_day", "traffic_by_hour", "traffic_by_level"),
)


def comparison(found: Results) -> dict[str, Rule]:
    return dict.fromkeys(_FITTED, Computed(1e-3)) if found.observed else {}


def corrections_for(found: Results) -> list[Correction]:
    corrections = accounting.corrections(found.files, _OF_TRAFFIC)
    if found.observed:
        text = "Rounded deviations are fitted as intervals, and the band allows for the choice of family."
        corrections.append(Correction("0.2.0", text, _FITTED))
    if any(IN_METRES in note for rows in found.files for note in rows.notes):
        corrections.append(Correction("0.2.0", "Levels in metres are read as metres.", _OF_TRAFFIC))
    if found.survey and any(found.survey.findings.counts[kind] for kind in (Oddity.ABEAM, Oddity.NAMESAKE)):
        text = "Flights that were recorded abeam a waypoint, or that share a callsign, are kept."
        corrections.append(Correction("0.2.0", text, _OF_TRAFFIC))
    return corrections
