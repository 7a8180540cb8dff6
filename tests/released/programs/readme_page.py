import dcpn

net = dcpn.Net("drifting")
x = net.variable("x")
flying = net.place("flying", colour=[x], drift={x: -0.1 * x}, diffusion={x: 1}, tokens=[{x: 0}])
net.guard("strays", inputs=[flying], outputs=[net.place("off course")], when=abs(x) >= 5)

print(dcpn.estimate(net, {"strays": dcpn.reaches(flying.count <= 0)}, until=10, step=0.1, runs=100_000))
