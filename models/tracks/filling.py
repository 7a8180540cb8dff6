"""Measured figures into the text of a study, each with its origin and its entry in the register.

Whatever is not written stays as it was, and its origin says why. A kind of study says which key is which.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

import tomlkit

from dcpn.errors import InputError
from dcpn.estimation.results import Estimate
from dcpn.formatting import listed
from dcpn.inputs.document import join_key, leaves, parse, split_key
from dcpn.studies import Site, TrackFiles, origins
from dcpn.studies.editing import Draft, lines
from dcpn.units import convert

from ..aircraft.types import icao_types
from ..runways import runway_name
from ..runways.writing import wrapped
from . import fits, intervals
from .report.verdict import counted, with_interval
from .survey import SELECTED, Survey, fleet, flow, survey_tracks, utc

FEWEST, FEWEST_FOR_A_FLEET = 10, 20

_MOST_TYPES, _LEAST_KNOWN = 20, 0.8
_FEW_ABOVE = 0.02
_LARGEST_FACTOR = 1000.0


@dataclass(frozen=True)
class Flying:
    """The keys of a study that say how approaches and go-arounds are flown."""

    approach_sd: str
    splay: str
    climb_rate: str
    climb_rate_sd: str
    slow_share: str
    bank: str


class Filler:
    """Edits a study's text. Every method names a dotted key that the text has."""

    def __init__(self, text: str, site: Site, source: TrackFiles) -> None:
        whole = survey_tracks(source, site.runways, site.airport)
        if not whole.movements:
            raise InputError(
                f"The tracks hold no movement at {whole.airport.code}. Check them with `dcpn tracks`."
            )
        self.survey: Survey = whole.without_practice()
        self._draft = Draft(text)
        self._marked = origins.take_marks(parse(text, ""), "")
        days = dict.fromkeys(utc(whole.movements[end].time)[:10] for end in (0, -1))
        self._data = f"tracks at {whole.airport.code}, {' to '.join(days)}"
        self._warnings = list(whole.warnings)
        if whole.practice:
            self._warnings.append(f"{len(whole.practice)} approaches in training or inspection are left out.")
        self._written: list[str] = []
        self._kept: dict[str, list[str]] = {}
        self._factors: dict[str, tuple[float, str]] = {}

    def assumed(self, key: str, unit: str = "") -> float:
        return convert(str(self._marked.values[split_key(key)]), unit)

    def flow(self, key: str, runway: str, departures: bool = False) -> None:
        stream = self.survey.stream(runway_name(runway), departures)
        noun = f"{'departure' if departures else 'approach'} on {runway_name(runway)}"
        if rate := self._enough(key, flow(stream), noun, len(stream)):
            self.write(key, rate, "/h", counted(len(stream), noun))

    def fleet(self, key: str, runway: str, departures: bool = False, described: Collection[str] = ()) -> None:
        """`described` are the types that the study has beside those of the table."""
        shares = fleet(self.survey.stream(runway_name(runway), departures))
        count = max((share.runs for share in shares.values()), default=0)
        known = [
            code for code in shares if code in described or getattr(icao_types().get(code), "category", None)
        ]
        total = sum(shares[code].mean for code in known[:_MOST_TYPES])
        if count < FEWEST_FOR_A_FLEET:
            self.keep(key, f"fewer than {FEWEST_FOR_A_FLEET} flights on the runway have a type in the tracks")
            return
        others = listed((code for code in shares if code not in known[:_MOST_TYPES]), most=8)
        if total < _LEAST_KNOWN:
            self.keep(
                key, f"{1 - total:.0%} of the flights in the tracks are of rare or unknown types ({others})"
            )
            return
        table = tomlkit.inline_table()
        table.update({code: round(shares[code].mean / total, 4) for code in known[:_MOST_TYPES]})
        self._draft.set(key, table)
        error = max(share.interval[1] - share.mean for share in shares.values())
        without = f"; without {others}" * bool(others)
        self._mark(key, f"measured: {self._data}; {count:,} flights, each share within {error:.2f}{without}")
        self._written.append(key)

    def go_around_rate(self, key: str, per: float = 1.0) -> None:
        """`per` is the number of approaches for which the study counts its go-arounds."""
        rate, count = self.survey.figures.rate, len(self.survey.go_arounds)
        if rate and count >= FEWEST and rate.mean > SELECTED:
            self.keep(
                key, f"{rate.mean:.0%} of the approaches in the tracks go around, so they seem selected"
            )
        elif rate := self._enough(key, rate, "go-around", count):
            scaled = intervals.between(rate.mean * per, rate.interval[0] * per, rate.interval[1] * per, count)
            self.write(key, scaled, "", f"{count:,} go-arounds in {rate.runs:,} approaches")

    def flying(self, keys: Flying) -> None:
        found = self.survey.figures
        self._core(keys.approach_sd)
        for key, estimate, unit in (
            (keys.climb_rate, found.climb_rate, "m/s"),
            (keys.bank, found.bank, "deg"),
        ):
            if enough := self._enough(key, estimate, "go-around"):
                self.write(key, enough, unit, counted(enough.runs, "go-around"))
        self.tail(keys.climb_rate_sd, found.climb_rate_sd, "m/s")
        self.tail(keys.slow_share, found.slow_share, "")
        self.tail(keys.splay, found.splay, "deg")

    def initiation(self, rayleigh_mean: str, uniform_highest: str) -> None:
        """Write the heights into whichever of the two forms fits them."""
        heights = intervals.finite(each.climb.height for each in self.survey.go_arounds if each.climb)
        forms = fits.initiation_form(heights)
        for form, key in (("rayleigh", rayleigh_mean), ("uniform", uniform_highest)):
            if self._enough(key, intervals.mean(heights), "go-around"):
                if estimate := forms.get(form):
                    self.write(key, estimate, "ft", counted(len(heights), "go-around"))
                else:
                    self.keep(key, "the initiation heights in the tracks do not have this form")

    def mixed_initiation(
        self, share: str, rayleigh_mean: str, uniform_highest: str, baulked_share: str
    ) -> None:
        """Write the heights as a mixture of the two forms. A baulked landing begins past the threshold."""
        seen = [(each.along(each.time), each.climb.height) for each in self.survey.go_arounds if each.climb]
        self.tail(baulked_share, intervals.share(sum(along > 0 for along, _ in seen), len(seen)), "")
        heights = intervals.finite(height for along, height in seen if along <= 0)
        if len(heights) < FEWEST:
            for key in (share, rayleigh_mean):
                self._enough(key, None, "go-around")
            return
        highest, basis = self.assumed(uniform_highest, "m"), counted(len(heights), "go-around")
        if (heights > highest).mean() > _FEW_ABOVE:
            # Those above the assumed top are taken as uniform, so the true top lies beyond the highest of them.
            above, excess = int((heights > highest).sum()), heights.max() - highest
            ends = (highest + excess / level ** (1 / above) for level in (0.5, 0.975, 0.025))
            top = intervals.between(next(ends), next(ends), next(ends), len(heights))
            self.write(uniform_highest, top, "ft", basis)
            highest = top.mean
        for key, estimate, unit in zip(
            (share, rayleigh_mean), fits.initiation_mixture(heights, highest), ("", "ft"), strict=True
        ):
            self.write(key, estimate, unit, basis)

    def departure_climb(self, rate: str, rate_sd: str) -> None:
        climbs = self.survey.departure_climbs
        if mean := self._enough(rate, intervals.mean(climbs), "departure"):
            self.write(rate, mean, "m/s", counted(mean.runs, "departure"))
        self.tail(rate_sd, intervals.deviation(climbs), "m/s", "departure")

    def turn_height(self, median: str, p95: str, turns: dict[str, tuple[float, float]]) -> None:
        """`turns` has, by runway, the least height of a turn and its least distance past the threshold."""
        limits = {runway_name(name): limit for name, limit in turns.items()}
        middle, high = fits.extra_heights(self.survey.go_arounds, limits)
        if enough := self._enough(median, middle, "turn at a height"):
            self.write(median, enough, "ft", f"{enough.runs:,} turns")
            self.tail(p95, high, "ft")

    def tail(self, key: str, estimate: Estimate | None, unit: str, noun: str = "go-around") -> None:
        """The risk lies far out in this input's tail, which tracks do not reach. So they may only widen it."""
        if enough := self._enough(key, estimate, noun):
            if enough.mean > self.assumed(key, unit) * _size(unit):
                self.write(key, enough, unit, counted(enough.runs, noun))
            else:
                seen = with_interval(enough, _size(unit), unit)
                self.keep(key, f"the tracks give {seen}, but show only the core, and the tail sets the risk")

    def _core(self, key: str) -> None:
        finals, assumed = self.survey.finals, self.assumed(key, "m")
        if not (spread := self._enough(key, finals.lateral_sd, "approach")):
            return
        basis = counted(spread.runs, "approach")
        if spread.mean < assumed:
            basis += f"; the core alone, so the register reaches the assumed {assumed:g} m"
            self._warnings.append(
                f"{key} narrows from {assumed:g} m to {spread.mean:.2g} m. That is the core of {spread.runs:,} "
                f"approaches, of which the widest was {finals.widest:.0f} m off, and it says nothing of the tail. "
                f"The register therefore reaches {assumed:g} m. Put that back if the risk rests on the approach."
            )
        self.write(key, spread, "m", basis, reaching=assumed)

    def write(self, key: str, estimate: Estimate, unit: str, basis: str, reaching: float = 0.0) -> None:
        """Set a value. Its factor in the register covers its interval, and `reaching` if that is higher."""
        value, (low, high) = estimate.mean, estimate.interval
        number = float(f"{value / _size(unit):.3g}")
        if not number > 0:
            self.keep(key, "the tracks give zero, which no real flights do")
            return
        self._draft.set(key, f"{number:g} {unit}" if unit else number)
        self._mark(key, f"measured: {self._data}; {with_interval(estimate, _size(unit), unit, 3)}, {basis}")
        factor = max(max(high, reaching) / value, value / low if low > 0 else 0)
        basis = "the 95% interval" + ", stretched to the assumed value" * (reaching > high)
        self._factors[key] = min(math.ceil(100 * factor) / 100, _LARGEST_FACTOR), basis
        self._written.append(key)

    def keep(self, key: str, why: str) -> None:
        path = split_key(key)
        mark = next((mark for at, mark in self._marked.marks.items() if at[: len(path)] == path), "assumed")
        self._mark(
            key, f"{origins.CARRIED_OVER}: {mark.removeprefix(f'{origins.CARRIED_OVER}: ')}; kept, as {why}"
        )
        self._kept.setdefault(why, []).append(key)

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)

    def _enough(
        self, key: str, estimate: Estimate | None, noun: str, count: int | None = None
    ) -> Estimate | None:
        count = (estimate.runs if estimate else 0) if count is None else count
        if estimate is not None and count >= FEWEST:
            return estimate
        self.keep(key, f"it takes {counted(FEWEST, noun)} to measure, and the tracks show too few")
        return None

    def _mark(self, key: str, mark: str) -> None:
        """Put the origin beside the value, in the nearest table that has a header."""
        path, text = split_key(key), self._draft.text
        depth = next((n for n in range(len(path) - 1, 0, -1) if f"\n[{join_key(path[:n])}]" in text), 0)
        table, own = path[:depth], join_key(("origins", join_key(path[depth:])))
        whole = dict(leaves(parse(text, ""))).get((*table, "origins"))
        added = {own: mark} if whole is None else {'origins."*"': whole, own: mark}
        self._draft.remove(join_key((*table, "origins") if whole else (*table, *split_key(own))))
        self._draft.insert_after(join_key(path[: depth + 1]), lines(added))

    def finish(self) -> tuple[str, list[str]]:
        """Return the study's text, and warnings."""
        kept = [f"Not measured: {listed(keys)}, as {why}." for why, keys in self._kept.items()]
        summary = f"Measured from {self._data}: {listed(self._written) or 'nothing'}."
        always = "Tracks show neither airspeeds, for want of the wind, nor the whole vertical deviation."
        self._draft.insert_after(
            "title", "\n" + lines({}, wrapped([summary, *kept, always, *self._warnings]))
        )
        return _registered(self._draft.text, self._factors), [*self._warnings, *kept]


def _size(unit: str) -> float:
    return convert(f"1 {unit}", {"/h": "1/s", "deg": "rad", "ft": "m"}.get(unit, unit))


def _registered(text: str, factors: dict[str, tuple[float, str]]) -> str:
    """Give each measured input an entry in `[[uncertain]]`, in place of the judgement that it had."""
    document = tomlkit.parse(text)
    entries = document.get("uncertain", [])
    for index in reversed(range(len(entries))):
        left = [key for key in entries[index]["keys"] if key not in factors]
        if not left:
            del entries[index]
        elif len(left) < len(entries[index]["keys"]):
            entries[index]["keys"] = left
            mark = "assumed: those of its inputs that were not measured"
            entries[index].add(tomlkit.key(["origins", "keys"]), mark)
    added = [
        "[[uncertain]]\n"
        + lines({"name": f"Measured {key}", "keys": [key], "factor": factor, "origins": f"measured: {basis}"})
        for key, (factor, basis) in factors.items()
    ]
    text = document.as_string()
    first = re.search(r"(?m)^\[\[uncertain\]\]", text)
    at = first.start() if first else len(text)
    return text[:at] + "\n" * (not first) + "".join(f"{entry}\n" for entry in added) + text[at:]
