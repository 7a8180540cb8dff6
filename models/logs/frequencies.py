"""Bayesian frequencies from counts."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Frequency:
    """A frequency's posterior mean `rate` and 95% interval, from a `count`.

    `factor` and `bias` are ℓ and b of the Everdij–Blom method. They describe the lognormal with the
    posterior's mean and variance: its median is bias·rate, and ln ℓ is twice its log's standard deviation.
    """

    count: float
    rate: float
    lower: float
    upper: float
    factor: float
    bias: float

    @classmethod
    def from_count(cls, count: float, opportunities: float) -> Frequency:
        """A Poisson count and a flat prior give Gamma(count + 1), as behind Table 3 of NLR-TP-2003-557.

        >>> none_seen = Frequency.from_count(0, 200_000)
        >>> f"{none_seen.rate:.1e} up to {none_seen.upper:.1e}"
        '5.0e-06 up to 1.8e-05'
        """
        from scipy.special import gammaincinv

        shape = count + 1
        lower, upper = (float(gammaincinv(shape, level)) / opportunities for level in (0.025, 0.975))
        variance = math.log1p(1 / shape)
        return cls(
            count, shape / opportunities, lower, upper, math.exp(2 * variance**0.5), math.exp(-variance / 2)
        )

    def squared(self, count: float) -> Frequency:
        """Return the frequency of two independent events at once, of which `count` were seen."""
        return Frequency(count, self.rate**2, self.lower**2, self.upper**2, self.factor**2, self.bias**2)
