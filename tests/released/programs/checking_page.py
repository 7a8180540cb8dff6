import dcpn

net = dcpn.Net("descent", time_unit="s")
height = net.variable("height", unit="ft")
sink = net.parameter("sink", 3.5, unit="m/s")
flying = net.place("flying", colour=[height], drift={height: -sink}, tokens=[{height: 1000}])
cleared, landed = net.place("cleared"), net.place("landed")
net.guard("lands", inputs=[flying, cleared], outputs=[landed], when=height <= 0)

result = dcpn.check(net)
print(result)
assert not result.ok
assert [finding.code for finding in result.findings] == ["unit-mismatch", "dead-transition", "deadlock"]

net = dcpn.Net("two locks")
locks = [net.place("left", tokens=1), net.place("right", tokens=1)]
for first, second in (locks, locks[::-1]):
    holding = net.place(f"holds {first.name}")
    net.delay(f"takes {first.name}", inputs=[first], outputs=[holding], rate=1)
    net.delay(f"uses {second.name}", inputs=[holding, second], outputs=locks, rate=1)

result = dcpn.check(net)
assert (result.states, result.edges, result.deadlocks, result.exact) == (4, 6, 1, True)
stuck = [marking for state, marking in result.graph.nodes(data="marking") if not result.graph[state]]
assert stuck == [{"holds left": 1, "holds right": 1}]
