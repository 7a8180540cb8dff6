"""Exact values against closed forms, published figures and arithmetic of 60 digits."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy

import dcpn
from dcpn.markov import longrun, squaring, transient
from dcpn.markov.elimination import Limits
from tests.nets import KANBAN_THROUGHPUT, kanban, tandem

INF = math.inf


def exactly(value):
    return pytest.approx(value, rel=1e-8, abs=0)


def solved(net, measure, until, **options):
    return dcpn.solve(net, {"it": measure}, until, **options)["it"].mean


def queue(capacity, arrival, service):
    net = dcpn.Net("queue")
    waiting, room = net.place("waiting"), net.place("room", tokens=capacity)
    net.delay("arrives", inputs=[room], outputs=[waiting], rate=arrival, servers=1)
    net.delay("served", inputs=[waiting], outputs=[room], rate=service, servers=1)
    return net, waiting


def test_kanban_throughput():
    net = kanban()
    with pytest.warns(dcpn.DcpnWarning, match="infinite.*0.0925846"):
        found = dcpn.solve(
            net,
            {
                "free": dcpn.time_average(net.places["card1"].count >= 1),
                "left": dcpn.firings(net.transitions["leave"]),
            },
            until=INF,
        )
    assert found["free"].mean == pytest.approx(KANBAN_THROUGHPUT, abs=5e-9)
    assert (found["left"].mean, found["left"].states) == (INF, 160)
    assert found["left"].per_time == exactly(found["free"].mean)


@pytest.mark.parametrize(("capacity", "published"), [(8, 5.602364e-6), (12, 1.860151e-8)])
def test_tandem_overflow(capacity, published):
    net, overflow, _ = tandem(capacity)
    assert solved(net, overflow, INF) == pytest.approx(published, rel=3e-7, abs=0)


@pytest.mark.parametrize("capacity", [3, 15, 200])
def test_a_queue_keeps_its_digits_however_rarely_it_fills(capacity):
    net, waiting = queue(capacity, 0.1, 1)
    full = waiting.count >= capacity
    assert solved(net, dcpn.time_average(full), INF) == exactly(
        0.9 * 0.1**capacity / (1 - 0.1 ** (capacity + 1))
    )
    mean_time = sum((10 ** (level + 1) - 1) / 0.9 for level in range(capacity))
    assert solved(net, dcpn.time_to(full), INF) == exactly(mean_time)


@pytest.mark.parametrize("until", [1e-9, 1, 1e3, 1e12])
@pytest.mark.parametrize("fails", [1e-15, 0.3])
def test_a_unit_that_is_mended(until, fails):
    net, down = queue(1, fails, 2)
    with mpmath.workdps(60):
        pace = mpmath.mpf(fails) + 2
        final = -fails / pace * mpmath.expm1(-pace * until)
        average = fails / pace - final / pace / until
    measures = {
        "final": dcpn.final(down.count),
        "average": dcpn.time_average(down.count),
        "repairs": dcpn.firings(net.transitions["served"]),
        "entries": dcpn.entries(down.count >= 1),
        "ever": dcpn.reaches(down.count >= 1),
        "most": dcpn.maximum(down.count),
    }
    ever = -math.expm1(-fails * until)
    right = [final, average, 2 * average * until, fails * (1 - average) * until, ever, ever]
    assert [each.mean for each in dcpn.solve(net, measures, until).values()] == exactly([*map(float, right)])


def stiff_chain(seed, size=7):
    """Return a net of one token whose rates span twelve powers of ten, its places and its generator."""
    rng = random.Random(seed)
    net = dcpn.Net()
    places = [net.place(f"p{at}", tokens=int(at == 0)) for at in range(size)]
    generator = mpmath.zeros(size)
    pairs = {(at, (at + 1) % size) for at in range(size)}
    for source, target in sorted(pairs | {tuple(rng.sample(range(size), 2)) for _ in range(size)}):
        rate = 10 ** rng.uniform(-9, 3)
        net.delay(f"{source} to {target}", inputs=[places[source]], outputs=[places[target]], rate=rate)
        generator[source, target] = rate
        generator[source, source] -= rate
    return net, places, generator


@pytest.mark.parametrize("seed", range(4))
def test_stiff_chains_against_the_matrix_exponential(seed):
    with mpmath.workdps(100):
        net, places, generator = stiff_chain(seed)
        for until in (1e-3, 50, 1e7, INF):
            right = mpmath.expm(generator * min(until, 1e30))[0, :]
            found = dcpn.solve(net, {place.name: dcpn.final(place.count) for place in places}, until)
            assert [each.mean for each in found.values()] == exactly([*map(float, right)])
        generator[6, :] = 0
        last = places[6].count >= 1
        assert solved(net, dcpn.reaches(last), 1e4) == exactly(float(mpmath.expm(generator * 1e4)[0, 6]))
        times = mpmath.lu_solve(-generator[:6, :6], mpmath.ones(6, 1))
        assert solved(net, dcpn.time_to(last), INF) == exactly(float(times[0]))


@pytest.mark.filterwarnings("ignore:.*The event happens")
def test_the_methods_for_large_chains_agree_with_those_for_small_ones(monkeypatch):
    net, overflow, _ = tandem(12)
    busy, waiting = queue(15, 0.1, 1)
    full = waiting.count >= 15
    cases = [
        (net, overflow, INF),
        (net, dcpn.time_to(*overflow.expressions, before=overflow.stop), INF),
        (busy, dcpn.time_average(full), INF),
        (busy, dcpn.time_to(full), INF),
        (busy, dcpn.reaches(full), 1e9),
        (busy, dcpn.time_to(full), 1e15),
        (busy, dcpn.time_average(full, after=20), 1e8),
        (busy, dcpn.final(full), 30),
    ]
    monkeypatch.setattr(transient, "MOST_WORK_TO_SETTLE", 0)
    small = [solved(*case) for case in cases]
    monkeypatch.undo()
    monkeypatch.setattr(longrun, "BRIEF", Limits(0, 0, 0))
    monkeypatch.setattr(longrun, "THOROUGH", Limits(0, 0, 0))
    monkeypatch.setattr(squaring, "MOST_STATES", 0)
    assert [solved(*case) for case in cases] == exactly(small)


def test_a_net_with_several_ends():
    net = dcpn.Net()
    start, a, b, dead = net.place("start", tokens=1), net.place("a"), net.place("b"), net.place("dead")
    net.delay("lives", inputs=[start], outputs=[a], rate=1e-15)
    dies = net.delay("dies", inputs=[start], outputs=[dead], rate=4)
    net.delay("to b", inputs=[a], outputs=[b], rate=1)
    net.delay("to a", inputs=[b], outputs=[a], rate=3)
    assert solved(net, dcpn.time_average(b.count), INF) == exactly(1e-15 / 16)
    assert solved(net, dcpn.firings(dies), INF) == exactly(1)
    with pytest.warns(dcpn.DcpnWarning, match="probability 2.5e-16"):
        assert solved(net, dcpn.time_to(b.count >= 1), INF) == exactly(1.25)
    assert solved(net, dcpn.final(b.count), INF, stop=b.count >= 1) == exactly(2.5e-16)


def test_curves_distributions_and_parameters():
    net = dcpn.Net()
    atoms = net.place("atoms", tokens=3)
    net.delay("decays", inputs=[atoms], rate=net.parameter("rate", 7))
    times = [0, 1, 40]
    measures = {
        "curve": dcpn.curve(atoms.count, times),
        "gone by": dcpn.distribution(dcpn.time_to(atoms.count <= 0), [1, 2]),
        "in time": dcpn.reaches(atoms.count <= 0, before=2),
        "net": dcpn.final(-atoms.count),
    }
    found = dcpn.solve(net, measures, 40, parameters={"rate": 1})
    assert found["curve"].mean == exactly(3 * np.exp(-np.array(times)))
    assert found["gone by"].mean == exactly((1 - np.exp([-1, -2])) ** 3)
    assert found["in time"].mean == exactly((1 - math.exp(-2)) ** 3)
    assert found["net"].mean == exactly(-3 * math.exp(-40))


def test_a_cycle_of_immediate_transitions_that_is_rarely_left():
    net = dcpn.Net()
    a, b, out = net.place("a", tokens=1), net.place("b"), net.place("out")
    again = net.immediate("again", inputs=[a], outputs=[b])
    net.immediate("back", inputs=[b], outputs=[a])
    net.immediate("leaves", inputs=[a], outputs=[out], weight=1e-15)
    for until in (0, 1, INF):
        assert solved(net, dcpn.firings(again), until) == exactly(1e15)
        assert solved(net, dcpn.reaches(b.count >= 1), until) == exactly(1)
        assert solved(net, dcpn.final(out.count), until) == exactly(1)


def test_a_reset_goes_last_and_spares_what_its_round_makes():
    net = dcpn.Net()
    pool, taken = net.place("pool", tokens=5), net.place("taken")
    wipe, take, give = (net.place(name, tokens=1) for name in ("wipe", "take", "give"))
    net.immediate("wipes", inputs=[wipe], resets=[pool], outputs=[pool])
    net.immediate("takes", inputs=[take, pool], outputs=[taken])
    net.immediate("gives", inputs=[give], outputs=[pool, pool])
    assert [solved(net, dcpn.final(place.count), 1) for place in (pool, taken)] == [3, 1]


def test_tables_totals_and_drawn_colours():
    net = dcpn.Net()
    size = net.variable("size")
    jobs = net.place("jobs", colour=[size], tokens=[{size: dcpn.Choice({1: 0.25, 3: 0.75})}] * 2)
    done = net.place("done")
    pace = dcpn.Lookup([0, 4], [0, 2])
    net.delay("ends", reads=[net.place("on", tokens=1)], resets=[jobs], outputs=[done], inhibitors=[done],
              rate=pace(dcpn.total(size)) * pace(jobs.count))  # fmt: skip
    assert solved(net, dcpn.time_to(done.count >= 1), INF) == exactly(1 / 16 + 15 / 16 / 2)
    assert solved(net, dcpn.final(dcpn.total(size)), 0) == exactly(5)
    assert solved(net, dcpn.reaches(sympy.Eq(size, 1)), 0) == exactly(7 / 16)


@pytest.mark.parametrize("spares", [3, 1002, 10**12])
def test_a_conflict_weighs_every_way_to_pick_its_tokens(spares):
    net = dcpn.Net()
    job, store, lost = net.place("job", tokens=1), net.place("store", tokens=spares), net.place("lost")
    net.immediate("fitted", inputs=[job, store, store])
    net.immediate("dropped", inputs=[job], outputs=[lost])
    assert solved(net, dcpn.final(lost.count), 0) == exactly(1 / (1 + math.comb(spares, 2)))


def test_a_transition_that_resets_its_own_input_fires_once():
    net = dcpn.Net()
    pool = net.place("pool", tokens=3)
    assert solved(net, dcpn.firings(net.immediate("clears", inputs=[pool], resets=[pool])), 1) == 1
