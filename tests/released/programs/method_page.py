import dcpn
from decomposition import Encounter, EventClass, Party, collision_risk

net = dcpn.Net("flight")
along, up = net.variable("along"), net.variable("up")
speed, height = net.parameter("speed", 20), net.parameter("height", 90)
net.place(
    "cruising",
    colour=[along, up],
    drift={along: speed},
    tokens=[{along: -40 * speed, up: dcpn.Normal(height, 12)}],
)

drone = Party(net, position=(0, along, up), velocity=(0, speed, 0), size=(2, 2, 0.6), until=80, step=2)
helicopter = Party(
    net,
    position=(along, 0, up),
    velocity=(speed, 0, 0),
    size=(13, 11, 4),
    until=80,
    step=2,
    parameters={"speed": 55, "height": 200},
)

encounter = Encounter(drone, helicopter, offset=(-30, 30))
classes = [EventClass("clear sky", 0.95), EventClass("low cloud", 0.05, b={"height": 150})]
result = collision_risk(encounter, classes, precision=0.05, seed=1)
print(result.total, result.conditional["clear sky"].risk, result.warnings)

cell = result.conditional["low cloud"]
print(result.by_class[0], cell.by_draw[0], cell.effective_sample_size, cell.offset_range(0.999))
trace_a, trace_b = cell.likeliest.replay()

from decomposition import compare_risks, risk_elasticities

higher = compare_risks({"higher": cell.encounter.with_parameters(b={"height": 155})}, like=cell)["higher"]
print(higher / cell.risk, risk_elasticities(cell, {"speed": 1.2}))

from decomposition import agreement, split_collisions

print(agreement(cell.risk, split_collisions(cell.encounter, particles=200, repetitions=8)).sentence)

import numpy as np
from decomposition import incrossing_rate

print(incrossing_rate([0, 300, 0, 50, 0, 0], np.diag([100, 50, 10, 2, 1, 0.5]) ** 2, [40, 35, 12]))
