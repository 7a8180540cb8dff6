import dcpn

net = dcpn.Net()
ticks = {"ticks": dcpn.firings(net.delay("tick", rate=1))}
first = dcpn.estimate(net, ticks, until=10, workers=dcpn.Pool(checkpoint="kept"))
again = dcpn.estimate(net, ticks, until=10, workers=dcpn.Pool(checkpoint="kept"))
assert again == first
