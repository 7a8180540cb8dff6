import sympy

import dcpn

net = dcpn.Net("thermostat")
x = net.variable("x")
leak = net.parameter("leak", 0.1)

heating = net.place(
    "heating", colour=[x], drift={x: 3 - leak * x}, diffusion={x: 0.5}, tokens=[{x: dcpn.Normal(20, 0.3)}]
)
cooling = net.place("cooling", colour=[x], drift={x: 1 - leak * x}, diffusion={x: 0.5})
broken = net.place("broken")

too_warm = net.guard("too warm", inputs=[heating], outputs=[cooling], when=x >= 21)
net.guard("too cold", inputs=[cooling], outputs=[heating], when=x <= 19)
net.delay("burns out", inputs=[heating], outputs=[broken], rate=1e-3 * sympy.exp(x - 20))

print(dcpn.check(net))
dcpn.draw(net, "thermostat.svg")

trace = dcpn.simulate(net, until=10, step=0.01, seed=1)
for firing in trace.firings:
    print(f"{firing.time:6.3f}  {firing.transition.name}")
print(trace.why_not(too_warm, 0.2))
dcpn.replay(trace, "thermostat.html")

measures = {"broken": dcpn.reaches(broken.count >= 1), "switches": dcpn.firings(too_warm)}
result = dcpn.estimate(net, measures, until=100, step=0.01, runs=5000, seed=1)
print(result)

draughty = dcpn.estimate(net, measures, until=100, step=0.01, runs=5000, seed=1, parameters={leak: 0.12})
assert draughty["broken"].mean > result["broken"].mean

sample = dcpn.Sampler(net, measures, until=100, step=0.01).run(seed=1, first=0, count=500)
unlucky = int(sample["broken"].argmax())
trace = dcpn.simulate(net, until=100, step=0.01, seed=1, run=unlucky)
assert trace.firings[-1].transition.name == "burns out"

net = dcpn.Net("plant", time_unit="s")
x = net.variable("x")
order = net.place("order")  # the interaction place


def heater(name, power):
    with net.local(name):
        on, off = net.place("on", tokens=1), net.place("off")
        obeys = [dcpn.Branch(0.999, outputs=[off]), dcpn.Branch(0.001, outputs=[on])]
        net.immediate("is told", inputs=[on, order], branches=obeys)
        return net.parameter("power", power) * on.count


with net.local("room"):
    heat = heater("left", 0.1) + heater("right", 0.1)
    air = net.place(
        "air", colour=[x], drift={x: heat - 0.01 * (x - 10)}, diffusion={x: 0.05}, tokens=[{x: 20}]
    )

with net.local("operator"):
    watching, reacting = net.place("watching", tokens=1), net.place("reacting")
    reaction = dcpn.LogNormal.from_percentiles({50: 5, 95: 12})
    net.guard("notices", inputs=[watching], reads=[air], outputs=[reacting], when=x >= 23)
    net.delay("acts", inputs=[reacting], outputs=[order], duration=reaction)

too_hot = {"too hot": dcpn.reaches(x >= 28)}
print(dcpn.estimate(net, too_hot, until=300, step=0.5, runs=20_000, seed=1))

rare = dcpn.estimate(
    net, too_hot, until=300, step=0.5, runs=20_000, seed=1, method=dcpn.ImportanceSampling(x)
)
print(rare)
assert rare["too hot"].relative_error < 0.05

import simpy

env = simpy.Environment()
plant = dcpn.Process(env, net, step=0.5, seed=1)


def supervisor():
    yield plant.fired(net.transitions["operator.notices"])
    print(f"{env.now:.1f} s: the air is at {plant.colours(air)[0]['x']:.1f}")
    plant.put(order)


env.process(supervisor())
env.run(until=200)
assert plant.count(net.places["room.left.on"]) == plant.count(net.places["room.right.on"]) == 0
