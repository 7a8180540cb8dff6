"""The tank of the ARCH-COMP 2018 stochastic benchmarks: version 1, and version 4 with its repairs.

Two pumps and a valve keep a level near 0. Each can stick, on or off. Time is in hours.
"""

import dcpn

net = dcpn.Net("ARCH-COMP tank", time_unit="h")
level = net.variable("level")
limit = net.parameter("limit", 3, description="of overflow, and below 0 of dry-out")
repair = net.parameter("repair", 0, unit="1/h")
VERSIONS = {1: {limit: 3, repair: 0}, 4: {limit: 5, repair: 0.2}}

tank = net.place("tank", colour=[level], tokens=[{level: 0}])
safe = net.place("safe", tokens=1)
net.guard("top event", inputs=[safe], reads=[tank], when=abs(level) >= limit)

with net.local("controller"):
    idle, filling, draining = net.place("idle", tokens=1), net.place("filling"), net.place("draining")
    for name, before in {"first": idle, "again": draining}.items():
        net.guard(f"fills {name}", inputs=[before], reads=[tank], outputs=[filling], when=level <= -1)
    for name, before in {"first": idle, "again": filling}.items():
        net.guard(f"drains {name}", inputs=[before], reads=[tank], outputs=[draining], when=level >= 1)


def unit(name, life, starts_on, on_while, off_while):
    """Add a unit that obeys the controller while it works. Return 1 while it is on, and else 0."""
    with net.local(name):
        on, off = net.place("on", tokens=int(starts_on)), net.place("off", tokens=int(not starts_on))
        working, stuck = net.place("working", tokens=1), net.place("stuck")
        net.immediate("starts", inputs=[off], reads=[working, on_while], outputs=[on])
        net.immediate("stops", inputs=[on], reads=[working, off_while], outputs=[off])
        either = [dcpn.Branch(0.5, [on]), dcpn.Branch(0.5, [off])]
        net.delay(
            "sticks", inputs=[working], resets=[on, off], outputs=[stuck], branches=either, rate=1 / life
        )
        net.delay(
            "is repaired", inputs=[stuck], reads=[safe], inhibitors=[idle], outputs=[working], rate=repair
        )
    return on.count


pumps = unit("pump 1", 219, True, filling, draining) + unit("pump 2", 175, False, filling, draining)
valve = unit("valve", 320, True, draining, filling)
net.equation(tank, drift={level: 0.6 * (pumps - valve)})


def assess(version: int, hours: float, runs: int = 100_000) -> dcpn.Estimates:
    """Return the probabilities of dry-out and of overflow within so many hours. Neither ends a run."""
    measures = {"dry-out": dcpn.reaches(level <= -limit), "overflow": dcpn.reaches(level >= limit)}
    return dcpn.estimate(net, measures, until=hours, step=10, runs=runs, parameters=VERSIONS[version])


if __name__ == "__main__":
    for version in VERSIONS:
        print(f"Version {version}, 500 hours\n{assess(version, 500, 20_000)}")
