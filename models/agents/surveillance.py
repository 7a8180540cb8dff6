"""The surveillance agent: a radar that plots aircraft once a period, and raises an alert on what it sees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import sympy
from sympy import Max

from dcpn import Net, Normal, Place, Uniform, time
from dcpn.errors import NetError
from dcpn.net.symbols import Variable, as_condition

from ..procedures import Value
from ..procedures.legs import check_positive, check_radians
from . import colours as c
from .aircraft import Aircraft


@dataclass(frozen=True, kw_only=True)
class Radar:
    """An antenna at `east` and `north` that plots every aircraft once in `period`, from a random first time.

    The errors are standard deviations, and are new in each plot: of the azimuth (an angle), of the range, and of
    the reported altitude.
    """

    period: Value
    azimuth_error: Value = 0
    range_error: Value = 0
    altitude_error: Value = 0
    east: Value = 0
    north: Value = 0

    def __post_init__(self) -> None:
        check_positive("The period of a Radar", self.period)
        check_radians("The azimuth_error of a Radar", self.azimuth_error, 0.1)


@dataclass(frozen=True)
class Plot:
    """An aircraft as the radar sees it. The rates are those of its nominal path, with no error."""

    east: sympy.Expr
    north: sympy.Expr
    up: sympy.Expr
    east_rate: sympy.Expr
    north_rate: sympy.Expr
    up_rate: sympy.Expr

    def ahead(self, seconds: Value) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """Return where it would be after flying straight on for that long."""
        return (
            self.east + seconds * self.east_rate,
            self.north + seconds * self.north_rate,
            self.up + seconds * self.up_rate,
        )


def until(moment: Value) -> sympy.Expr:
    """Return a duration that ends at a set time, however often a firing starts its delay afresh."""
    return Max(moment - time, 0)


def add_radar(
    net: Net, name: str, radar: Radar, watched: Mapping[str, Aircraft], alerts_when: Callable[..., Any]
) -> Place:
    """Add a radar as the local net `name`, and return the place that gets a token when it alerts.

    `alerts_when` gets a `Plot` for each of the `watched` aircraft, in their order, and returns the condition for
    an alert. The radar plots only while all of them are there, and stops at its first alert.
    """
    if len({plane.body for plane in watched.values()}) != len(watched):
        raise NetError(f"Radar {name!r} watches one aircraft twice. List each once.")
    seen: dict[Variable, tuple[str | None, sympy.Expr]] = {}
    plots = []
    for who, plane in watched.items():
        plot = _plot(radar, plane)
        own = {field.name: Variable(f"{who}_{field.name}_seen", ()) for field in fields(Plot)}
        # A rate is left without a unit, since `ahead` multiplies it by a bare number of seconds.
        seen |= {own[key]: (None if key.endswith("rate") else "m", getattr(plot, key)) for key in own}
        plots.append(Plot(**own))
    condition = as_condition(alerts_when(*plots), f"The alert of radar {name!r}")
    used = {variable: value for variable, (_, value) in seen.items() if condition.has(variable)}
    for variable in used:
        net.variable(variable.name, unit=seen[variable][0], description="on the radar")

    with net.local(name):
        first = {c.due: Uniform(0, radar.period)}
        antenna = net.place("antenna", colour=c.declared(net, c.due), tokens=[first])
        plotted, alert = net.place("plot", colour=list(used)), net.place("alert")
        reads = [place for plane in watched.values() for place in plane.places]
        net.delay(
            "updates", inputs=[antenna], reads=reads, outputs=[plotted], duration=until(c.due), sets=used
        )
        net.immediate("alerts", inputs=[plotted], outputs=[alert], when=condition, priority=1)
        net.immediate("clears", inputs=[plotted], outputs=[antenna], sets={c.due: time + radar.period})
    return alert


def _plot(radar: Radar, plane: Aircraft) -> Plot:
    """An error of azimuth moves the plot across the line of sight, and one of range along it."""
    east, north, up = plane.position
    across, along, above = (
        0 if sd == 0 else Normal(0, sd)
        for sd in (radar.azimuth_error, radar.range_error, radar.altitude_error)
    )
    to_east, to_north = east - radar.east, north - radar.north
    stretch = along / sympy.sqrt(to_east**2 + to_north**2 + 1e-12)
    return Plot(
        east + to_north * across + to_east * stretch,
        north - to_east * across + to_north * stretch,
        up + above,
        *plane.velocity,
    )
