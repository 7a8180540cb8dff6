import dcpn
from models.converging import missed_approach

trace = dcpn.simulate(missed_approach(), until=600, step=2, seed=1)
for firing in trace.firings:
    print(f"{firing.time:6.1f} s  {firing.transition.name}")
