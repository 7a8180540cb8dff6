"""A condition is seen whenever it holds, however briefly, and never when it does not."""

import math

import numpy as np
import pytest
import sympy
from scipy import stats

import dcpn
from tests import nets
from tests.motion import properties
from tests.motion.support import exact, one_token
from tests.nets import agrees, mean_of

pytestmark = pytest.mark.filterwarnings("error::dcpn.DcpnWarning")


@pytest.fixture(scope="module")
def box_hits():
    """Brute force over the 0.12 s of overlap, with the walls moved out by 0.5826·σ·√dt for the substeps."""
    random, count, start, dt = np.random.default_rng(0), 200_000, 5220 / 500, 0.12 / 50
    sizes, noise = np.array([30, 9]), np.array([10, 3])
    position, hit = random.normal([60, 0], noise * start**0.5, (count, 2)), np.zeros(count, bool)
    for _ in range(51):
        hit |= (abs(position) < sizes + 0.5826 * noise * dt**0.5).all(axis=1)
        position += random.normal(0, noise * dt**0.5, (count, 2))
    return hit


@pytest.mark.parametrize("step", [2, 1, 0.02])
def test_a_fast_noisy_pass_through_a_box(step, box_hits):
    net, _, x, y, z = one_token(
        lambda x, y, z: {"drift": {x: 500}, "diffusion": {y: 10, z: 3}}, x=-5250, y=60, z=0
    )
    inside = dcpn.reaches((abs(x) < 30) & (abs(y) < 30) & (abs(z) < 9))
    found = mean_of(net, inside, until=12, step=step, runs=40_000)
    assert abs(found.mean - box_hits.mean()) < 4 * math.hypot(found.stderr, stats.sem(box_hits))


@pytest.mark.parametrize("step", [1, 0.1])
def test_a_wrapped_heading_crosses_between_steps(step):
    net, _, heading = one_token(lambda heading: {"diffusion": {heading: 1}}, heading=90)
    spellings = {"plain": heading - 90 >= 5, "wrapped": sympy.Mod(heading + 90, 360) - 180 >= 5}
    measures = {name: dcpn.reaches(condition) for name, condition in spellings.items()}
    for found in dcpn.estimate(net, measures, until=4, step=step, runs=100_000).values():
        assert agrees(found, 2 * stats.norm.sf(2.5))


def test_a_wrapped_heading_peaks_between_steps():
    net, _, heading, _ = one_token(
        lambda heading, turn: {"drift": {heading: turn, turn: -2}}, heading=90, turn=3
    )
    for spelling in (heading, sympy.Mod(heading, 360)):
        assert exact(net, dcpn.maximum(spelling), until=3, step=1) == pytest.approx(92.25, abs=1e-5)


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("step", [2, 1])
def test_two_aircraft_that_pass_100_m_apart_come_within_152_m(noise, step):
    net = dcpn.Net()
    x, y = net.variable("x"), net.variable("y")
    moving = {"colour": [x, y], "diffusion": {y: noise}}
    east = net.place("east", drift={x: 250}, tokens=[{x: -10_750, y: 0}], **moving)
    west = net.place("west", drift={x: -250}, tokens=[{x: 10_000, y: 100}], **moving)
    gap = sympy.sqrt((east[x] - west[x]) ** 2 + (east[y] - west[y]) ** 2)
    measures = {"near": dcpn.reaches(gap < 152.4), "closest": dcpn.minimum(gap)}
    measures["share"] = dcpn.time_average(gap < 152.4)
    found = dcpn.Sampler(net, measures, until=60, step=step).run(1, 0, 200)
    assert found["near"].all() and found["closest"] == pytest.approx(100, abs=0.1)
    assert found["share"] == pytest.approx(2 * math.sqrt(152.4**2 - 100**2) / 500 / 60, rel=2e-3)


@pytest.mark.parametrize("radius", [0.1, 0.02])
def test_brownian_motion_meets_a_small_ball_however_it_is_spelt(radius):
    net, _, x, y, z = one_token(lambda *axes: {"diffusion": dict.fromkeys(axes, 1)}, x=1, y=0, z=0)
    square = x**2 + y**2 + z**2
    measures = {
        "squared": dcpn.reaches(square <= radius**2),
        "rooted": dcpn.reaches(sympy.sqrt(square) <= radius),
    }
    for found in dcpn.estimate(net, measures, until=1, step=0.01, runs=40_000).values():
        assert agrees(found, radius * math.erfc((1 - radius) / math.sqrt(2)))


@pytest.mark.parametrize("step", [1, 0.07])
def test_the_share_of_time_above_zero_follows_the_arcsine_law(step):
    net, x, _ = nets.brownian()
    shares = dcpn.Sampler(net, {"it": dcpn.time_average(x > 0)}, until=1, step=step).run(1, 0, 4000)["it"]
    assert abs((shares**2).mean() - 3 / 8) < 4 * stats.sem(shares**2)


@pytest.mark.parametrize("step", [10, 0.3])
def test_a_brief_condition_fires_a_guard_and_stops_a_run(step):
    net, moving, x = one_token(lambda x: {"drift": {x: 1}}, x=0)
    brief = (sympy.Mod(x, 3) > 2.5) & (sympy.Mod(x, 3) < 2.5001) & (x > 4)
    assert exact(net, dcpn.final(x), until=10, step=step, stop=brief) == pytest.approx(5.5, abs=1e-9)
    net.guard("sees", inputs=[moving], when=brief)
    assert [f.time for f in dcpn.simulate(net, until=10, step=step).firings] == pytest.approx([5.5], abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_spellings_of_a_condition_agree(seed):
    for name, errors in properties.spellings(seed, runs=4000).items():
        assert errors < properties.MOST_ERRORS, name


@pytest.mark.parametrize("seed", range(4))
def test_a_random_hybrid_net_gives_one_answer_at_any_step(seed):
    worst, warned = properties.steps(shape=seed % 2, seed=seed, runs=1500)
    assert worst[0] < properties.MOST_ERRORS and not warned, worst
