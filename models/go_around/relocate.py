"""Move the shipped study to another pair of runways."""

from __future__ import annotations

import contextlib
from pathlib import Path

from dcpn.errors import InputError
from dcpn.studies import Site, load
from dcpn.studies.editing import Draft, lines
from dcpn.units import FOOT

from ..runways import FoundRunways, read_runways
from ..runways.writing import read_site, runway_lines, wrapped
from .model.airport import Airport
from .report.caveats import layout_warnings

_OF_A_RUNWAY = ("name", "threshold", "far_end", "elevation", "far_elevation", 'origins."*"')


def _opposite(name: str) -> str:
    """Return the name of a runway's other end.

    >>> _opposite("19L"), _opposite("18C"), _opposite("05")
    ('01R', '36C', '23')
    """
    number = int(name[:2]) if name[:2].isdecimal() else 0
    return f"{(number + 17) % 36 + 1:02d}{name[2:].translate(str.maketrans('LR', 'RL'))}"


def _far_elevation(site: Site, found: FoundRunways) -> float | None:
    """Return the elevation of the departure runway's other end, if the table gives those of both ends."""
    own, other = found.ends[1], _opposite(found.ends[1].name)
    with contextlib.suppress(InputError):
        far = read_runways(site.runways, site.airport, [other], closed=True)
        if far.ends[0].threshold == own.far_end and "elevation" not in {**far.guesses[0], **found.guesses[1]}:
            return far.ends[0].elevation
    return None


def relocate(template: Path, site: Site) -> tuple[str, list[str]]:
    """Return the text of the template with the site's arrival and departure runways, and warnings about them."""
    # A closed runway is allowed, as past near collisions are a reason to run this study.
    study, found = load(template), read_site(site, closed=True)
    draft, (arrival, departure) = Draft(study.source.text), found.ends
    draft.set(
        "title", f"A go-around on {found.airport} {arrival.name} against a departure from {departure.name}"
    )
    tables, far = {}, _far_elevation(site, found)
    for index, (side, end) in enumerate(zip(("arrival", "departure"), found.ends, strict=True)):
        old, text = getattr(study.inputs, side), runway_lines(found, index)
        height = round((old.final_altitude - old.elevation) / FOOT, -3)
        feet = round(end.elevation / FOOT + height, -2)
        own = {"final_altitude": feet * FOOT}
        if side == "departure" and far is not None:
            own["far_elevation"] = far
            text += lines({"far_elevation": f"{far / FOOT:g} ft", "origins.far_elevation": found.origin})
        for key in _OF_A_RUNWAY:
            draft.remove(f"{side}.{key}")
        doubts = lines({}, wrapped(found.warnings if index == 0 else []))
        draft.insert_after(
            side, doubts + text + lines({}, ["Take the altitude, and any turns, from your AIP."])
        )
        draft.set(f"{side}.final_altitude", f"{feet:.0f} ft")
        about = f"about {height:,.0f} ft above the runway, as in {template.parent.name}"
        draft.set(f"{side}.origins.final_altitude", f"carried over: assumed: {about}")
        tables[side] = old.model_copy(update={"far_elevation": None} | dict(end) | own)
    try:
        notes = layout_warnings(Airport.of(study.inputs.model_copy(update=tables)))
    except InputError as error:
        notes = [f"The study is written, but will not run until you edit it. {error}"]
    return draft.text, list(dict.fromkeys([*found.warnings, *notes]))
