"""CPU time to draw nets of 200 nodes as SVG, PDF and PNG: python -m tests.benchmarks.pictures"""

import time

from dcpn.drawing import draw
from tests.drawing.nets import tangle, thermostat

NETS = {
    "200 nodes in a ring": tangle(200, arcs=0),
    "200 nodes, 100 more arcs at random": tangle(200),
    "200 nodes, 300 more arcs at random": tangle(200, arcs=3),
    "200 nodes in 10 agents, 100 more arcs at random": tangle(200, agents=10),
    "2,000 nodes, 1,000 more arcs at random": tangle(2000),
}


def main():
    draw(thermostat())  # loads the fonts
    ring = None
    for name, net in NETS.items():
        began = time.process_time()
        diagram = draw(net)
        diagram.render("svg")
        seconds = time.process_time() - began
        ring = ring or seconds
        more = []
        for form in ("pdf", "png"):
            began = time.process_time()
            diagram.render(form)
            more.append(f"{form} {time.process_time() - began:.1f} s more")
        print(f"{name}: svg {seconds:.1f} s ({seconds / ring:.1f}× the ring), {', '.join(more)}")


if __name__ == "__main__":
    main()
