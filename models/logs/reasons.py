"""Reasons for a missed approach, in the groups of Table 2 of NLR-TP-2003-557."""

from __future__ import annotations

from dataclasses import dataclass

from dcpn.tables import fold

from .inputs import MissedApproachLog

UNKNOWN = "Unknown"
UNCLASSIFIED = "Not classified"
OTHER_COMMON = "Other common causes"

# Percentages of Schiphol's missed approaches from June 1995 to December 2000.
PUBLISHED = {
    "Crew related": {
        "Misunderstood R/T": 0.7,
        "Wrong R/T frequency": 1.3,
        "Wrong approach charts": 0.3,
        "Cabin not ready": 1.5,
        "Unintended MA": 0.5,
    },
    "Technical aircraft": {
        "Bird strike": 0.9,
        "Technical unknown": 2.2,
        "Technical various": 1.1,
        "Gear (door) problems": 14.2,
        "Flap problems": 5.8,
        "Autopilot / nav receiver": 1.2,
    },
    "Unstable approach/landing": {
        "ILS failed": 0.4,
        "Wake turbulence": 1.1,
        "Unstable approach": 5.7,
        "Speed high": 1.7,
        "Altitude high": 13.5,
        "Ground Proximity Warning System alerts": 2.6,
    },
    "Separation reasons": {"Lateral separation": 3.8, "TCAS": 0.3},
    UNKNOWN: {UNKNOWN: 1.1},
    "Late/no landing clearance": {
        "Blocked R/T, ATCo busy": 2.6,
        "Landing runway occupied by aircraft": 16.6,
        "Landing runway occupied by other": 2.0,
    },
    "Weather": {
        "Visibility / Runway Visual Range / cloud": 5.0,
        "Wind (gust)": 5.5,
        "Wind shear": 6.9,
        "Lightning / showers": 1.6,
    },
}
# The table's own subtotals, which were rounded after summing.
PUBLISHED_GROUPS = dict(zip(PUBLISHED, (4.2, 25.5, 24.9, 4.1, 1.1, 21.2, 19.0), strict=True))
_POTENTIALLY_COMMON = ("Late/no landing clearance", "Weather")
_SHORT_FORMS = {
    "Crew related": ("Crew",),
    "Technical aircraft": (
        "Technical",
        "Gear",
        "Gear problem",
        "Gear problems",
        "Flaps",
        "Flap problem",
        "Autopilot",
    ),
    "Unstable approach/landing": (
        "Unstable",
        "Unstabilised approach",
        "Unstabilized approach",
        "GPWS",
        "Too high",
    ),
    "Separation reasons": ("Separation", "Spacing"),
    "Late/no landing clearance": (
        "Runway occupied",
        "No landing clearance",
        "Late landing clearance",
        "Blocked R/T",
    ),
    "Weather": (
        "Wind",
        "Gust",
        "Crosswind",
        "Tailwind",
        "Visibility",
        "RVR",
        "Cloud",
        "Lightning",
        "Thunderstorm",
    ),
}


@dataclass(frozen=True)
class Classes:
    """The group, the common cause and the spelling of each reason, keyed by its folded text."""

    groups: dict[str, str]
    causes: dict[str, str]
    spellings: dict[str, str]
    common: set[str]

    @classmethod
    def of(cls, log: MissedApproachLog) -> Classes:
        causes = {fold(reason): cause for cause, reasons in log.causes.items() for reason in reasons}
        groups = dict.fromkeys(causes, OTHER_COMMON)
        for group, reasons in PUBLISHED.items():
            groups |= {fold(reason): group for reason in (group, *reasons, *_SHORT_FORMS.get(group, ()))}
        spelling = {fold(group): group for group in PUBLISHED}
        for group, own in log.groups.items():
            groups |= {fold(reason): spelling.get(fold(group), group) for reason in own}
        added = {groups[reason] for reason in causes} - set(PUBLISHED)
        lists = (*log.causes.values(), *log.groups.values(), *PUBLISHED.values())
        spellings = {fold(reason): reason for reasons in lists for reason in reasons}
        return cls(groups, causes, spellings, {*_POTENTIALLY_COMMON, *added})
