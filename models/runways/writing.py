"""Runways from OurAirports as lines of a study file, each value with an origin of its own."""

from __future__ import annotations

import logging
import textwrap
from collections.abc import Iterable, Mapping

from dcpn.studies import Site
from dcpn.studies.editing import lines

from .ourairports import FoundRunways, read_runways

_CHOICE = (
    "The coordinates may be those of the displaced threshold already. Write true if they are, and false if "
    "they are those of the runway's end."
)


def read_site(site: Site, *, closed: bool = False) -> FoundRunways:
    found = read_runways(site.runways, site.airport, site.pair, closed=closed)
    logging.getLogger("dcpn").info("%s", found.rows)
    return found


def runway_lines(found: FoundRunways, index: int, guessed: Mapping[str, str] | None = None) -> str:
    """Return the keys of one end. A mark on the whole table would cover keys that the user adds, too."""
    values = found.keys(index)
    is_open = values.pop("already_displaced", None)
    guesses = {**found.guesses[index], **(guessed or {})}
    marks = {key: f"assumed: {guesses[key]}" if key in guesses else found.origin for key in values}
    text = lines(values) + lines({f"origins.{key}": mark for key, mark in marks.items()})
    if is_open:
        origin = "assumed: the table's coordinates and length disagree"
        text += lines(
            {"already_displaced": "unknown", "origins.already_displaced": origin}, wrapped([_CHOICE])
        )
    return text


def wrapped(paragraphs: Iterable[str]) -> list[str]:
    return [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, 100)]
