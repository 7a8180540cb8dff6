"""Move a shipped study to another pair of runways."""

from __future__ import annotations

import json
import re
import textwrap
from pathlib import Path

from dcpn.errors import InputError
from dcpn.studies import Site, load

from ..aircraft import FOOT
from ..runways import lay_out, read_runways
from .geometry import converging


def _line(key: str, value: str) -> str:
    return f"{key} = {json.dumps(value, ensure_ascii=False)}\n"


def _replace(pattern: str, new: str, text: str) -> str:
    return re.sub(pattern, lambda _: new, text, count=1, flags=re.MULTILINE)


def relocate(template: Path, site: Site) -> tuple[str, list[str]]:
    """Return the text of the template with the site's runways, and warnings about them."""
    study = load(template)
    if study.inputs.method == "published":
        raise InputError(
            f"The conditional risks in {template.stem} hold for its own runways alone. "
            "For other runways, use --like schiphol, which computes them."
        )
    found = read_runways(site.runways, site.airport, site.pair)
    converging(*lay_out(*found.ends).runways)

    # Both runways get one altitude, as the risk would vanish if each levelled off at its own.
    height = study.inputs.a.final_altitude - study.inputs.a.elevation
    feet = round((max(end.elevation for end in found.ends) + height) / FOOT, -2)
    about = (
        f"assumed: about {round(height / FOOT, -2):,.0f} ft above the higher runway, as in {template.stem}"
    )

    text = study.source.text
    title = (
        f"Double missed approaches on {found.airport}'s converging runways "
        f"{' and '.join(end.name for end in found.ends)}"
    )
    text = _replace(r"^title = .*\n", _line("title", title), text)
    for index, side in enumerate("ab"):
        lines = "".join(_line(key, value) for key, value in found.keys(index).items())
        lines += _line('origins."*"', found.origin)
        lines += "# Take the altitude of the missed approach, above sea level, from your AIP.\n"
        lines += _line("final_altitude", f"{feet:.0f} ft")
        lines += _line("origins.final_altitude", f"carried over: {about}")
        text = _replace(rf"^\[{side}\]\n(?:.+\n)*?origins\.final_altitude = .*\n", f"[{side}]\n{lines}", text)
    text = _replace(r"\n^# -+\n\[published\]\n[\s\S]*", "", text)
    checks = [line for doubt in found.warnings for line in textwrap.wrap(doubt, 100)]
    text = _replace(r"^\[a\]\n", "".join(f"# {line}\n" for line in checks) + "[a]\n", text)
    return text, list(found.warnings)
