"""The integral counts all of an encounter, whatever the step and whatever `velocity` says."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import stats

import dcpn
from dcpn.errors import InputError
from decomposition import Encounter, Party, agreement, collision_risk, count_collisions, fitted_risk
from decomposition.encounters.points import POSITION, VELOCITY
from decomposition.encounters.tracks import tracker_of

SIZE = (60, 60, 16)
HEIGHTS = stats.norm(0, 30 * 2**0.5)


def overlap(gap, heights=HEIGHTS):
    return heights.sf(abs(gap) - 16) - heights.sf(abs(gap) + 16)


def assert_risk(encounter, exact, precision=0.03):
    result = collision_risk(encounter, precision=precision, workers=1)
    assert not result.total.upper_bound and not result.warnings
    assert agreement(result.total, exact, limit=4).agree, (result.total, exact)


def assert_count(encounter, exact, runs=1024):
    counted = count_collisions(encounter, runs=runs, workers=1)
    assert counted.relative_error < 0.1 and agreement(counted, exact, limit=4).agree, (counted, exact)


def _visitor():
    """Flies along x from the time `comes` until `goes`. At `moves` it jumps by `drop` and begins to `climb`."""
    net = dcpn.Net("visitor")
    x, z, rise = map(net.variable, ["x", "z", "rise"])
    values = {"x0": 0, "speed": 240, "level": 0, "comes": 0, "goes": 1e4, "moves": 1e4, "drop": 0, "climb": 0}
    p = {name: net.parameter(name, value) for name, value in values.items()}
    waiting, ready = net.place("waiting", tokens=1), net.place("ready", tokens=1)
    flying = net.place("flying", colour=[x, z, rise], drift={x: p["speed"], z: rise})
    born = {x: p["x0"] + p["speed"] * dcpn.time, z: dcpn.Normal(p["level"], 30), rise: 0}
    net.guard("comes", inputs=[waiting], outputs=[flying], when=dcpn.time >= p["comes"], sets=born)
    moved = {z: z - p["drop"], rise: p["climb"]}
    net.guard("moves", inputs=[flying, ready], outputs=[flying], when=dcpn.time >= p["moves"], sets=moved)
    net.guard("goes", inputs=[flying], when=dcpn.time >= p["goes"])
    return Party(net, position=(x, 0, z), size=SIZE, until=100, step=30, level=True)


VISITOR = _visitor()


def head_on(meet, step=30, offset=0.0, **changes):
    """The noses touch at the time `meet`."""
    party = replace(VISITOR, step=step)
    return Encounter(party, party, offset).with_parameters(changes, {"x0": 480 * meet + 60, "speed": -240})


@pytest.mark.parametrize("step", [15, 30, 250])
def test_the_last_part_of_an_interval_counts(step):
    assert_risk(head_on(50, step, offset=(-99, 99), level=300), overlap(300))
    assert_risk(head_on(99.9, step, level=300), overlap(300))


@pytest.mark.parametrize(
    ("meet", "changes"),
    [
        (41.01, {"comes": 41}),
        (47.99, {"goes": 48}),
        (41.1, {"comes": 41, "goes": 41.3}),
        (60.01, {"comes": 60, "goes": 90}),
        (41.01, {"level": 900, "moves": 41, "drop": 840}),
        (44, {"level": 0, "moves": 41, "climb": 20}),
        (44, {"level": 0, "moves": 41, "climb": 20, "goes": 44.001}),
    ],
)
def test_an_interval_counts_in_which_a_token_comes_goes_or_moves(meet, changes):
    # A climb of 20 m/s also enters through the top, in the 0.25 s abreast.
    exact = overlap(60) + (HEIGHTS.cdf(-76) - HEIGHTS.cdf(-81)) * (
        "climb" in changes and "goes" not in changes
    )
    encounter = head_on(meet, **{"level": 60} | changes)
    assert_risk(encounter, exact)
    assert_count(encounter, exact)


@pytest.mark.parametrize(
    "changes", [{"comes": 41.3}, {"goes": 40.99}, {"level": 900, "moves": 42, "drop": 900}]
)
def test_no_entry_is_made_up_around_a_break(changes):
    assert count_collisions(head_on(41, **changes), runs=256, workers=1).upper_bound


def test_a_jump_into_the_other_is_an_entry_and_a_jump_past_it_is_none():
    def abreast(drop):
        return Encounter(VISITOR, VISITOR).with_parameters({"level": 600, "moves": 41, "drop": drop})

    assert_risk(abreast(540), overlap(60))
    assert_count(abreast(540), overlap(60))
    assert count_collisions(abreast(1200), runs=256, workers=1).upper_bound


def _wanderer():
    net = dcpn.Net("wanderer")
    x, w, r = map(net.variable, "xwr")
    x0, speed, level, pace = (net.parameter(name, 0.05) for name in ("x0", "speed", "level", "pace"))
    net.place(
        "flying",
        colour=[x, w, r],
        drift={x: speed, w: r, r: -(pace**2) * w - 2 * pace * r},
        diffusion={r: 60 * pace**1.5},
        tokens=[{x: x0, w: dcpn.Normal(0, 30), r: dcpn.Normal(0, 30 * pace)}],
    )
    return Party(net, position=(x, 0, level + w), size=SIZE, until=160, step=0.5, interval=2)


WANDERER = _wanderer()


def overtaking(gap, pace=0.05, **options):
    """Return an overtake at 1 m/s, and its risk: the overlap at the nose, and Rice's rate for 120 s."""
    party = replace(WANDERER, parameters={"pace": pace}, **options)
    a, b = {"x0": -80, "speed": 241, "level": 0}, {"x0": 0, "speed": 240, "level": gap}
    rice = HEIGHTS.std() * pace / math.sqrt(2 * math.pi) * (HEIGHTS.pdf(gap - 16) + HEIGHTS.pdf(gap + 16))
    return Encounter(party, party).with_parameters(a, b), overlap(gap) + 120 * rice


@pytest.mark.parametrize("gap", [60, 300])
@pytest.mark.parametrize(
    "options", [{"velocity": (240, 0, 0)}, {"level": True}, {"level": True, "interval": 70}]
)
def test_entries_come_from_the_position_at_any_interval(gap, options):
    assert_risk(*overtaking(gap, **options))


def test_a_quick_deviation_shortens_the_interval_whether_integrated_or_sampled():
    assert_risk(*overtaking(300, pace=0.15, level=True, interval=70))
    assert_count(*overtaking(60, level=True, interval=70), runs=384)


def test_a_far_tail_does_not_feel_the_legs():
    """Coasting through legs of 2 s would add 4% here."""
    assert_risk(*overtaking(300, level=True), precision=0.009)


def _drifter():
    net = dcpn.Net("drifter")
    x, w, r = map(net.variable, "xwr")
    x0, speed, level, push = (net.parameter(name, 0) for name in ("x0", "speed", "level", "push"))
    token = {x: x0, w: dcpn.Normal(0, 20), r: 0}
    net.place("flying", colour=[x, w, r], drift={x: speed, w: r}, diffusion={r: 0.1}, tokens=[token])
    return Party(
        net, position=(x, 0, level + w + push * dcpn.time**2), size=SIZE, until=100, step=8, level=True
    )


DRIFTER = _drifter()


@pytest.mark.parametrize(("meet", "push"), [(60, 0), (57, 0), (60, 0.08), (20, -0.08), (24, 0.3)])
def test_a_far_tail_follows_a_growing_spread_and_a_bending_path(meet, push):
    """The pass is so fast that only the heights at that moment count."""
    heights = stats.norm(0, math.sqrt(2 * (20**2 + 0.1**2 * meet**3 / 3)))
    gap = 6.5 * heights.std()
    a = {"speed": 24_000, "level": gap - push * meet**2, "push": push}
    encounter = Encounter(DRIFTER, DRIFTER).with_parameters(a, {"speed": -24_000, "x0": 48_000 * meet + 60})
    assert_risk(encounter, overlap(gap, heights), precision=0.008)


@pytest.mark.parametrize("meet", [0.3 * k for k in (7, 11, 100, 171)])
def test_an_entry_between_two_legs_counts_once(meet):
    encounter = head_on(meet, step=0.3, level=60)
    assert_risk(encounter, overlap(60))
    assert_count(encounter, overlap(60), runs=512)


def _clockwork():
    net = dcpn.Net("clockwork")
    t, z = net.variable("t"), net.variable("z")
    net.place("running", colour=[t, z], drift={t: 1}, tokens=[{t: 0, z: dcpn.Normal(0, 30)}])
    return net, t, z


CLOCKWORK, T, Z = _clockwork()


def timed(x, y, z, **options):
    return Party(CLOCKWORK, position=(x, y, Z + z), **{"size": SIZE, "until": 60, "step": 20} | options)


@pytest.mark.parametrize(
    ("path", "passes"),
    [
        ((900 * sympy.sin(T / 8), 900 * (1 + sympy.cos(T / 8))), 1),
        ((900 * (1 + sympy.cos(T * sympy.pi / 10)), 0), 3),  # at rest, far away, at every step
        ((sympy.Mod(200 * T, 2500) - 1000, 0), 5),
        ((100 * sympy.Abs(T - 27) - 300, 0), 2),
        ((900 - 1000 * sympy.exp(-((T - 31.7) ** 2) * 4), 0), 2),  # there and back within a step
        ((sympy.Max(900 - 100 * T, 100 * T - 900), 0), 1),
    ],
)
def test_a_path_is_followed_between_steps(path, passes):
    encounter = Encounter(timed(*path, 60, heading=0), timed(0, 0, 0))
    assert_risk(encounter, passes * overlap(60))
    assert_count(encounter, passes * overlap(60))


def test_the_velocity_is_derived_in_each_place():
    net = dcpn.Net("turning")
    x, y, angle = map(net.variable, ["x", "y", "angle"])
    straight = net.place("straight", colour=[x, y], drift={x: 50}, tokens=[{x: -500, y: 0}])
    moving = {x: 50 * sympy.cos(angle), y: 50 * sympy.sin(angle), angle: 0.1}
    turning = net.place("turning", colour=[x, y, angle], drift=moving)
    net.guard("turns", inputs=[straight], outputs=[turning], when=x >= 0, sets={angle: 0})
    party = Party(net, position=(x, y, dcpn.time**2 / 100), size=SIZE, until=40, step=0.5, interval=7)
    tracks = tracker_of(party).plain(np.random.default_rng(1), 1)
    there = np.isfinite(tracks.times[0])
    times = tracks.times[0, there]
    turned = 0.1 * np.maximum(times - 10, 0)
    velocity = np.c_[50 * np.cos(turned), 50 * np.sin(turned), times / 50]
    assert tracks.at(VELOCITY)[0, there] == pytest.approx(velocity, abs=0.5)
    assert tracks.at(POSITION)[0, there, 1] == pytest.approx(500 * (1 - np.cos(turned)), abs=0.5)


def _drone():
    net = dcpn.Net("drone")
    x, y = net.variable("x"), net.variable("y")
    net.place("hovering", colour=[x, y], tokens=[{x: dcpn.Normal(0, 50), y: dcpn.Normal(0, 20)}])
    return Party(net, position=(x, y, 100), size=(1, 1, 1), until=40, step=1)


DRONE = _drone()


def climbing(drift, **options):
    position = (drift[0] * T, drift[1] * T, 5 * T)
    return Encounter(
        Party(CLOCKWORK, position=position, size=(80, 10, 4), until=40, step=20, **options), DRONE
    )


def under(length, width):
    return (2 * stats.norm.cdf((length + 1) / 100) - 1) * (2 * stats.norm.cdf((width + 1) / 40) - 1)


@pytest.mark.parametrize(
    ("drift", "options", "footprint"),
    [
        ((0, 0), {}, (80, 10)),
        ((1e-9, 0), {}, (80, 10)),
        ((0, 1e-9), {}, (80, 10)),
        ((0.01, 0), {}, (80, 10)),
        ((0.01, 0), {"heading": math.pi / 2, "level": True}, (10, 80)),
    ],
)
def test_a_rotorcraft_climbs_level_and_on_its_heading(drift, options, footprint):
    assert_risk(climbing(drift, **options), under(*footprint))


def test_a_body_that_turns_on_the_spot_sweeps_its_surroundings():
    """In half a turn, a long thin bar passes each point of its disc once."""
    bar = Party(
        CLOCKWORK, position=(0, 0, 100), size=(80, 10, 4), until=40, step=20, heading=T * sympy.pi / 40
    )
    points = np.random.default_rng(1).normal(0, (50, 20), (40_000, 2))
    angles = np.linspace(0, math.pi, 200)
    cos, sin = np.cos(angles), np.sin(angles)
    reach = (abs(cos) + abs(sin)) / 2
    inside = (abs(points @ [cos, sin]) < 40 + reach) & (abs(points @ [-sin, cos]) < 5 + reach)
    swept = (inside[:, 1:] & ~inside[:, :-1]).sum(axis=1).mean()
    assert collision_risk(Encounter(bar, DRONE), precision=0.02, workers=1).total.value == pytest.approx(
        swept, 0.1
    )


@pytest.mark.parametrize(
    ("meet", "changes"), [(10.08, {}), (30, {}), (99, {}), (47, {"comes": 46, "goes": 48})]
)
def test_fitted_mixtures_find_a_head_on_pass(meet, changes):
    """The state is exactly Gaussian, so the fit has no error of its own."""
    fitted = fitted_risk(head_on(meet, level=60, **changes), workers=1)
    assert fitted.relative_error < 0.05 and agreement(fitted, overlap(60), limit=4).agree


def test_a_label_is_read_at_the_start():
    net = dcpn.Net("labelled")
    x, kind, mood, late = map(net.variable, ["x", "kind", "mood", "late"])
    flying = net.place("flying", colour=[x, kind, mood], drift={x: 1})
    net.immediate(
        "opens", inputs=[net.place("new", tokens=1)], outputs=[flying], sets={x: 0, kind: 7, mood: 1}
    )
    calm, told = net.place("calm", tokens=1), net.place("told", colour=[late])
    net.guard("changes", inputs=[flying, calm], outputs=[flying], when=x >= 2, sets={mood: 2})
    net.immediate(
        "tells", inputs=[net.place("mute", tokens=1)], inhibitors=[calm], outputs=[told], sets={late: 3}
    )
    labels = {"kind": kind, "mood": mood, "late": late, "far": x > 4, "count": calm.count}
    party = Party(net, position=(x, 0, 0), size=SIZE, until=10, step=1, start=x >= 5, labels=labels)
    assert tracker_of(party).plain(np.random.default_rng(1), 1).tags.tolist() == [[7, 2, 3, 1, 0]]


def test_a_colour_that_one_place_lacks_is_named():
    net = dcpn.Net("shedding")
    x, span = net.variable("x"), net.variable("span")
    whole = net.place("whole", colour=[x, span], drift={x: 1}, tokens=[{x: 0, span: 3}])
    net.guard("sheds", inputs=[whole], outputs=[net.place("bare", colour=[x], drift={x: 1})], when=x >= 5)
    party = Party(net, position=(x, 0, 0), size=(1, span, 1), until=10, step=1)
    warnings = collision_risk(Encounter(party, DRONE), workers=1, max_runs=1).warnings
    assert any("cannot collide in place 'bare'" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"level": "yes"}, "True or False"),
        ({"heading": "north"}, "heading"),
        ({"position": (dcpn.total(T), 0, 0)}, "total"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises((InputError, dcpn.NetError), match=message):
        replace(timed(0, 0, 0), **changes)
