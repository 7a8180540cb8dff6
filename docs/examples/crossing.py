"""Two aircraft cross at one altitude. A radar warns a controller, who tells one to climb. All numbers are synthetic."""

import math

import dcpn
from models import agents
from models.procedures import Climb, Turn

net = dcpn.Net("crossing", time_unit="s")
overlooks = net.parameter("overlooks", 0.01, description="share of alerts that the controller misses")
dynamics = agents.Dynamics(bank=math.radians(25), roll_rate=math.radians(5))

# Both are about a minute from the crossing, and within 10 s of each other.
northbound = agents.add_aircraft(
    net,
    "northbound",
    dynamics,
    agents.Start(east=0, north=-7200, up=dcpn.Normal(1500, 20), track=0, airspeed=120),
    commands={"avoid": [Turn(by=math.radians(30)), Climb(rate=8, to=1800, acceleration=2)]},
)
eastbound = agents.add_aircraft(
    net,
    "eastbound",
    dynamics,
    agents.Start(east=dcpn.Uniform(-7000, -5000), north=0, up=1500, track=math.pi / 2, airspeed=100),
)


def conflict(a: agents.Plot, b: agents.Plot):
    """In 35 s they would be within 2 km of each other."""
    return (
        sum((first - second) ** 2 for first, second in zip(a.ahead(35), b.ahead(35), strict=True)) < 2000**2
    )


radar = agents.Radar(period=4.8, azimuth_error=math.radians(0.15), range_error=70, east=20_000)
alert = agents.add_radar(net, "radar", radar, {"northbound": northbound, "eastbound": eastbound}, conflict)
channel = agents.add_radio(net, "radio", occupancy=0.3, message=4)
decision = agents.elicited("lognormal", median=4, high=10)
call = agents.add_controller(
    net, "controller", alert, decision=decision, speech=3, channel=channel, overlooks=overlooks
)
answer = agents.Answer(call, "avoid", reaction=agents.elicited("lognormal", median=3, high=7))
agents.add_crew(net, "crew", northbound, answers=[answer])

near_miss = dcpn.reaches(agents.squared_distance(northbound, eastbound) < 150**2)

if __name__ == "__main__":
    for name, share in (("No controller", 1), ("With the controller", 0.01)):
        found = dcpn.estimate(
            net, {"risk": near_miss}, until=90, step=2, runs=20_000, seed=1, parameters={overlooks: share}
        )
        print(f"{name}: {found['risk'].mean:.4f} ± {found['risk'].stderr:.4f}")
