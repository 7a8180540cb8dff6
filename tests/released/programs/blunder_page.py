import dcpn
from dcpn.studies import load

net = load("blunder").kind.nets["blunder"]()
trace = dcpn.simulate(net, until=120, step=1, seed=1, parameters={"no_response": 1})
print([(round(firing.time), firing.transition.name) for firing in trace.firings][-5:])
