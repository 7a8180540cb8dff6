"""Synthetic head-on passes whose height errors are mixtures. The risk is the chance of vertical overlap."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

import dcpn
from decomposition import Encounter, EventClass, Party

HEIGHT = 16.0


class Part(NamedTuple):
    share: float
    level: float
    scale: float
    laplace: bool = False

    def draw(self):
        return (dcpn.Laplace if self.laplace else dcpn.Normal)(self.level, self.scale)

    def law(self):
        return (stats.laplace if self.laplace else stats.norm)(self.level, self.scale)


def aircraft(way, parts, step=5.0, branches=False):
    net = dcpn.Net("aircraft")
    x, z, raised = net.variable("x"), net.variable("z"), net.parameter("raised", 0)
    ready, flying = net.place("ready", tokens=1), net.place("flying", colour=[x, z], drift={x: 240 * way})
    start = -2400 if way > 0 else 2500
    if branches and len(parts) > 1:
        options = [dcpn.Branch(part.share, [flying], {x: start, z: raised + part.draw()}) for part in parts]
        net.immediate("go", inputs=[ready], branches=options)
    else:
        error = (
            dcpn.Choice([(part.draw(), part.share) for part in parts]) if len(parts) > 1 else parts[0].draw()
        )
        net.immediate("go", inputs=[ready], outputs=[flying], sets={x: start, z: raised + error})
    return Party(
        net, position=(x, 0, z), velocity=(240 * way, 0, 0), size=(60, 60, HEIGHT), until=20, step=step
    )


def overlap(first, second):
    heights, risk = np.arange(-3000, 3000, 0.25), 0.0
    for a, b in itertools.product(first, second):
        distance, other = np.abs(heights - b.level), b._replace(level=0).law()
        within = other.sf(distance - HEIGHT) - other.sf(distance + HEIGHT)
        risk += a.share * b.share * 0.25 * float(a.law().pdf(heights) @ within)
    return risk


def head_on(first, second, **options):
    """Return the encounter, its classes and its exact risk."""
    return (
        Encounter(aircraft(1, first, **options), aircraft(-1, second, **options)),
        None,
        overlap(first, second),
    )


def case(seed):
    """Up to four parts each, in any order, with weights down to 1e-9 and either tail."""
    rng = np.random.default_rng([13, seed])
    gap = rng.uniform(150, 400)

    def parts(level, towards):
        rare = 10 ** rng.uniform(-9, -0.7, rng.integers(4))
        found = [Part(1 - rare.sum(), level, rng.uniform(15, 35), False)]
        if rng.random() < 0.2:
            found[0] = found[0]._replace(scale=rng.uniform(8, 20), laplace=True)
        for share in rare.tolist():
            shift = towards * gap * rng.uniform(-1, 1.2) * (rng.random() < 0.5)
            found.append(Part(share, level + shift, rng.uniform(15, 70), rng.random() < 0.5))
        return [found[k] for k in rng.permutation(len(found))]

    return head_on(parts(0, 1), parts(gap, -1), step=rng.uniform(0.3, 12), branches=rng.random() < 0.5)


def core_and_tail(share=1e-4, sd=30, scale=30):
    return head_on(*([Part(1 - share, level, sd), Part(share, level, scale, True)] for level in (0, 300)))


def level_bust(index=1, branches=False):
    parts = [Part(0.5, 0, 30), Part(0.5 - 1e-6, -300, 30)]
    parts.insert(index, Part(1e-6, 300, 30))
    return head_on(parts, [Part(1, 300, 30)], branches=branches)


def safe_class(gap=900):
    level = [Part(1, 0, 30)]
    encounter, _, busted = head_on(level, level)
    classes = [EventClass("normal", 1 - 1e-9, b={"raised": gap}), EventClass("bust", 1e-9)]
    return encounter, classes, overlap(level, [Part(1, gap, 30)]) + 1e-9 * busted


SD, PACE = 30, 0.05


def wanderer(way, level, bust=0.0, **more):
    net = dcpn.Net("aircraft")
    x, w, r, e = map(net.variable, "xwre")
    token = {x: -24000 * way, w: dcpn.Normal(0, SD), r: dcpn.Normal(0, SD * PACE)}
    token[e] = dcpn.Choice({0: 1 - bust, 300: bust}) if bust else 0
    drift = {x: 240 * way, w: r, r: -(PACE**2) * w - 2 * PACE * r}
    net.place("flying", colour=list(token), drift=drift, diffusion={r: 2 * SD * PACE**1.5}, tokens=[token])
    options = {"size": (60, 60, HEIGHT), "until": 110, "step": 0.5, "interval": 2, "level": True}
    return Party(net, position=(x, 0, level + w + e), labels={"starts high": w > 0}, **options | more)


def labelled():
    """While the two overlap lengthwise, for 0.25 s, Rice's formula gives the entries from above and below."""
    dz, rises = stats.norm(0, SD * math.sqrt(2)), 0.25 * SD * PACE / math.sqrt(math.pi)

    def risk(gap):
        return (
            dz.sf(gap - HEIGHT) - dz.sf(gap + HEIGHT) + rises * (dz.pdf(gap - HEIGHT) + dz.pdf(gap + HEIGHT))
        )

    return Encounter(wanderer(1, 0, 1e-12), wanderer(-1, 300)), None, risk(300) + 1e-12 * risk(0)


CASES = {case.__name__: case for case in (core_and_tail, level_bust, safe_class, labelled)}
