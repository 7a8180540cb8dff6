"""When the arrivals on runway b are due, for an arrival on runway a, if the two streams are staggered."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

_REACH = 8  # standard deviations of the error, beyond which an arrival adds nothing


@dataclass(frozen=True)
class StaggeredStreams:
    """Arrivals on a are evenly spaced. Those on b are due at any time at least `stagger` from them.

    `flow_a` and `flow_b` are the demand. Where the gaps on a are too short for the stagger, both flows fall in
    proportion. The time between two arrivals is delivered with a Gaussian `error`.
    """

    flow_a: float
    flow_b: float
    error: float
    stagger: float

    @property
    def period(self) -> float:
        """The time between arrivals on a. It holds two staggers, and the spacing of b's arrivals if several."""
        return max(1 / self.flow_a, 2 * self.stagger + max(1 / self.flow_a - 1 / self.flow_b, 0.0))

    def density(self, offsets: np.ndarray) -> np.ndarray:
        """Return the arrivals a second on b, at some times after one on a. Without a stagger it is `flow_b`."""
        period = self.period
        half = max(period / 2 - self.stagger, 1e-4 * self.error)  # of the slot in each gap
        gaps = int(_REACH * self.error / period) + 1
        from_middle = np.abs((offsets % period - period / 2)[:, None] + period * np.arange(-gaps, gaps + 1))
        inside = ndtr((half - from_middle) / self.error) - ndtr((-half - from_middle) / self.error)
        return self.flow_b / self.flow_a * inside.sum(axis=1) / (2 * half)
