import dcpn

net = dcpn.Net("repair")
working, broken = net.place("working", tokens=3), net.place("broken")
net.delay("fails", inputs=[working], outputs=[broken], rate=0.01)
net.delay("two are mended", inputs=[broken] * 2, outputs=[working] * 2, rate=0.5, servers=1)

losses = dcpn.write_pnml(net, "repair.pnml")
copy = dcpn.read_pnml("repair.pnml")
assert losses == [] and dcpn.check(copy).states == 4
