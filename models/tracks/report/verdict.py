"""What a survey says in words, and what tracks cannot show."""

from __future__ import annotations

from collections import Counter

from dcpn.estimation.results import Estimate
from dcpn.formatting import listed, scientific

from ..airport import RANGE
from ..finals import SHORT_FINAL
from ..go_arounds import SPARSEST
from ..movements import DEPARTURE, GO_AROUND, LANDING
from ..survey import PRACTICE, SELECTED, Survey, label, utc
from .figures import MOST_GO_AROUNDS

_CANNOT_SHOW = (
    "Tracks cannot show altimetry error. They hold the altitude that the aircraft itself reads, so the spread "
    "in height is only a part of the vertical deviation.",
    "ADS-B positions come from the aircraft's own navigation, so an error in that is not seen. Radar adds "
    "noise of its own, which widens the spreads.",
    "Speeds are over the ground, and the wind is unknown. The bank is the one that the curve over the ground "
    "takes in a co-ordinated turn.",
    "Heights are pressure altitudes, less what approaches at about that time read at the threshold. They are "
    "not corrected for temperature, which is 4% for every 10 °C.",
    "An aircraft without a transponder, or out of the receivers' sight, is not counted. Nor is a go-around "
    "that climbs less than 200 ft.",
)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, whose first word takes the plural.

    >>> counted(0, "landing"), counted(1, "go-around"), counted(1200, "approach on 22")
    ('no landing', '1 go-around', '1,200 approaches on 22')
    """
    word, space, rest = noun.partition(" ")
    ending = "es" if word.endswith("ch") else "s"
    return f"{count:,} {word}{ending * (count > 1)}{space}{rest}" if count else f"no {noun}"


def with_interval(estimate: Estimate, size: float, unit: str, digits: int = 2) -> str:
    value, low, high = (scientific(each / size, digits) for each in (estimate.mean, *estimate.interval))
    return f"{value} {unit} (95%: {low} to {high})".replace("  ", " ")


def verdict(survey: Survey) -> list[str]:
    if not survey.movements:
        return [f"No aircraft in these tracks lands, goes around or takes off at {survey.airport.code}."]
    kinds = Counter(movement.kind for movement in survey.movements)
    found = listed(counted(kinds[kind], kind) for kind in (LANDING, GO_AROUND, DEPARTURE))
    first, last = (utc(survey.movements[end].time)[:16].replace("T", " ") for end in (0, -1))
    sentences = [f"The tracks hold {found}, from {first} to {last} UTC."]
    if spread := survey.finals.lateral_sd:
        sentences.append(
            f"On the last {SHORT_FINAL} NM the lateral standard deviation is {with_interval(spread, 1, 'm')}, "
            f"from {spread.runs:,} approaches."
        )
    if rate := survey.figures.rate:
        sentences.append(
            f"Of 1,000 approaches, {with_interval(rate, 1e-3, '', 3)} go around."
            if rate.mean
            else f"With no go-around in {rate.runs:,} approaches, their rate is below "
            f"{scientific(1e3 * rate.interval[1])} in 1,000."
        )
    return sentences


def rests_on(survey: Survey) -> list[str]:
    read, used = (sum(getattr(count, key) for count in survey.rows) for key in ("read", "used"))
    repeated, wild = survey.dropped.values()
    sentences = [
        f"{read:,} rows in {counted(len(survey.rows), 'file')}, of which {used:,} lie within {RANGE / 1e3:.0f} km. "
        f"Of those, {repeated:,} repeat a time or a position and {wild:,} are wild."
    ]
    if lost := sum(
        movement.note.startswith("lost") for movement in survey.movements if movement.kind == LANDING
    ):
        sentences.append(
            f"{counted(lost, 'landing')} whose track ends over 0.5 NM out, taken to have landed."
        )
    if survey.struck:
        sentences.append(f"Struck out: {listed(map(label, survey.struck), most=20)}.")
    return sentences


def limits(survey: Survey) -> list[str]:
    count = max(len(survey.arrivals), 1)
    tails = (
        f"Tracks cannot show far tails. What one approach in {max(count // 3, 2):,} does may well be missing from "
        "these, and a collision risk rests on far rarer deviations."
    )
    return [tails, *_CANNOT_SHOW]


def warnings(survey: Survey) -> list[str]:
    found = list(survey.warnings)
    if not survey.movements and not survey.struck:
        found.append(
            f"Flights pass within {RANGE / 1e3:.0f} km of {survey.airport.code}, but none uses its runways. Check "
            "the airport, and that the tracks reach below 1,000 ft with a position at least every 30 s."
        )
    if survey.practice:
        names = listed(dict.fromkeys(movement.flight.name for movement in survey.practice), most=8)
        found.append(
            f"{names} went around {PRACTICE} times or more in a row, as in training or flight inspection. Such "
            "flights count here unless you --strike them, but never in a study."
        )
    elif (rate := survey.figures.rate) and rate.interval[0] > SELECTED:
        found.append(
            "So many approaches go around that the files seem selected. If so, the rate means nothing."
        )
    if unseen := sum(each.climb is None for each in survey.go_arounds):
        found.append(
            f"The climb of {counted(unseen, 'go-around')} is not measured, as it takes a position every "
            f"{SPARSEST:.0f} s, with altitudes."
        )
    if unlevelled := sum(each.movement.offset is None for each in survey.go_arounds):
        found.append(
            f"The day's pressure is unknown for {counted(unlevelled, 'go-around')}, whose heights are left out."
        )
    if len(survey.go_arounds) > MOST_GO_AROUNDS:
        found.append(
            f"The page draws the first {MOST_GO_AROUNDS} go-arounds. Give fewer files to see the others."
        )
    return found
