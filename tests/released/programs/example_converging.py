"""The shipped missed-approach net, with an engine that may fail in the climb.

    dcpn assess schiphol --set flight.net=docs/examples/converging.py:net

The probability of the failure is made up, and high, so that its effect shows.
"""

import dcpn
from models.converging import missed_approach

net = missed_approach()
climbing = net.places["aircraft.flight.climbing straight"]
climb_rate, gradient = (net.variables[name].symbol for name in ("climb_rate", "gradient"))

with net.local("engine"):
    failure = net.parameter("failure_probability", 0.01, source="assumed")
    untried, straining, sound = net.place("untried", tokens=1), net.place("straining"), net.place("sound")
    net.immediate(
        "takes full thrust",
        inputs=[untried],
        reads=[climbing],
        branches=[dcpn.Branch(failure, [straining]), dcpn.Branch(1 - failure, [sound])],
    )
    net.delay(
        "fails",
        inputs=[straining, climbing],
        outputs=[climbing],
        duration=dcpn.Uniform(0, 20),
        sets={climb_rate: 0, gradient: net.parameters["least_gradient"].symbol},
    )

if __name__ == "__main__":
    trace = dcpn.simulate(net, until=600, step=1, seed=1, parameters={"engine.failure_probability": 1})
    for firing in trace.firings:
        print(f"{firing.time:6.1f} s  {firing.transition.name}")
