"""Random SciPy distributions, and how far the draws of a net are from their distribution functions."""

import numpy as np
from scipy import special, stats

import dcpn

TOLERANCE = 1e-5  # in the normal number z behind a draw, times 1 + z²


class Mixture(stats.rv_continuous):
    """Uniform pieces `(share, low, high)`; one without width is an atom."""

    def __init__(self, pieces=(), **options):
        super().__init__(**options)
        self.pieces = pieces

    def _updated_ctor_param(self):
        return super()._updated_ctor_param() | {"pieces": self.pieces}

    def _cdf(self, x):
        return sum(w * (np.clip((x - a) / (b - a), 0, 1) if b > a else x >= a) for w, a, b in self.pieces)

    def _sf(self, x):
        return sum(w * (np.clip((b - x) / (b - a), 0, 1) if b > a else x < a) for w, a, b in self.pieces)


def random_distribution(random):
    """Return a frozen distribution, and for a discrete one the same without its shift."""
    loc, scale, shape = random.normal(0, 3), 10 ** random.uniform(-3, 3), 10 ** random.uniform(-0.7, 1)
    kind = random.integers(5)
    if kind == 0:
        families = (
            "gamma weibull_min lognorm t pareto fisk gennorm dweibull dgamma invgamma loggamma powerlaw"
        )
        return getattr(stats, random.choice(families.split()))(shape, loc, scale), None
    if kind == 1:
        families = "cauchy laplace logistic gumbel_r levy uniform arcsine expon halfnorm maxwell"
        return getattr(stats, random.choice(families.split()))(loc, scale), None
    if kind == 2:
        bins = int(10 ** random.uniform(0.5, 3.5))
        counts = random.integers(1, 1000, bins) * (random.random(bins) < 0.5)
        counts[random.integers(bins)] += 1
        edges = loc + scale * np.cumsum(random.uniform(0.1, 1, bins + 1))
        return stats.rv_histogram((counts, edges), density=False)(), None
    if kind == 3:
        shares, lows = 10 ** random.uniform(-9, 0, 5), random.normal(0, 5, 5)
        highs = lows + random.exponential(1, 5) * (random.random(5) < 0.5)
        return Mixture(list(zip(shares / shares.sum(), lows, highs, strict=True)))(), None
    share, count = random.uniform(0.05, 0.95), int(random.integers(1, 60))
    family, shapes = [
        (stats.poisson, [30 * shape]),
        (stats.binom, [count, share]),
        (stats.nbinom, [count, share]),
        (stats.geom, [share]),
        (stats.dlaplace, [shape]),
        (stats.randint, [-3, count]),
        (stats.rv_discrete(values=(np.sort(random.normal(0, 1, 6)), random.dirichlet(np.ones(6)))), []),
    ][random.integers(7)]
    return family(*shapes, loc=loc), family(*shapes)


def values_at(distributions, z):
    """Return, for each distribution, what a net draws when the normal numbers are `z`."""
    net = dcpn.Net()
    x = net.variable("x")
    measures = {
        str(index): dcpn.final(net.place(str(index), colour=[x], tokens=[{x: dcpn.Distribution(frozen)}])[x])
        for index, frozen in enumerate(distributions)
    }
    sample = dcpn.Sampler(net, measures, until=0).run(0, 0, len(z), draws=np.outer(z, np.ones(len(measures))))
    return list(sample.values.values())


def error(frozen, unshifted, values, z):
    """A right quantile x has F(just below x) ≤ Φ(z) ≤ F(x). Return the worst miss, as `TOLERANCE` has it."""
    slack = 8 * np.spacing(abs(values) + abs(frozen.median()))
    below, above = values - slack, values + slack
    if unshifted is not None:
        frozen, values = unshifted, values - frozen.kwds["loc"]
        below, above = values - 1e-9, values + 1e-9
        if not hasattr(frozen.dist, "pk"):
            below, above = np.floor(below), np.floor(above)

    def normal_number(x):
        lower, upper = special.ndtri(np.clip([frozen.cdf(x), frozen.sf(x)], 0, 1))
        return np.where(z < 0, lower, -upper)

    return np.max(np.maximum(normal_number(below) - z, z - normal_number(above)) / (1 + z**2))


def errors(count, seed):
    random = np.random.default_rng(seed)
    cases = [random_distribution(random) for _ in range(count)]
    z = np.concatenate([random.normal(0, 1, 1000), random.uniform(-6.5, 6.5, 1000)])
    drawn = values_at([frozen for frozen, _ in cases], z)
    return [(case[0], error(*case, values, z)) for case, values in zip(cases, drawn, strict=True)]
