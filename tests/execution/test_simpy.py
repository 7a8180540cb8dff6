import math

import numpy as np
import pytest
import simpy
from scipy import stats

import dcpn
from tests import nets


def test_looking_does_not_change_the_run():
    net = nets.thermostat(burns_out=False)
    env = simpy.Environment()
    process = dcpn.Process(env, net, step=0.01, seed=4)
    seen, waited = [], []

    def looker():
        while True:
            yield env.timeout(0.33)
            seen.append(
                (env.now, process.colours(net.places["heating"]), process.count(net.places["cooling"]))
            )

    def waiter():
        while True:
            firing = yield process.fired(net.transitions["too warm"])
            waited.append((env.now, firing.time))

    env.process(looker())
    env.process(waiter())
    env.run(20)
    alone = dcpn.simulate(net, until=25, step=0.01, seed=4)
    times = [f.time for f in alone.firings if f.transition.name == "too warm" and f.time < 20]
    assert np.array(waited) == pytest.approx(np.array([times, times]).T)
    for time, colours, cooling in seen:
        assert [c["x"] for c in colours] == pytest.approx([c["x"] for c in alone.colours(time)["heating"]])
        assert cooling == alone.marking(time)["cooling"]


def test_put_tokens_move_from_the_time_they_arrive():
    net = dcpn.Net()
    x = net.variable("x")
    belt = net.place("belt", colour=[x], drift={x: 1})
    net.guard("arrives", inputs=[belt], when=x >= 10)
    env = simpy.Environment(initial_time=100)
    process = dcpn.Process(env, net, step=0.7)

    def loader():
        for head_start in (0, 9, 0, 0, 2):
            process.put(belt, {x: head_start})
            yield env.timeout(1.5)

    env.process(loader())
    env.run(103.2)
    assert [colour["x"] for colour in process.colours(belt)] == pytest.approx([3.2, 0.2])
    env.run()
    assert [firing.time for firing in process.trace.firings] == pytest.approx([102.5, 110, 113, 114, 114.5])
    assert process.trace.marking(105) == {"belt": 3}
    with pytest.raises(dcpn.InputError, match="needs exactly"):
        process.put(belt)


def test_puts_do_not_bias_a_first_passage():
    net, x, free = nets.brownian(tokens=20)
    net.guard("passes", inputs=[free], when=x >= 1)
    bin_ = net.place("bin")
    hits = []
    for run in range(250):
        env = simpy.Environment()
        process = dcpn.Process(env, net, step=0.5, run=run)
        for time in (0.3, 0.45, 0.8, 0.95):
            env.run(time)
            process.put(bin_)
        env.run(1)
        hits.append(len(process.trace.firings) / 20)
    assert abs(np.mean(hits) - nets.FIRST_PASSAGE_TO_1) < 4 * stats.sem(hits)


def python_net(calls):
    net = dcpn.Net()
    x, mode = net.variable("x"), net.variable("mode", values=["up", "done"])
    rising = net.place("rising", colour=[x, mode], drift={x: 1}, tokens=[{x: 0, mode: "up"}])
    rest = net.place("rest", colour=[x, mode])

    def high_enough(colours):
        return colours[x] ** 2 >= 2 and colours["mode"] == "up"

    def finish(colours):
        calls.append(colours[dcpn.time])
        return {mode: "done"}

    net.guard("tops out", inputs=[rising], outputs=[rest], when=high_enough, sets=finish)
    net.delay("leaves", inputs=[rest], rate=lambda colours: colours[x])
    return net


def test_python_functions_serve_as_guards_and_firings():
    calls = []
    first = dcpn.simulate(python_net(calls), until=3, step=0.5).firings[0]
    assert calls == [first.time] == [pytest.approx(math.sqrt(2))]
    assert first.produced[0].colour() == {"x": pytest.approx(math.sqrt(2)), "mode": "done"}


def test_estimate_names_the_python_function_and_still_runs():
    net = python_net([])
    empty = dcpn.time_to(sum(place.count for place in net.places.values()) <= 0)
    with pytest.warns(dcpn.DcpnWarning) as caught:
        estimate = nets.mean_of(net, empty, until=math.inf, step=0.5, runs=400)
    assert "high_enough" in str(caught[0].message)
    assert nets.agrees(estimate, math.sqrt(2) + math.sqrt(0.5))


def test_an_exception_in_a_python_function_names_the_transition():
    net = dcpn.Net()
    net.guard("divides", inputs=[net.place("p", tokens=1)], when=lambda colours: 1 / 0)
    with pytest.raises(dcpn.RunError, match=r"'divides'.*ZeroDivisionError"):
        dcpn.simulate(net, until=1)


@pytest.mark.parametrize("either", [False, True])
def test_a_waiting_process_sees_each_firing_of_one_instant(either):
    net = dcpn.Net()
    served = net.delay("served", inputs=[net.place("queue", tokens=3)], duration=2)
    env, seen = simpy.Environment(), []
    shop = dcpn.Process(env, net)

    def count():
        while True:
            event = shop.fired(served)
            yield event | env.event() if either else event
            seen.append(event.value)

    env.process(count())
    env.run()
    assert seen == shop.trace.firings and [firing.time for firing in seen] == [2, 2, 2]


def test_a_cancelled_clock_does_not_keep_the_environment_running():
    net = dcpn.Net()
    job, cancel = net.place("job", tokens=1), net.place("cancel")
    net.delay("slow", inputs=[job], duration=1000)
    net.immediate("cancelled", inputs=[job, cancel])
    env = simpy.Environment()
    process = dcpn.Process(env, net)
    env.run(until=1)
    process.put(cancel)
    env.run()
    assert env.now == 1 and process.count(job) == 0
