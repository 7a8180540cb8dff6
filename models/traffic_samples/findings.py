"""What was odd in a traffic sample, and what was done about it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

LISTED = 500  # of each kind; all are counted


class Oddity(Enum):
    """Each kind of finding has a description, an action, and whether its rows are lost to the assessment."""

    INCOMPLETE = "No callsign, waypoint, date or time", "Row left out", True
    UNKNOWN_FIX = "Waypoint not in the table of waypoints", "Row left out", True
    ONE_FIX = "Flight seen at one waypoint only", "Left out: it has no direction or speed", True
    NO_LEVEL = "Flight without any level", "Left out", True
    OUT_OF_ORDER = "Times that take a flight back along its route", "Flight left out", True
    TURNS_OFF = "Flight that leaves its route for one waypoint, and comes back", "Flight left out", True
    OFF_ROUTE = "Leg on no route, or on one of several", "Leg left out", True
    DUPLICATE = "Duplicate", "Left out; the earliest is kept", False
    NAMESAKE = (
        "Same callsign, fix and time as another row, but other details",
        "Kept as another flight",
        False,
    )
    ABEAM = "Recorded abeam a waypoint that is off its route", "Row left out; the flight is kept", False
    SPEED = "Impossible speed", "Times kept; speed and flying time set to the limit", False
    NO_TIME = "Entry or exit time unknown or impossible", "Extrapolated at the sample's mean speed", False
    LEVEL_FILLED = "Level unknown", "Taken from the flight's previous report, or else its next", False
    LEVEL_ROUNDED = "Between two levels", "Counted on the nearer level", False
    OUTSIDE_LEVELS = "Outside the assessed levels", "Not counted", False
    ROUTE_CHANGE = "Leg over more than one route", "Taken along the shortest way", False
    SAME_LEVEL_CROSSING = "Crossing pair on the same level", "Counted as on adjacent levels", False
    SAME_LEVEL_HEAD_ON = "Opposite pair on one route and level", "Counted as on adjacent levels", False

    def __init__(self, description: str, action: str, loses: bool) -> None:
        self.description, self.action, self.loses = description, action, loses


@dataclass
class Findings:
    """`dropped` has the lines of the reports that each kind of finding took out of the assessment."""

    counts: Counter[Oddity] = field(default_factory=Counter)
    cases: dict[Oddity, list[tuple[int, str]]] = field(default_factory=dict)
    dropped: dict[Oddity, list[np.ndarray]] = field(default_factory=dict)

    def add(
        self,
        kind: Oddity,
        found: np.ndarray,
        describe: Callable[[int], tuple[int, str]],
        dropped: np.ndarray | None = None,
    ) -> None:
        """Record the cases where the mask `found` is true. `describe` gives one's line and its details."""
        indices = np.flatnonzero(found)
        if indices.size:
            self.counts[kind] += indices.size
            cases = self.cases.setdefault(kind, [])
            cases += [describe(int(index)) for index in indices[: LISTED - len(cases)]]
            if dropped is not None:
                self.dropped.setdefault(kind, []).append(dropped)

    def left_out(self, used: np.ndarray) -> dict[str, np.ndarray]:
        """Give each line that was dropped its first reason. `used` says by line which serve all the same."""
        settled, reasons = used.copy(), {}
        for kind, parts in self.dropped.items():
            lines = np.unique(np.concatenate(parts))
            reasons[kind.description] = lines[~settled[lines]]
            settled[lines] = True
        return reasons

    @property
    def lost(self) -> int:
        """The number of rows whose traffic is missing, wholly or in part."""
        parts = [part for kind, own in self.dropped.items() if kind.loses for part in own]
        return np.unique(np.concatenate(parts)).size if parts else 0
