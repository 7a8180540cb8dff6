import sympy

import dcpn

net = dcpn.Net("Brownian motion")
x = net.variable("x")
net.place("free", colour=[x], diffusion={x: 1}, tokens=[{x: 0}])

score = (x - 6) / sympy.sqrt(1.02 - dcpn.time)  # the distance left, in units of the spread left
result = dcpn.estimate(
    net, {"six": dcpn.reaches(x >= 6)}, until=1, step=0.01, runs=16_000, method=dcpn.Splitting(score)
)
assert abs(result["six"].mean - 1.973175e-9) < 4 * result["six"].stderr

net = dcpn.Net("load")
load = net.variable("load")
net.place("beam", colour=[load], tokens=[{load: sum(dcpn.Normal(0, 0.5) for _ in range(4))}])

method = dcpn.ImportanceSampling(score=abs(load))
result = dcpn.estimate(net, {"fails": dcpn.reaches(abs(load) >= 5)}, until=0, runs=20_000, method=method)
assert abs(result["fails"].mean - 5.733031e-7) < 4 * result["fails"].stderr
