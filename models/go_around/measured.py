"""Which inputs of the study an airport's tracks measure."""

from __future__ import annotations

from dcpn.studies import Site, TrackFiles

from ..tracks.filling import Filler, Flying

_FLYING = Flying(
    approach_sd="flight.deviations.lateral_sd",
    splay="flight.deviations.splay",
    climb_rate="go_around.rate_mean",
    climb_rate_sd="go_around.rate_sd",
    slow_share="go_around.slow_share",
    bank="flight.bank",
)


def measure(text: str, site: Site, tracks: TrackFiles) -> tuple[str, list[str]]:
    """Return the text of a study with what the tracks measure, and warnings."""
    filler = Filler(text, site, tracks)
    for side, runway in zip(("arrival", "departure"), site.pair, strict=True):
        filler.flow(f"{side}.flow", runway, departures=side == "departure")
        filler.fleet(f"{side}.fleet", runway, departures=side == "departure")
    filler.go_around_rate("go_around.probability")
    filler.flying(_FLYING)
    filler.mixed_initiation(
        share="go_around.rayleigh_share",
        rayleigh_mean="go_around.rayleigh_mean",
        uniform_highest="go_around.uniform_highest",
        baulked_share="go_around.baulked_share",
    )
    filler.departure_climb("take_off.rate_mean", "take_off.rate_sd")
    return filler.finish()
