"""Random small Markov nets with two or three causes of one failure, and its exact probability."""

from dataclasses import dataclass

import numpy as np
import sympy
from scipy.linalg import expm

import dcpn


@dataclass
class Cause:
    """`progress` goes from 0 to 1, where the cause strikes. The last state of `rates` is that one."""

    progress: sympy.Expr
    rates: np.ndarray


def _birth_death(up, down):
    return np.diag(up, 1) + np.diag([*down[:-1], 0.0], -1)


def _jump(net, name, rng, aim, until):
    """One delay of small rate."""
    safe, struck = net.place(f"{name} safe", tokens=1), net.place(f"{name} struck")
    net.delay(f"{name} strikes", inputs=[safe], outputs=[struck], rate=aim / until)
    return Cause(struck.count, _birth_death([aim / until], [0]))


def _redundant(net, name, rng, aim, until):
    """Units that fail and are mended; all of them down at once is the failure."""
    units, mending = int(rng.integers(2, 5)), float(rng.uniform(0.3, 2))
    rate = (aim * mending ** (units - 1) / until / np.prod(np.arange(1, units + 1))) ** (1 / units)
    up, down = net.place(f"{name} up", tokens=units), net.place(f"{name} down")
    net.delay(f"{name} fails", inputs=[up], outputs=[down], rate=rate)
    net.delay(f"{name} mended", inputs=[down], outputs=[up], rate=mending, servers=1)
    return Cause(down.count / units, _birth_death(rate * np.arange(units, 0, -1), [mending] * units))


def _stages(net, name, rng, aim, until):
    """Barriers that break one after the other, with rates that differ widely."""
    count = int(rng.integers(2, 4))
    rates = aim ** rng.dirichlet([2.0] * count) * 2 / until
    places = [net.place(f"{name} {k}", tokens=int(k == 0)) for k in range(count + 1)]
    for k, rate in enumerate(rates):
        net.delay(f"{name} breaks {k}", inputs=[places[k]], outputs=[places[k + 1]], rate=float(rate))
    progress = sum(k * place.count for k, place in enumerate(places)) / count
    return Cause(progress, _birth_death(rates, [0] * count))


def _demand(net, name, rng, aim, until):
    """A frequent demand with a rare branch, listed anywhere, after which a backup may fail before a rescue."""
    often, rescue = float(rng.uniform(0.2, 2)), float(rng.uniform(0.5, 2))
    failing = rescue * aim ** rng.uniform(0.1, 0.5)
    chance = aim * rescue / (failing * often * until)
    idle, exposed, lost = (
        net.place(f"{name} {each}", tokens=int(each == "idle")) for each in ("idle", "exposed", "lost")
    )
    branches = [dcpn.Branch(0.6, [idle]), dcpn.Branch(0.4 - chance, [idle])]
    branches.insert(rng.integers(3), dcpn.Branch(chance, [exposed]))
    net.delay(f"{name} demand", inputs=[idle], branches=branches, rate=often)
    net.delay(f"{name} rescue", inputs=[exposed], outputs=[idle], rate=rescue)
    net.delay(f"{name} backup fails", inputs=[exposed], outputs=[lost], rate=failing)
    return Cause(exposed.count / 2 + lost.count, _birth_death([often * chance, failing], [rescue, 0]))


KINDS = (_jump, _redundant, _stages, _demand)


def case(seed):
    """Return a net, the failure, a score, the end time and the exact probability."""
    rng, net = np.random.default_rng([13, seed]), dcpn.Net(f"case {seed}")
    until, size = float(rng.uniform(3, 20)), 10 ** rng.uniform(-11, -4)
    kinds = rng.integers(len(KINDS), size=rng.integers(2, 4))
    causes = [
        KINDS[kind](net, f"{KINDS[kind].__name__[1:]}{k}", rng, size * 10 ** rng.uniform(-1.5, 0), until)
        for k, kind in enumerate(kinds)
    ]
    chances = [expm(until * (each.rates - np.diag(each.rates.sum(axis=1))))[0, -1] for each in causes]
    progress = [each.progress for each in causes]
    failure = dcpn.reaches(sympy.Or(*(each >= 0.999 for each in progress)))
    score = sympy.Max(*progress) if rng.random() < 0.5 else sum(progress)
    return net, failure, score, until, float(-np.expm1(np.log1p(-np.array(chances)).sum()))
