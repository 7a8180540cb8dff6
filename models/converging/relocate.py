"""Move a shipped study to another pair of runways."""

from __future__ import annotations

from pathlib import Path

from dcpn.errors import InputError
from dcpn.studies import Site, load
from dcpn.studies.editing import Draft, lines

from ..aircraft import FOOT
from ..runways import lay_out
from ..runways.writing import read_site, runway_lines, wrapped
from .model.airport import converging

_OF_A_RUNWAY = ("name", "threshold", "track", "length", "elevation", 'origins."*"')


def relocate(template: Path, site: Site) -> tuple[str, list[str]]:
    """Return the text of the template with the site's runways, and warnings about them."""
    study = load(template)
    if study.inputs.method == "published":
        raise InputError(
            f"The conditional risks in {template.parent.name} hold for its own runways alone. "
            "For other runways, use --like schiphol, which computes them."
        )
    found = read_site(site)
    converging(*lay_out(*found.ends).runways)

    # Both runways get one altitude, as the risk would vanish if each levelled off at its own.
    height = study.inputs.a.final_altitude - study.inputs.a.elevation
    feet = round((max(end.elevation for end in found.ends) + height) / FOOT, -2)
    about = f"assumed: about {round(height / FOOT, -2):,.0f} ft above the higher runway, as in {template.parent.name}"

    draft = Draft(study.source.text)
    names = " and ".join(end.name for end in found.ends)
    draft.set("title", f"Double missed approaches on {found.airport}'s converging runways {names}")
    for index, side in enumerate("ab"):
        for key in _OF_A_RUNWAY:
            draft.remove(f"{side}.{key}")
        doubts = lines({}, wrapped(found.warnings if index == 0 else []))
        advice = lines({}, ["Take the altitude of the missed approach from your AIP."])
        draft.insert_after(side, doubts + runway_lines(found, index) + advice)
        draft.set(f"{side}.final_altitude", f"{feet:.0f} ft")
        draft.set(f"{side}.origins.final_altitude", f"carried over: {about}")
    draft.remove("published")  # the last table, below a ruled line
    return draft.text.rstrip("#- \n") + "\n", list(found.warnings)
