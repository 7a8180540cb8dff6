"""Move a shipped study of parallel runways to another pair."""

from __future__ import annotations

from pathlib import Path

from dcpn.studies import Site
from dcpn.studies.editing import Draft, lines

from ..writing import read_site, runway_lines, wrapped
from .site import UNKNOWN, RunwayPair


def relocate(template: Path, site: Site) -> tuple[str, list[str]]:
    """Return the text of a shipped study with the site's runways in place of its spacing and stagger."""
    found = read_site(site)
    placed = RunwayPair(high=found.ends[0], low=found.ends[1]).survey()
    high, low = (0, 1) if placed.stagger >= 0 else (1, 0)
    first, second = found.ends[high].name, found.ends[low].name

    draft = Draft(template.read_text(encoding="utf-8"))
    draft.rewrite(
        lambda key, text: (
            f"{text.partition(':')[0]}: {found.airport} {first} and {second}" if key == ("title",) else text
        )
    )
    # The cases keep the spacings and staggers that they set.
    for key in ("runway_spacing", "stagger"):
        draft.remove(key)
    advice = (
        f"The table does not say whether traffic to {first} or to {second} joins its localizer higher, and "
        "the risk can depend on that greatly. The study assesses both ways, and its verdict is the worse, "
        f'until you set runways.higher to "{first}" or "{second}".'
    )
    choice = {"higher": UNKNOWN, "origins.higher": "assumed: not known, so both ways are assessed"}
    draft.append("[runways]\n" + lines(choice, wrapped([*found.warnings, advice])))
    for side, index in (("high", high), ("low", low)):
        guess = {"name": f"a guess that this is the {side} runway, which runways.higher overrules"}
        draft.append(f"[runways.{side}]\n{runway_lines(found, index, guess)}")
    doubts = [doubt for doubt in placed.warnings if "already_displaced" not in doubt]
    return draft.text, list(dict.fromkeys([*found.warnings, *doubts, advice]))
