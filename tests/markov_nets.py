"""Random Markov nets, and a comparison of their exact values with estimates."""

import random

import sympy

import dcpn

UNTIL = 2


def random_markov_net(seed, coloured=False):
    """Return a finite net with every kind of arc and choice, and measures of every kind.

    No firing adds to the tokens, and those that take no time move them to lower places.
    """
    rng = random.Random(seed)
    net = dcpn.Net(f"random {seed}")
    k = net.variable("k")
    places = []
    for index in range(5):
        tokens = rng.randint(0, 2 if coloured else 3)
        if coloured and index % 2:
            colours = [{k: rng.choice([0, 1, dcpn.Choice({0: 0.3, 2: 0.7})])} for _ in range(tokens)]
            places.append(net.place(f"p{index}", colour=[k], tokens=colours))
        else:
            places.append(net.place(f"p{index}", tokens=tokens))

    def sometimes(share, options):
        return [rng.choice(options)] if rng.random() < share else []

    def quantity(arcs):
        count = rng.choice(places).count
        options = [count, sympy.Mod(count, 2), dcpn.Lookup([0, 1.5, 4], [1, 0, 3])(count)]
        return rng.choice(options + [p[k] for p in arcs if p.colour and arcs.count(p) == 1] * 2)

    for index in range(10):
        timed, size = index >= 4, rng.choice([1, 1, 2])
        inputs = rng.choices(places if timed else places[2:], k=size)
        onward = places if timed else places[: min(map(places.index, inputs))]
        reads = sometimes(0.25, places)
        arcs = inputs + reads
        branches = []
        for share in rng.choice([[1], [1], [0.3, 0.7]]):
            outputs = rng.choices(onward, k=size)
            value = rng.choice([1, dcpn.Choice({0: 0.5, 2: 0.5}), sympy.Mod(rng.choice(places).count, 2)])
            branches.append(
                dcpn.Branch(share, outputs, {k: value} if any(p.colour for p in outputs) else None)
            )
        common = {"inputs": inputs, "reads": reads, "branches": branches}
        common |= {"inhibitors": sometimes(0.25, places), "resets": sometimes(0.2, places)}
        varying = rng.choice([quantity(arcs), *[dcpn.total(k)] * coloured])
        if timed:
            rate = rng.choice([0.5, 2, 0.3 * varying])
            net.delay(f"t{index}", rate=rate, servers=rng.choice([None, None, 1, 2]), **common)
            continue
        common |= {"weight": rng.choice([1, 3, 1 + quantity(arcs)]), "priority": rng.choice([0, 0, 0, 1])}
        add = net.guard if rng.random() < 0.2 else net.immediate
        add(f"t{index}", when=rng.choice([sympy.true, sympy.true, varying < 2, varying >= 1]), **common)
    first, second = rng.sample(places, 2)
    measures = {name: dcpn.firings(transition) for name, transition in net.transitions.items()}
    measures |= {place.name: dcpn.final(place.count) for place in places}
    measures |= {
        "average": dcpn.time_average(first.count * second.count, after=0.5),
        "reaches": dcpn.reaches(first.count >= first.tokens + 1, before=second.count >= second.tokens + 2),
        "most": dcpn.maximum(first.count),
        "least": dcpn.minimum(second.count),
    }
    measures["entries"] = dcpn.entries(first.count >= 1)
    if coloured:
        measures |= {"total": dcpn.final(dcpn.total(k)), "any": dcpn.reaches(places[1][k] >= 2)}
    return net, measures


def disagreements(net, measures, runs):
    """Return the measures that differ by over 5 standard errors, and more than 15 runs could make up."""
    exact = dcpn.solve(net, measures, UNTIL)
    found = dcpn.estimate(net, measures, until=UNTIL, runs=runs, seed=1, workers=1)
    return {
        name: (exact[name].mean, found[name].mean, found[name].stderr)
        for name in measures
        if not abs(exact[name].mean - found[name].mean) <= max(5 * found[name].stderr, 15 / runs)
    }
