"""What cannot be solved is named."""

import math

import pytest
import sympy

import dcpn
from tests.nets import immigration, kanban, thermostat


def refused(net, message, measure=None, until=1, error=dcpn.NetError, **options):
    measure = measure or dcpn.final(next(iter(net.places.values())).count)
    with pytest.raises(error, match=message):
        dcpn.solve(net, {"it": measure}, until, **options)


def test_moving_colours():
    refused(thermostat(), "place 'heating' moves x.*transition 'too warm' watches x")


@pytest.mark.parametrize(
    ("timing", "message"),
    [
        (lambda p: {"duration": 2}, "'odd' waits a duration"),
        (lambda p: {"duration": dcpn.Exponential(p.count)}, "'odd' waits a duration"),
        (lambda p: {"rate": dcpn.time}, "'odd' depends on the time"),
        (lambda p: {"rate": lambda colours: 1.0}, "'odd' calls a Python function"),
        (lambda p: {"rate": p.count - 1.5}, "rate of transition 'odd' is -0.5 with tokens: 1 in 'p'"),
        (lambda p: {"rate": 1 / (p.count - 1)}, "rate of transition 'odd' is (inf|undefined)"),
        (lambda p: {"rate": sympy.Function("f")(p.count)}, "rate of transition 'odd' is undefined"),
        (
            lambda p: {"rate": 1, "branches": [dcpn.Branch(p.count), dcpn.Branch(0.5)]},
            "'odd' are negative, or",
        ),
    ],
)
def test_a_transition_that_prevents_it(timing, message):
    net = dcpn.Net()
    place = net.place("p", tokens=2)
    net.delay("odd", inputs=[place], **timing(place))
    refused(net, message)


def test_an_exponential_duration_is_a_rate():
    net = dcpn.Net()
    place = net.place("p", tokens=2)
    net.delay("goes", inputs=[place], duration=dcpn.Exponential(3))
    assert dcpn.solve(net, {"n": dcpn.final(place.count)}, 1)["n"].mean == pytest.approx(2 * math.exp(-3))


def test_tokens_without_end_unless_the_question_ends_first():
    net, alive = immigration()
    refused(net, "tokens pile up in place 'alive'")
    assert dcpn.solve(net, {"t": dcpn.time_to(alive.count >= 2)}, math.inf)["t"].mean == pytest.approx(2.1)


def test_the_limit_on_states():
    refused(kanban(3), "more than 1,000 states.*Raise max_states", max_states=1000)
    net = dcpn.Net()
    crowd = net.place("crowd")
    net.delay("joins", outputs=[crowd], rate=1 / (1 + crowd.count))
    refused(net, "'crowd' has come to hold 1,000 tokens", max_states=1000)


def test_endless_firing():
    net = dcpn.Net()
    a, b = net.place("a", tokens=1), net.place("b")
    net.immediate("there", inputs=[a], outputs=[b])
    net.immediate("back", inputs=[b], outputs=[a])
    refused(net, "'back', 'there' fires endlessly")


def test_wrong_arguments():
    net = kanban()
    count = net.places["x1"].count
    refused(net, "until is -1", until=-1, error=dcpn.InputError)
    refused(net, "until is nan", until=math.nan, error=dcpn.InputError)
    refused(net, "depends on the time", dcpn.final(count * dcpn.time))
    refused(net, "no finite value with tokens", dcpn.final(1 / count))
    refused(net, "not in net 'Kanban'", dcpn.firings(kanban().transitions["enter"]))
    refused(net, "averages from 2", dcpn.time_average(count, after=2), error=dcpn.InputError)
