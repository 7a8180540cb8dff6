"""The two executors agree, and nothing but the seed and the run's number decides a run."""

import copy
import math
from collections import Counter

import numpy as np
import pytest
import sympy

import dcpn
from dcpn.execution import compiling
from tests import nets


def random_net(seed):
    """Every transition gives as many tokens as it takes, so their number is an invariant."""
    random = np.random.default_rng(seed)
    net = dcpn.Net(f"random {seed}")
    x = net.variable("x")
    moving = {"colour": [x], "drift": {x: 1 - x}, "diffusion": {x: 0.4}}
    styles = [{"tokens": 2}, {"colour": [x], "tokens": [{x: 0.5}] * 2}, moving | {"tokens": [{x: 0}] * 2}]
    places = [net.place(f"p{index}", **styles[index % 3]) for index in range(6)]
    for index in range(14):
        first = int(random.integers(6)) if index >= 6 else index
        inputs = [places[first], *random.choice(places[::3], random.integers(2))]
        arcs = {"inputs": inputs, "outputs": list(random.choice(places, len(inputs)))}
        arcs |= {"inhibitors": list(random.choice(places, int(random.random() < 0.2)))}
        arcs |= {"reads": list(random.choice(places[::3], int(random.random() < 0.3)))}
        arcs |= {
            "sets": {x: dcpn.Uniform(0, 0.5)} if any(place.colour for place in arcs["outputs"]) else None
        }
        kind = random.integers(4) if index >= 6 else 0
        if kind == 1 and places[first].moving:
            net.guard(f"t{index}", when=x >= 0.9, **arcs)
        elif kind == 2:
            net.delay(f"t{index}", duration=0.5, servers=random.choice([None, 1]), **arcs)
        elif kind == 3 and first < 3:
            net.immediate(f"t{index}", **(arcs | {"outputs": [places[3]] * len(inputs), "sets": None}))
        else:
            net.delay(f"t{index}", rate=x**2 if places[first].colour else 0.7, **arcs)
    return net


@pytest.mark.parametrize("seed", range(12))
def test_random_nets_fire_alike_on_both_executors_and_keep_their_tokens(seed):
    net = random_net(seed)
    everything = sum(place.count for place in net.places.values())
    measures = {name: dcpn.firings(transition) for name, transition in net.transitions.items()}
    measures |= {"least": dcpn.minimum(everything), "most": dcpn.maximum(everything)}
    measures |= {"emptied": dcpn.time_to(net.places["p2"].count <= 0)}
    measures |= {"seen": dcpn.reaches(net.variables["x"].symbol >= 0.8)}
    sample = dcpn.Sampler(net, measures, until=20, step=0.05).run(seed, 0, 30)
    assert set(sample["least"]) == set(sample["most"]) == {12}
    assert sum(sample[name].sum() for name in net.transitions) > 100
    for run in (0, 7, 29):
        trace = dcpn.simulate(net, until=20, step=0.05, seed=seed, run=run)
        fired = Counter(firing.transition.name for firing in trace.firings)
        assert [fired[name] for name in net.transitions] == [sample[name][run] for name in net.transitions]
        assert sum(trace.marking().values()) == 12
        assert sample["emptied"][run] in [math.inf, *(firing.time for firing in trace.firings)]


def test_results_do_not_depend_on_workers():
    net = nets.thermostat()
    measures = {"switches": dcpn.firings(net.transitions["too warm"])}
    one, three = (dcpn.estimate(net, measures, until=10, step=0.01, runs=999, workers=n) for n in (1, 3))
    assert one == three
    assert one != dcpn.estimate(net, measures, until=10, step=0.01, runs=999, seed=1)


def test_parameters_change_at_no_recompile():
    net = dcpn.Net()
    x, rate = net.variable("x"), net.parameter("rate", 1)
    net.place("decaying", colour=[x], drift={x: -sympy.sqrt(rate) * x}, tokens=[{x: 1}])
    assert dcpn.simulate(net, 1, 0.01).colours()["decaying"][0]["x"] == pytest.approx(math.exp(-1))
    compiled = set(compiling._loaded)
    assert dcpn.simulate(net, 1, 0.01, parameters={rate: 4}).colours()["decaying"][0]["x"] == pytest.approx(
        math.exp(-2)
    )
    assert set(compiling._loaded) == compiled


def test_given_draws_replay_under_simpy():
    net = nets.thermostat()
    sampler = dcpn.Sampler(net, {"start": dcpn.curve(net.variables["x"].symbol, [0])}, until=1, step=0.1)
    assert sampler.run(1, draws=[[2.0]])["start"][0, 0] == pytest.approx(20.6)
    trace = dcpn.simulate(net, 1, 0.1, draws=dict(zip(sampler.draws, [2.0], strict=True)))
    assert trace.colours(0)["heating"] == [{"x": pytest.approx(20.6)}]


def test_a_trace_explains_itself():
    net = nets.thermostat()
    trace = dcpn.simulate(net, until=10, step=0.01, seed=1)
    first = trace.firings[0]
    assert "x >= 21 was false (x = " in trace.why_not("too warm", 0.1)
    assert "'cooling' holds 0 of the 1" in trace.why_not("too cold", 0.1)
    assert "waiting for its clock" in trace.why_not("burns out", 0.1)
    assert trace.why_not(first.transition, first.time).endswith("fired.")
    assert trace.table()[0]["cooling[x]"] == pytest.approx(21)
    times, values = trace.series("x")[0]
    assert (times[0], times[-1], values[-1]) == (0, first.time, pytest.approx(21))
    assert values[:-1].max() < 21
    assert "too warm" in trace._repr_html_()


def test_a_net_without_colours_replays_exactly():
    net = nets.kanban()
    measures = {name: dcpn.firings(transition) for name, transition in net.transitions.items()}
    sample = dcpn.Sampler(net, measures, until=20_000).run(5, 3)
    fired = Counter(
        firing.transition.name for firing in dcpn.simulate(net, until=20_000, seed=5, run=3).firings
    )
    assert fired == {name: values[0] for name, values in sample.values.items()}


def test_a_sampler_keeps_nothing_from_earlier_batches():
    net = dcpn.Net()
    x = net.variable("x")
    walking = net.place("walking", colour=[x], diffusion={x: 1})
    net.delay("arrives", outputs=[walking], rate=3, sets={x: 0})
    net.delay("leaves", inputs=[walking], rate=2.5 + x)  # negative in some runs
    measures = {"sum": dcpn.final(dcpn.total(x))}
    used = dcpn.Sampler(net, measures, until=1, step=0.1)
    first = used.values(1, 0, 5)["sum"]
    used.values(2, 0, 5)
    with pytest.raises(dcpn.RunError, match="leaves"):
        used.values(3, 0, 100_000)
    assert np.array_equal(used.values(1, 0, 5)["sum"], first)
    assert np.array_equal(used.values(2, 3, 2)["sum"], used.run(2, 3, 2)["sum"])
    assert np.array_equal(copy.deepcopy(used).values(1, 0, 5)["sum"], first)


def test_a_dense_curve_has_the_values_of_its_points_asked_for_singly():
    net = nets.thermostat()
    x = net.variables["x"].symbol
    times = sorted([*(0.125 * np.arange(161)), 3.3, 12.01])
    shown = [x, x * net.places["heating"].count + dcpn.time]

    def values(measures):
        return dcpn.Sampler(net, measures, until=20, step=0.125).run(1, 0, 300)

    dense = values({"all": dcpn.curve(shown, times, missing=-1)})["all"]
    single = values({str(time): dcpn.curve(shown, [time], missing=-1) for time in times[::3]})
    assert np.array_equal(dense[:, ::3], np.hstack(list(single.values.values())))
    assert (dense == -1).any()
    with pytest.raises(dcpn.RunError, match="root"):
        values({"root": dcpn.curve(sympy.sqrt(x - 19.5), times, missing=-1)})
