"""The heated tank, a benchmark of dynamic reliability: two pumps and a valve keep a level between 6 and 8 m.

Each unit can stick, the sooner the further the temperature is from 20 °C. Time is in hours.
"""

import sympy

import dcpn

net = dcpn.Net("heated tank")
level, temperature = net.variable("level"), net.variable("temperature")

# A token in `flowing` says that the unit passes liquid; one in `working` says that it still obeys.
UNITS = {
    "pump 1": (438, True),
    "pump 2": (350, False),
    "valve": (640, True),
}  # mean life, and flowing at first
flowing = {name: net.place(f"{name} flowing", tokens=int(on)) for name, (_, on) in UNITS.items()}
shut = {name: net.place(f"{name} shut", tokens=int(not on)) for name, (_, on) in UNITS.items()}

pumps = flowing["pump 1"].count + flowing["pump 2"].count
tank = net.place(
    "tank",
    colour=[level, temperature],
    drift={
        level: 1.5 * (pumps - flowing["valve"].count),
        temperature: (1.5 * pumps * (15 - temperature) + 23.88915) / level,
    },
    tokens=[{level: 7, temperature: 30.9261}],
)
warm = temperature - 20
stress = (3.0295 * sympy.exp(0.05756 * warm) + 0.7578 * sympy.exp(-0.2301 * warm)) / 3.7873

for name, (life, _) in UNITS.items():
    on, off = flowing[name], shut[name]
    with net.local(name):
        working = net.place("working", tokens=1)
        opens, closes = (level >= 8, level <= 6) if name == "valve" else (level <= 6, level >= 8)
        net.guard("opens", inputs=[off], outputs=[on], reads=[working, tank], when=opens)
        net.guard("closes", inputs=[on], outputs=[off], reads=[working, tank], when=closes)
        either_way = [dcpn.Branch(0.5, [on]), dcpn.Branch(0.5, [off])]
        for state, place in (("open", on), ("shut", off)):
            net.delay(
                f"sticks while {state}",
                inputs=[working, place],
                reads=[tank],
                rate=stress / life,
                branches=either_way,
            )

TOP_EVENTS = {"overflow": level >= 10, "overheating": temperature >= 100, "dry-out": level <= 4}


def assess(runs: int = 20_000) -> dcpn.Estimates:
    """Return the probability of each top event within 1,000 hours. The first one ends a run."""
    measures = {name: dcpn.reaches(event) for name, event in TOP_EVENTS.items()}
    return dcpn.estimate(net, measures, until=1000, step=0.25, runs=runs, stop=sympy.Or(*TOP_EVENTS.values()))


if __name__ == "__main__":
    print(assess())
