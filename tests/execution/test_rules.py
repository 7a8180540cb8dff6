"""The rules for simultaneous firings, clocks and arcs, each against its exact probabilities."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import dcpn
from tests import nets
from tests.nets import agrees, mean_of

RUNS = 12_000


def outcomes(net, until=0, step=None):
    """Count how often each vector of firing counts occurs."""
    measures = {name: dcpn.firings(transition) for name, transition in net.transitions.items()}
    sample = dcpn.Sampler(net, measures, until=until, step=step).run(1, 0, RUNS)
    return Counter(zip(*(sample[name].astype(int).tolist() for name in measures), strict=True))


def assert_shares(seen, weights):
    assert set(seen) <= set(weights)
    expected = np.array(list(weights.values())) * RUNS / sum(weights.values())
    assert len(weights) == 1 or stats.chisquare([seen[key] for key in weights], expected).pvalue > 1e-4


def competing(tokens, arcs, coloured=False, **options):
    net = dcpn.Net()
    x = net.variable("x")
    for name, count in tokens.items():
        net.place(name, **({"colour": [x], "tokens": [{x: 0}] * count} if coloured else {"tokens": count}))
    for index, names in enumerate(arcs):
        own = {key: values[index] for key, values in options.items()}
        net.immediate(f"t{index}", inputs=[net.places[name] for name in names], **own)
    return net


def maximal_sets(tokens, arcs, weights):
    """Brute force over all sets of firings, with every token told apart."""
    every = [(name, number) for name, count in tokens.items() for number in range(count)]
    firings = [
        (index, set(chosen))
        for index, names in enumerate(arcs)
        for chosen in itertools.combinations(every, len(names))
        if sorted(name for name, _ in chosen) == sorted(names)
    ]
    totals = Counter()

    def extend(start, taken, chosen):
        if all(needed & taken for _, needed in firings):
            totals[tuple(chosen.count(i) for i in range(len(arcs)))] += math.prod(weights[i] for i in chosen)
        for position in range(start, len(firings)):
            index, needed = firings[position]
            if not needed & taken:
                extend(position + 1, taken | needed, [*chosen, index])

    extend(0, set(), [])
    return totals


@pytest.mark.parametrize("coloured", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_maximal_sets_have_the_probabilities_of_a_brute_force_count(seed, coloured):
    random = np.random.default_rng(seed)
    tokens = {name: int(random.integers(1, 4)) for name in "abc"}
    arcs = ["".join(random.choice(list("abc"), random.integers(1, 3))) for _ in range(random.integers(2, 5))]
    weights = random.integers(1, 4, len(arcs)).tolist() if seed % 2 else [1] * len(arcs)
    seen = outcomes(competing(tokens, arcs, coloured, weight=weights))
    assert_shares(seen, maximal_sets(tokens, arcs, weights))


def test_a_maximal_set_of_two_is_as_likely_as_one_of_one():
    assert_shares(outcomes(competing({"a": 1, "b": 1}, ["a", "ab", "b"])), {(1, 0, 1): 1, (0, 1, 0): 1})


def test_priority_beats_weight():
    net = competing({"a": 1}, ["a", "a", "a"], weight=[100, 1, 3], priority=[0, 2, 2])
    assert_shares(outcomes(net), {(0, 1, 0): 1, (0, 0, 1): 3})


def test_immediate_goes_before_a_guard_that_holds_and_a_delay_that_is_over():
    net = competing({"a": 1}, ["a"])
    net.guard("guard", inputs=[net.places["a"]], when=dcpn.time >= 0, priority=9)
    net.delay("delay", inputs=[net.places["a"]], duration=0)
    assert_shares(outcomes(net, until=1), {(1, 0, 0): 1})


def test_many_tokens_choose_independently():
    net = competing({"a": 1000}, ["a", "a", "a"], weight=[1, 1, 2])
    assert agrees(mean_of(net, dcpn.firings(net.transitions["t2"]), until=0, runs=300), 500)


def test_a_guard_and_a_duration_that_end_together_compete():
    net = dcpn.Net()
    token = net.place("token", tokens=1)
    net.guard("guard", inputs=[token], when=dcpn.time >= 0.3)
    net.delay("delay", inputs=[token], duration=0.1 + 0.2, weight=3)
    assert_shares(outcomes(net, until=1), {(1, 0): 1, (0, 1): 3})


def test_equal_guards_on_a_diffusion_compete_and_a_farther_one_never_wins():
    net, x, free = nets.brownian()
    for name, level in (("farther", 1.001), ("one", 1), ("other", 1)):
        net.guard(name, inputs=[free], when=x >= level)
    hit = nets.FIRST_PASSAGE_TO_1
    assert_shares(
        outcomes(net, until=1, step=0.5), {(0, 0, 0): 1 - hit, (0, 1, 0): hit / 2, (0, 0, 1): hit / 2}
    )


def test_two_guards_in_one_step_fire_in_time_order():
    net = dcpn.Net()
    x = net.variable("x")
    for name, level in (("late", 0.7), ("early", 0.2)):
        rising = net.place(name, colour=[x], drift={x: 1}, tokens=[{x: 0}])
        net.guard(name, inputs=[rising], when=x >= level)
    firings = dcpn.simulate(net, until=1, step=1).firings
    assert [f.transition.name for f in firings] == ["early", "late"]
    assert [f.time for f in firings] == pytest.approx([0.2, 0.7], abs=1e-14)


def test_a_reader_and_a_consumer_both_fire():
    net = competing({"a": 1, "b": 1}, ["a"])
    net.immediate("reader", inputs=[net.places["b"]], reads=[net.places["a"]])
    assert_shares(outcomes(net), {(1, 1): 1})


def test_inhibitors_hold_within_an_instant():
    net = dcpn.Net()
    a, b, queue, busy, flag = (net.place(n, tokens=t) for n, t in zip("abqsf", (1, 1, 3, 0, 0), strict=True))
    net.immediate("raises", inputs=[a], outputs=[flag])
    net.immediate("needs it down", inputs=[b], inhibitors=[flag])
    net.immediate("seizes", inputs=[queue], outputs=[busy], inhibitors=[busy])
    net.immediate("seizes too", inputs=[net.place("other", tokens=1)], outputs=[busy], inhibitors=[busy])
    assert_shares(outcomes(net), {(1, 1, 1, 0): 1, (1, 1, 0, 1): 1})


@pytest.mark.parametrize(("servers", "clocks"), [(None, 12), (1, 1), (5, 5)])
@pytest.mark.parametrize("coloured", [False, True])
def test_one_clock_per_enabling_set(servers, clocks, coloured):
    net = dcpn.Net()
    x = net.variable("x")
    four = net.place("four", **({"colour": [x], "tokens": [{x: 1}] * 4} if coloured else {"tokens": 4}))
    two = net.place("two", tokens=2)
    ticks = net.delay("ticks", reads=[four, four, two], rate=four[x, 0] if coloured else 1, servers=servers)
    assert agrees(mean_of(net, dcpn.firings(ticks), until=5, runs=2000), 5 * clocks)


def test_durations_run_side_by_side_or_one_at_a_time():
    for servers, times in ((None, [2, 2, 2]), (1, [2, 4, 6])):
        net = dcpn.Net()
        net.delay("done", inputs=[net.place("jobs", tokens=3)], duration=2, servers=servers)
        assert [firing.time for firing in dcpn.simulate(net, until=math.inf).firings] == times


def test_a_disabled_duration_starts_over():
    net = dcpn.Net()
    job, idle, pause = net.place("job", tokens=1), net.place("idle", tokens=1), net.place("pause")
    net.delay("done", inputs=[job], inhibitors=[pause], duration=3)
    net.delay("pauses", inputs=[idle], outputs=[pause], duration=2)
    net.delay("resumes", inputs=[pause], duration=5)
    assert [firing.time for firing in dcpn.simulate(net, until=20).firings] == [2, 7, 10]


def test_infinite_server_queue_with_general_service_is_poisson():
    net = dcpn.Net()
    served = net.place("served")
    net.delay("arrives", outputs=[served], rate=50)
    net.delay("leaves", inputs=[served], duration=dcpn.Uniform(1, 3))
    assert agrees(mean_of(net, dcpn.final((served.count - 100) ** 2), until=4, runs=2000), 100)


def test_branches_choose_outputs_and_colours():
    net = dcpn.Net()
    x, mode = net.variable("x"), net.variable("mode", values=["on", "off"])
    start = net.place("start", colour=[x], tokens=[{x: 0.2}])
    left, right = net.place("left", colour=[x, mode]), net.place("right")
    switch = dcpn.Choice({"on": 0.25, "off": 0.75})
    branches = [dcpn.Branch(x, [left], {mode: switch}), dcpn.Branch(1 - x, [right, right])]
    net.immediate("routes", inputs=[start], branches=branches)
    assert agrees(mean_of(net, dcpn.final(right.count), until=0), 1.6)
    assert agrees(mean_of(net, dcpn.reaches(mode.is_("on") & (x > 0.1)), until=0), 0.05)


def test_a_measure_with_alternatives_needs_only_one_of_its_tokens():
    net, x, free = nets.brownian()
    gone = net.place("gone")
    net.delay("leaves", inputs=[free], outputs=[gone], duration=0.5)
    assert mean_of(net, dcpn.reaches((x >= 50) | (gone.count >= 1)), until=1, step=0.1, runs=50).mean == 1


def test_stop_ends_the_run_where_its_condition_first_holds():
    net = dcpn.Net()
    x = net.variable("x")
    net.place("rising", colour=[x], drift={x: 2}, tokens=[{x: 0}])
    measures = {
        "end": dcpn.final(dcpn.time),
        "mean": dcpn.time_average(x, 0.25),
        "x": dcpn.curve(x, [0.3, 2], missing=-1),
    }
    sample = dcpn.Sampler(net, measures, until=math.inf, step=1, stop=x >= 3).run(1)
    assert [sample["end"][0], sample["mean"][0], *sample["x"][0]] == pytest.approx([1.5, 1.75, 0.6, -1])


def test_plain_tokens_each_choose_which_coloured_token_to_read():
    net = dcpn.Net()
    x = net.variable("x")
    options = net.place("options", colour=[x], tokens=[{x: 0}, {x: 1}])
    net.immediate(
        "copies",
        inputs=[net.place("blank", tokens=8)],
        reads=[options],
        outputs=[net.place("made", colour=[x])],
    )
    made = dcpn.Sampler(net, {"sum": dcpn.final(dcpn.total(net.places["made"][x]))}, until=0).run(1, 0, RUNS)
    assert_shares(Counter(made["sum"].tolist()), {ones: math.comb(8, ones) for ones in range(9)})
