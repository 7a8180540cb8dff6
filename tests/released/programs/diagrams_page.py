import dcpn

net = dcpn.Net("call", time_unit="s")
with net.local("radio"):
    working, failed = net.place("working", tokens=1), net.place("failed")
    net.delay("fails", inputs=[working], outputs=[failed], rate=0.02)
    net.delay("is repaired", inputs=[failed], outputs=[working], duration=10)
with net.local("pilot"):
    waiting, turning = net.place("waiting", tokens=1), net.place("turning")
    net.guard("hears", inputs=[waiting], reads=[working], outputs=[turning], when=dcpn.time >= 30)

dcpn.draw(net, "call.pdf")
dcpn.draw(net, "agents.svg", overview=True)
dcpn.specification(net, "call.html")

trace = dcpn.simulate(net, until=60, step=1, seed=1)
dcpn.draw(net, "at-40.png", trace=trace, time=40)
dcpn.replay(trace, "run.html")

diagram = dcpn.draw(net)
diagram.graph.node(diagram.id_of(failed), fillcolor="orange")
diagram.graph.graph_attr["rankdir"] = "LR"
diagram.save("restyled.svg")
