"""Which inputs of the study an airport's tracks measure."""

from __future__ import annotations

from scipy import stats

from dcpn.studies import Site, TrackFiles

from ..runways import runway_name
from ..tracks.filling import Filler, Flying
from .inputs.study import SIDES, Study
from .model.scenarios import frequencies

_FLYING = Flying(
    approach_sd="flight.deviations.approach_sd",
    splay="flight.deviations.splay",
    climb_rate="flight.climb.rate_mean",
    climb_rate_sd="flight.climb.rate_sd",
    slow_share="flight.climb.slow_share",
    bank="flight.turning.bank",
)


def measure(template: Study, text: str, site: Site, tracks: TrackFiles) -> tuple[str, list[str]]:
    """Return the text of a study made from the template with what the tracks measure, and warnings."""
    assert template.flight is not None
    filler, runways = Filler(text, site, tracks), dict(zip(SIDES, site.pair, strict=True))
    for side, runway in runways.items():
        filler.flow(f"{side}.flow", runway)
        filler.fleet(f"{side}.fleet", runway, described=template.flight.types)
    # The causes' counts are of the same landings, so those stay.
    filler.go_around_rate("statistics.missed_approaches", per=template.statistics.landings)
    filler.flying(_FLYING)
    filler.initiation("flight.initiation.rayleigh.rayleigh_mean", "flight.initiation.uniform.uniform_highest")
    turns = {
        runways[side]: (template.side(side).paths["turn"].height, -template.side(side).mapt) for side in SIDES
    }
    filler.turn_height("flight.turning.extra_height.median", "flight.turning.extra_height.p95", turns)

    pair = set(map(runway_name, site.pair))
    approaches = sum(len(filler.survey.stream(name)) for name in pair)
    doubles = sum({first.runway.name, second.runway.name} == pair for first, second in filler.survey.doubles)
    expected = sum(frequencies(template).values()) * approaches / 2
    if stats.poisson.sf(doubles - 1, expected) < 0.05:
        filler.warn(
            f"The tracks hold {doubles} double go-around{'s' * (doubles > 1)} on this pair, where the study's "
            f"`causes` expect {expected:.2g}. Tracks do not show the causes: give a `[log]`, or raise their counts."
        )
    return filler.finish()
