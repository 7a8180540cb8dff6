import math
import os
import signal
import subprocess
import sys
import time

import pytest
import sympy

import dcpn
from tests import nets


def one_token(drift=1, start=0):
    net = dcpn.Net("bad")
    x = net.variable("x")
    return (
        net,
        x,
        net.place("here", colour=[x], drift={x: drift(x) if callable(drift) else drift}, tokens=[{x: start}]),
    )


def exploding():
    return one_token(lambda x: x**2, 1)[0], r"time 1\.\d+: In place 'here', x became"


def undefined_colour():
    net, x, here = one_token()
    net.guard("roots", inputs=[here], outputs=[here], when=x >= 1, sets={x: sympy.sqrt(-x)})
    return net, r"time 1: Transition 'roots' sets x in place 'here' to nan"


def undefined_condition():
    net, x, here = one_token()
    net.guard("roots", inputs=[here], when=sympy.sqrt(1 - x) >= 5)
    return net, r"time 1: Transition 'roots' has a condition that is NaN"


def negative_rate():
    net, x, here = one_token()
    net.delay("sinks", reads=[here], rate=1e-9 * (1.005 - x))
    return net, r"time 1\.005: Transition 'sinks' has the rate -.*sympy.Max"


def negative_pooled_rate():
    net = dcpn.Net()
    pile = net.place("pile")
    net.delay("piles", outputs=[pile], rate=1000 * (2.5 - pile.count))
    return net, r"'piles' has the rate -500"


def negative_duration():
    net = dcpn.Net()
    net.delay("waits", duration=dcpn.Normal(-9, 1))
    return net, r"time 0: Transition 'waits' drew the duration -"


def wrong_branches():
    net, x, here = one_token()
    net.guard("splits", inputs=[here], when=x >= 1, branches=[dcpn.Branch(x), dcpn.Branch(0.5)])
    return net, r"'splits' has branch probabilities that add up to 1\.5"


def endless():
    net, x, here = one_token()
    net.guard("again", inputs=[here], outputs=[here], when=x >= 1)
    return net, r"time 1: Transition 'again' is in an endless loop"


def sliding():
    net, x, here = one_token()
    there = net.place("there", colour=[x], drift={x: -1})
    net.guard("up", inputs=[here], outputs=[there], when=x > 1)
    net.guard("down", inputs=[there], outputs=[here], when=x < 1)
    return net, r"time 1: Transition '(up|down)' chatters.*Leave a gap"


def doubling():
    net, _, here = one_token(drift=0)
    net.delay("doubles", inputs=[here], outputs=[here] * 100, duration=0.1)
    return net, r"time 0\.[34]: (Place 'here'|Transition 'doubles') takes the .* limit"


CASES = [exploding, undefined_colour, undefined_condition, negative_rate, negative_pooled_rate]
CASES += [negative_duration, wrong_branches, endless, sliding, doubling]


@pytest.mark.parametrize("case", CASES)
def test_both_executors_name_the_node_and_the_time(case):
    net, message = case()
    with pytest.raises(dcpn.RunError, match=message):
        dcpn.simulate(net, until=2, step=0.01)
    with pytest.raises(dcpn.RunError, match=message):
        dcpn.estimate(net, {"end": dcpn.final(dcpn.time)}, until=2, step=0.01, runs=1)


def test_a_value_needs_exactly_one_token():
    net, x, _ = nets.brownian(tokens=2)
    with pytest.raises(dcpn.RunError, match=r"finds 2 tokens.*dcpn.total"):
        nets.mean_of(net, dcpn.final(x), until=1, step=1)
    net, x, _ = nets.brownian(tokens=0)
    with pytest.raises(dcpn.RunError, match=r"finds no token.*missing="):
        nets.mean_of(net, dcpn.time_average(x), until=1, step=1)


def test_a_run_without_end_is_stopped():
    net, x, _ = one_token(drift=lambda x: -x)
    assert dcpn.Sampler(net, {"it": dcpn.reaches(x >= 1)}, until=math.inf, step=1).run(0)["it"] == [0]
    net.equation(net.places["here"], diffusion={x: 0.01})
    with pytest.raises(dcpn.RunError, match=r"has not ended.*Give until="):
        nets.mean_of(net, dcpn.reaches(x >= 1), until=math.inf, step=1, runs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": None}, "Give a time step"),
        ({"step": -1}, "step is -1"),
        ({"until": math.nan}, "until is nan"),
        ({"runs": 0}, "runs is 0"),
        ({"seed": "a"}, "seed is 'a'"),
        ({"workers": 0}, "workers is 0"),
        ({"parameters": {"leek": 1}}, "Did you mean 'leak'"),
        ({"until": 1e15}, "the limit is"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(dcpn.InputError, match=message):
        nets.mean_of(nets.thermostat(), dcpn.final(dcpn.time), **({"until": 1, "step": 0.1} | options))


def test_equality_on_a_moving_colour_is_refused():
    net, x, here = one_token()
    net.guard("exact", inputs=[here], when=sympy.Eq(x, 1))
    with pytest.raises(dcpn.NetError, match="Write an inequality"):
        dcpn.simulate(net, until=2, step=0.3)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_compiled_run_that_would_take_days():
    script = (
        "import dcpn, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "net = dcpn.Net(); t = net.delay('t', rate=1); m = {'n': dcpn.firings(t)}\n"
        "dcpn.estimate(net, m, until=1, runs=2); print(flush=True); dcpn.estimate(net, m, until=1e14, runs=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
