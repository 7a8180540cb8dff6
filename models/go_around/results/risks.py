"""Each case's risks per go-around: in all, against the arrival's distance, and outside a window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcpn.estimation.results import Z95
from dcpn.units import NAUTICAL_MILE
from decomposition import Criterion, Estimated

from ...encounters.tallies import Tally
from ..inputs import CASES
from ..model.airport import Airport

EVENTS = ("collision", "near_miss")
BIN = 0.1 * NAUTICAL_MILE
_OUTERMOST = 12  # hits on either side, which show how much one more would weigh
_MOST_ROWS = 120


@dataclass(frozen=True)
class Window:
    """No take-off begins while the arrival is from `far` to `near` before its threshold."""

    far: float
    near: float

    @property
    def length(self) -> float:
        return self.far - self.near

    def blocks(self, distance: np.ndarray | float) -> np.ndarray:
        return np.logical_and(self.near <= distance, distance <= self.far)

    def seconds(self, airport: Airport) -> float:
        """Return how long a landing aircraft is in it, at its speed over the threshold."""
        study, wind = airport.study, airport.study.flight.wind
        angle = 0.0 if wind.direction is None else wind.direction - airport.arrival.track
        shares = study.arrival.fleet
        pace = sum(
            shares[code] / (speed * study.flight.speeds.late_final - wind.speed * math.cos(angle))
            for code, speed in study.arrival.approach_speeds.items()
        )
        return self.length * pace / sum(shares.values())

    def lost_departures(self, airport: Airport) -> float:
        """Return the flow of take-offs that fall in it, with arrivals evenly spaced."""
        return airport.study.departure.flow * min(airport.study.arrival.flow * self.seconds(airport), 1)


@dataclass(frozen=True)
class CaseRisks:
    """One case of a tally. All windows are cut from the same trials, so a wider one never has more risk."""

    airport: Airport
    tally: Tally
    number: int

    @property
    def name(self) -> str:
        return CASES[self.number]

    @property
    def flow(self) -> float:
        return self.airport.study.departure.flow

    @property
    def given_window(self) -> Window | None:
        ends = self.airport.study.no_departure_window
        return Window(max(ends), min(ends)) if ends else None

    def resolution(self, event: str) -> float:
        """Return the risk below which the trials can only bound what is left outside a window.

        It is three times the weight of a hit at the edges, as no hit in n runs bounds a probability by 3/n.
        """
        chosen, rows = self.tally.of(self.number, event), self.tally.rows
        terms = rows["seconds"][chosen][np.argsort(rows["distance"][chosen], kind="stable")]
        if not len(terms):
            return math.inf
        edges = np.r_[terms[:_OUTERMOST], terms[-_OUTERMOST:]]
        return float(self.flow * min(3 * edges.mean(), terms.sum()) / self.tally.batches)

    def outside(self, window: Window | None, event: str = "collision") -> Estimated:
        """Return the risk per go-around from the take-offs that a window allows."""
        whole = self.flow * self.tally.estimate(self.number, event)
        if window is None or whole.upper_bound:
            return whole
        allowed = self.tally.of(self.number, event) & ~window.blocks(self.tally.rows["distance"])
        left, least = self.flow * self.tally.total(allowed), self.resolution(event)
        return left if left.value >= least * (1 - 1e-9) else Estimated(least, upper_bound=True)

    @cached_property
    def collision(self) -> Estimated:
        return self.outside(self.given_window)

    @cached_property
    def near_miss(self) -> Estimated:
        return max(self.outside(self.given_window, "near_miss"), self.collision, key=float)

    def per_year(self, risk: Estimated) -> Estimated:
        """Return the expected number in a year."""
        study = self.airport.study
        return risk * (study.go_around.probability * study.arrival.flow * study.time_in_use)

    def judge(self, risk: Estimated) -> str:
        return Criterion("limit", self.airport.study.criteria.limit).judge(risk)

    @cached_property
    def shortest_window(self) -> Window | None:
        """The shortest that meets the limit at the top of the sampling error. None if no window is needed.

        If the trials cannot show that any does, it is the one that holds every collision that they had.
        """
        rows, chosen = self.tally.rows, self.tally.of(self.number, "collision")
        if self.judge(self.outside(None)) == "met" or not chosen.any():
            return None
        bins = np.floor(rows["distance"][chosen] / BIN).astype(int)
        first, count = bins.min(), np.ptp(bins) + 1
        risks = np.zeros((self.tally.batches, count + 1))
        np.add.at(risks, (rows["batch"][chosen], bins - first + 1), self.flow * rows["seconds"][chosen])
        below, limit = risks.cumsum(axis=1), self.airport.study.criteria.limit
        for width in range(1, count if self.resolution("collision") <= limit else 0):
            left = below[:, -1:] - below[:, width:] + below[:, :-width]
            top = left.mean(axis=0) + Z95 * left.std(axis=0, ddof=1) / math.sqrt(len(left))
            if top.min() <= limit:
                near = int(first + top.argmin())
                return Window((near + width) * BIN, near * BIN)
        return Window(int(first + count) * BIN, int(first) * BIN)

    def at(self, part: Window, event: str) -> Estimated:
        """Return the probability, given a go-around and a take-off that starts in this stretch of distance."""
        rows = self.tally.rows
        chosen = self.tally.of(self.number, event) & part.blocks(rows["distance"])
        if chosen.any():
            return self.tally.total(chosen, rows["speed"] / part.length)
        bound = min(self.resolution(event), self.outside(None, event).value)
        return Estimated(min(bound / self.flow / part.seconds(self.airport), 1.0), upper_bound=True)

    def share(self, note: str) -> float | None:
        """Return the share of the collision risk, without a window, in which a note of the net is 1."""
        chosen, rows = self.tally.of(self.number, "collision"), self.tally.rows
        return (
            float(np.average(rows[note][chosen], weights=rows["seconds"][chosen])) if chosen.any() else None
        )


def stretches(tally: Tally) -> list[Window]:
    """Return equal stretches of distance, the farthest first, that hold all but a trace of the near misses."""
    distances, terms = tally.rows["distance"], tally.rows["seconds"]
    if not len(distances):
        return []
    ends = np.quantile(distances, [1e-4, 1 - 1e-4], weights=terms, method="inverted_cdf")
    size = BIN * math.ceil((np.ptp(ends) + BIN) / BIN / _MOST_ROWS)
    near, far = (math.floor(end / size) for end in ends)
    return [Window((k + 1) * size, k * size) for k in range(far + 1, near - 2, -1)]
