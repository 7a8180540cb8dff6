"""The study's approach and missed approach, flown as a net by the aircraft of the library of agents.

It is written from the study's inputs, and shares no geometry with `paths`. The approaches run north, so north is
the x of `paths`, and east its y.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

import dcpn

from .. import agents
from ..agents import colours as c
from ..aircraft import SPEEDS, Speeds
from ..procedures import Climb, Descend, Manoeuvre, Turn
from ..procedures.straying import Array
from .inputs import ParallelStudy
from .paths import FINAL_SPEED_BELOW, SLOWEST_BELOW

_POINTS = 20_000  # of a flown track
_ANY_TURN_RATE = 1.5  # rad/s; the study limits the bank alone


@dataclass(frozen=True)
class FlownTrack:
    """An aircraft's time, y and z at rising values of x."""

    x: Array
    time: Array
    y: Array
    z: Array


def flight_net(study: ParallelStudy, *, high: bool, misses: bool) -> tuple[dcpn.Net, agents.Aircraft]:
    """Return the net of one nominal flight, from the intermediate fix to the threshold or the top of the climb."""
    approach, missed, placed = study.approach, study.missed_approach, study.placement()
    speeds, slope = _speeds(study, high), math.tan(approach.glide_path)
    elevation = placed.rise if high else 0.0
    level = approach.low_altitude + high * study.vertical_separation
    to_go = (level - elevation - approach.threshold_crossing_height) / slope + approach.intermediate_length
    start = agents.Start(
        east=high * placed.spacing,
        north=high * placed.stagger - to_go,
        up=level,
        track=0,
        airspeed=speeds.intermediate,
        elevation=elevation,
    )
    outward = missed.high_share_of_divergence - (0 if high else 1)
    pull_up = c.airspeed**2 * (study.climb_gradient + slope) / missed.pull_up_length
    commands: dict[str, list[Manoeuvre]] = {
        "descent": [Descend(gradient=slope)],
        "climb": [Climb(gradient=study.climb_gradient, acceleration=pull_up)],
        "turn": [Turn(by=outward * study.divergence)],
    }
    net = dcpn.Net("parallel approach", time_unit="s")
    dynamics = agents.Dynamics(bank=missed.bank, greatest_turn_rate=_ANY_TURN_RATE)
    plane = agents.add_aircraft(net, "aircraft", dynamics, start, commands=commands)
    with net.local("crew"):
        level_flight, descending = net.place("intermediate", tokens=1), net.place("on the glide path")
        on_glide_path = c.north >= start.north + approach.intermediate_length
        outputs = [descending, plane.commands["descent"]]
        plane.flight.change("descends", inputs=[level_flight], outputs=outputs, when=on_glide_path)
        lowest = missed.initiation_altitude if misses else approach.threshold_crossing_height
        low = _slow_down(net, plane, speeds, descending, lowest)
        if misses:
            _go_around(net, plane, study, speeds, low)
        else:
            plane.flight.change("lands", inputs=[low], ends=True, when=plane.flight.height <= lowest)
    return net, plane


def _speeds(study: ParallelStudy, high: bool) -> Speeds:
    return SPEEDS[study.approach.high_category if high else study.approach.low_category]


def _slow_down(
    net: dcpn.Net, plane: agents.Aircraft, speeds: Speeds, phase: dcpn.Place, lowest: float
) -> dcpn.Place:
    """Change speed at each height of Table 2 that the descent passes. Return the last phase."""
    for name, height, speed in (
        ("early final", FINAL_SPEED_BELOW, speeds.early_final),
        ("late final", SLOWEST_BELOW, speeds.late_final),
    ):
        if height > lowest:
            before, phase = phase, net.place(name)
            when, sets = plane.flight.height <= height, {c.airspeed: speed}
            plane.flight.change(f"slows for {name}", inputs=[before], outputs=[phase], when=when, sets=sets)
    return phase


def _go_around(
    net: dcpn.Net, plane: agents.Aircraft, study: ParallelStudy, speeds: Speeds, low: dcpn.Place
) -> None:
    flight, missed = plane.flight, study.missed_approach
    slow, fast, straight = net.place("initial climb"), net.place("final climb"), net.place("before the turn")
    outputs = [slow, straight, plane.commands["climb"]]
    when, sets = flight.height <= missed.initiation_altitude, {c.airspeed: speeds.initial_climb}
    flight.change("misses", inputs=[low], outputs=outputs, when=when, sets=sets)
    for name, phases, speed, there in (
        ("speeds up", (slow, fast), speeds.final_climb, flight.height >= SLOWEST_BELOW),
        ("sinks back", (fast, slow), speeds.initial_climb, flight.height <= SLOWEST_BELOW - 0.01),
    ):
        # The pull-up is a parabola over the ground, whatever the speed.
        ratio = speed / c.airspeed
        scaled = {c.airspeed: speed, c.climb_rate: ratio * c.climb_rate, c.pull: ratio**2 * c.pull}
        flight.change(name, inputs=phases[:1], outputs=phases[1:], when=there, sets=scaled)
    pulled_up = (c.pull <= 0) & (c.gradient > 0)
    high_enough = pulled_up & (flight.height >= study.turn_altitude)
    flight.change("turns", inputs=[straight], outputs=[plane.commands["turn"]], when=high_enough)
    at_top = pulled_up & (flight.height >= missed.final_altitude)
    flight.change("leaves", ends=True, when=at_top)


def fly(study: ParallelStudy, *, high: bool, misses: bool) -> FlownTrack:
    net, plane = flight_net(study, high=high, misses=misses)
    ended = dcpn.time_to((plane.body.count < 1) & (dcpn.time > 1e-6))
    end = dcpn.Sampler(net, {"end": ended}, until=1e7, step=10).run(0, 0, 1)["end"][0]
    times = np.linspace(0, end * (1 - 1e-9), _POINTS)
    track = dcpn.curve(list(plane.position), times.tolist(), missing=math.nan)
    y, x, z = dcpn.Sampler(net, {"track": track}, until=end, step=10).run(0, 0, 1)["track"][0].T
    return FlownTrack(x, times, y, z)
