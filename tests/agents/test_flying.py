"""The aircraft against closed-form geometry, in turned and mirrored frames and at several steps."""

import math

import numpy as np
import pytest
import sympy
from scipy import integrate

import dcpn
from models.agents import (
    Airframe,
    Airspeeds,
    Approach,
    Arrival,
    Deviations,
    Dynamics,
    InitiationHeights,
    MissedApproach,
    SpeedChange,
    Start,
    Wind,
    add_aircraft,
    add_crew,
)
from models.agents import colours as c
from models.procedures import Climb, Descend, Leg, LevelOff, Turn

G, SPEED, BANK = 9.80665, 80.0, math.radians(20)
RADIUS = SPEED**2 / (G * math.tan(BANK))
FRAMES = [(0, 1, 2.0), (2.3, -1, 0.3), (-6.1, 1, 7.0), (math.pi, -1, 20.0)]  # track, mirror, step


def flown(net, plane, times, step=2.0, also=(), **parameters):
    """East, north, up and `also` at these times."""
    watched = dcpn.curve([*plane.position, *also], list(map(float, times)), missing=math.nan)
    sampler = dcpn.Sampler(net, {"path": watched}, until=max(times) + 1, step=step, parameters=parameters)
    return sampler.run(1, 0, 1)["path"][0]


def in_frame(path, track, mirror):
    """Along the first track, to its (mirrored) right, and up."""
    east, north, up = path[:, :3].T
    sin, cos = math.sin(track), math.cos(track)
    return np.c_[east * sin + north * cos, mirror * (east * cos - north * sin), up]


def told(net, plane, **times):
    for command, time in times.items():
        waiting = net.place(f"before {command}", tokens=1)
        net.delay(f"tells {command}", inputs=[waiting], outputs=[plane.commands[command]], duration=time)


@pytest.fixture(scope="module")
def circuit():
    net = dcpn.Net("circuit", time_unit="s")
    track, mirror = net.parameter("first_track", 0), net.parameter("mirror", 1)
    along, right = 2000 + RADIUS, 5000 * mirror
    sin, cos = sympy.sin(track), sympy.cos(track)
    legs = [
        Leg(climb=Climb(rate=8, to=400)),
        Leg(height=200, turn=Turn(by=mirror * math.pi / 2)),
        Leg(fix=(along * sin + right * cos, along * cos - right * sin), turn=Turn(onto=track + math.pi)),
        Leg(distance=12_000, climb=Descend(gradient=0.05, to=300)),
    ]
    start = Start(east=0, north=0, up=0, track=track, airspeed=SPEED)
    plane = add_aircraft(net, "aircraft", Dynamics(bank=BANK), start, procedure=legs)
    add_crew(net, "crew", plane)
    return net, plane


@pytest.mark.parametrize(("track", "mirror", "step"), FRAMES)
def test_a_procedure_is_made_of_lines_and_arcs(circuit, track, mirror, step):
    quarter = math.pi / 2 * RADIUS
    downwind = 2000 + 2 * quarter + 5000 - RADIUS
    expected = {
        1600: (1600, 0, 160),
        2000 + quarter / 2: (2000 + RADIUS * 0.5**0.5, RADIUS * (1 - 0.5**0.5), 200 + quarter / 20),
        2000 + quarter + 1000: (2000 + RADIUS, RADIUS + 1000, 400),
        13_000: (2000 - (13_000 - downwind), 5000 + RADIUS, 350),
        20_000: (2000 - (20_000 - downwind), 5000 + RADIUS, 300),
    }
    path = flown(*circuit, [each / SPEED for each in expected], step, first_track=track, mirror=mirror)
    assert in_frame(path, track, mirror) == pytest.approx(np.array(list(expected.values())), abs=1e-3)


@pytest.fixture(scope="module")
def rolling():
    net = dcpn.Net("rolling", time_unit="s")
    track, first, second, later = (
        net.parameter(name, 0) for name in ("first_track", "first", "second", "later")
    )
    plane = add_aircraft(
        net,
        "aircraft",
        Dynamics(bank=BANK, roll_rate=math.radians(4)),
        Start(east=0, north=0, up=0, track=track, airspeed=net.parameter("speed", SPEED)),
        commands={"first": [Turn(by=first)], "second": [Turn(onto=track + second)]},
    )
    told(net, plane, first=0, second=later)
    return net, plane


@pytest.mark.parametrize(("degrees", "speed"), [(100, SPEED), (4, SPEED), (60, 40)])
@pytest.mark.parametrize(("track", "mirror", "step"), FRAMES[1:3])
def test_a_turn_rolls_in_holds_its_bank_and_rolls_out(rolling, degrees, speed, track, mirror, step):
    angle, roll = math.radians(degrees), math.radians(4)
    limit = min(BANK, math.atan(speed * math.radians(3) / G))
    peak = min(limit, math.acos(math.exp(-angle * speed * roll / (2 * G))))
    hold = (angle + 2 * G * math.log(math.cos(peak)) / (speed * roll)) * speed / (G * math.tan(peak))
    times = np.linspace(0, 80, 160_001)
    bank = np.interp(times, np.cumsum([0, peak / roll, max(hold, 0), peak / roll]), [0, peak, peak, 0])
    heading = integrate.cumulative_trapezoid(G * np.tan(bank) / speed, times, initial=0)
    expected = integrate.cumulative_trapezoid(speed * np.exp(1j * heading), times, initial=0)[4000::4000]
    net, plane = rolling
    given = {"first_track": track, "first": mirror * angle, "later": 999, "speed": speed}
    path = flown(net, plane, times[4000::4000], step, [plane.bank], **given)
    assert in_frame(path, track, mirror)[:, :2] == pytest.approx(
        np.c_[expected.real, expected.imag], abs=0.01
    )
    assert mirror * path[:, 3] == pytest.approx(bank[4000::4000], abs=1e-6)


@pytest.mark.parametrize("later", [2, 10, 19, 40])  # in the roll-in, the hold and the roll-out, and after it
@pytest.mark.parametrize("second", [-0.5, 0.8])
def test_a_new_command_takes_over_without_a_jump(rolling, later, second):
    net, plane = rolling
    times = np.arange(0.1, 90, 0.1)
    path = flown(
        net, plane, times, 2, [plane.bank, plane.own(c.track)], first=0.75, second=second, later=later
    )
    assert path[-1, 3:] == pytest.approx([0, second])
    assert np.abs(np.diff(path[:, 3])).max() <= math.radians(0.4) + 1e-9
    turned = G * np.tan((path[1:, 3] + path[:-1, 3]) / 2) / SPEED * 0.1
    assert np.diff(path[:, 4]) == pytest.approx(turned, abs=3e-5)


@pytest.mark.parametrize(("side", "onto", "ends"), [("left", 1, 1 - math.tau), ("right", -0.01, -0.01)])
def test_a_stated_side_is_obeyed_but_makes_no_needless_circle(side, onto, ends):
    net = dcpn.Net()
    start = Start(east=0, north=0, up=0, track=0, airspeed=SPEED)
    plane = add_aircraft(net, "a", Dynamics(bank=BANK), start, commands={"go": [Turn(onto=onto, side=side)]})
    told(net, plane, go=1)
    assert flown(net, plane, [300], also=[plane.own(c.track)])[0, 3] == pytest.approx(ends)


def test_vertical_commands_follow_their_parabolas():
    net = dcpn.Net()
    commands = {"up": [Climb(rate=8, acceleration=2)], "stop": [LevelOff(acceleration=1)]}
    commands["down"] = [Descend(rate=6, to=500, acceleration=3)]
    start = Start(east=0, north=0, up=500, track=1, airspeed=SPEED, gradient=-0.05)
    plane = add_aircraft(net, "a", Dynamics(bank=BANK), start, commands=commands)
    told(net, plane, up=10, stop=30, down=50)
    top = 460 + 12 + 14 * 8 + 32
    heights = flown(net, plane, [10, 12, 16, 30, 45, 52, 55, 200])[:, 2]
    assert heights == pytest.approx([460, 456, 472, top - 32, top, top - 6, top - 24, 500])


def test_it_holds_its_track_in_a_crosswind_and_takes_off_without_a_jump():
    net = dcpn.Net()
    dynamics = Dynamics(bank=BANK, wind=Wind(speed=10, direction=net.parameter("wind", 0)))
    start = Start(east=0, north=0, up=0, track=0, airspeed=None)
    plane = add_aircraft(net, "a", dynamics, start, commands={"climb": [Climb(gradient=0.1)]})
    holding, rolling = net.place("holding", tokens=1), net.place("rolling")
    plane.flight.change("rolls", inputs=[holding], outputs=[rolling], duration=5, sets={c.acceleration: 2})
    lifts = {"inputs": [rolling], "outputs": [plane.commands["climb"]], "sets": plane.lift_off}
    plane.flight.change("lifts off", when=c.airspeed >= 70, **lifts)
    for direction in (0.9, 2.5):
        speed = 70 - 10 * math.cos(direction)
        airborne = (60 - 5 - speed / 2) * speed
        expected = [(0, 0, 0), (0, 100, 0), (0, speed**2 / 4 + airborne, airborne / 10)]
        assert flown(net, plane, [5, 15, 60], wind=direction) == pytest.approx(np.array(expected), abs=1e-4)


def test_an_arrival_flies_alike_in_segments_and_in_one_place():
    speeds = Airspeeds(early_final=75, late_final=62, initial_climb=72, final_climb=100)
    heights = InitiationHeights(rayleigh_share=0, rayleigh_mean=1, uniform_lowest=90, uniform_highest=90)
    arrival = Arrival(
        approach=Approach(east=100, north=-50, track=4, elevation=200),
        missed=MissedApproach(
            heights=heights, altitude=700, pull_up=0.8, rate_mean=9, rate_sd=0, least_gradient=0.025
        ),
        fleet={"jet": Airframe(length=38, wingspan=34, height=12, speeds=speeds)},
    )
    dynamics = Dynamics(
        bank=BANK,
        roll_rate=0.1,
        wind=Wind(speed=12, direction=3),
        speed_change=SpeedChange(height=300, lag=30),
        deviations=Deviations(lateral_sd=0, vertical_sd=0),
    )
    legs = [
        Leg(height=50, turn=Turn(by=-1)),
        Leg(height=900, when_level=1, distance=9000, turn=Turn(onto=5), climb=Climb(to=1200)),
    ]
    paths = []
    for segments in (False, True):
        net = dcpn.Net(time_unit="s")
        plane = add_aircraft(net, "aircraft", dynamics, arrival, procedure=legs, segments=segments)
        add_crew(net, "crew", plane)
        paths.append(flown(net, plane, [*range(10, 360, 10), 900], also=[plane.own(c.track)]))
        assert [each.message for each in dcpn.check(net).findings if "unit" in each.code] == []
    assert paths[0] == pytest.approx(paths[1], abs=1e-3, nan_ok=True)
    assert paths[0][-2, 2:] == pytest.approx([1200, 5])
    assert np.diff(paths[0][:, 2])[np.argmax(paths[0][:, 2] > 750)] == pytest.approx(90)
    assert np.isnan(paths[0][-1]).all()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"segments": True}, "Start it with an Arrival"),
        ({"commands": {"go": [Climb()]}}, "no rate for 'go'"),
        ({"commands": {"go": [Turn(by=1), Turn(by=2)]}}, "one turn"),
        ({"commands": {"leg 1": [LevelOff()]}, "procedure": [Leg(turn=Turn(by=1))]}, "two legs or commands"),
    ],
)
def test_what_cannot_be_flown_is_refused(more, message):
    start = Start(east=0, north=0, up=0, track=0, airspeed=SPEED)
    with pytest.raises(dcpn.NetError, match=message):
        add_aircraft(dcpn.Net(), "a", Dynamics(bank=BANK), start, **more)


@pytest.mark.parametrize(
    "make",
    [lambda: Dynamics(bank=25), lambda: Turn(onto=270), lambda: Wind(speed=5, direction=220)],
)
def test_degrees_are_not_taken_for_radians(make):
    with pytest.raises(dcpn.NetError, match=r"math\.radians"):
        make()
