import dcpn

net = dcpn.Net()
x = net.variable("x")
rising = net.place("rising", colour=[x], drift={x: 1}, tokens=[{x: 0}])
net.guard(
    "wraps",
    inputs=[rising],
    outputs=[rising],
    when=lambda colours: colours[x] >= 2,
    sets=lambda colours: {x: round(colours[dcpn.time]) % 2},
)
assert len(dcpn.simulate(net, until=5, step=0.3).firings) == 2
