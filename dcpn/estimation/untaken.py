"""Account for what never happened.

A run knows the hazard of each option that it passed by and of each delay that did not fire. The mean hazard
bounds the probability of taking it, and so what it could add to a risk.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

MATTERS = 0.05  # of an estimate: a smaller bound is not worth a warning


class Doubt(NamedTuple):
    """Something that may add up to `bound` to a probability."""

    sentence: str
    bound: float


def untaken(names: Sequence[str], hazards: np.ndarray, taken: np.ndarray) -> list[Doubt]:
    """Name the sites that were open to some runs, and that none took."""
    return [
        Doubt(
            f"No run took {names[site]!r}, though it was open to some. It could add up to {hazards[site]:.2g}. "
            "Estimate the risk given it by itself.",
            float(hazards[site]),
        )
        for site in np.flatnonzero((hazards > 0) & ~taken).tolist()
    ]


def worth_saying(doubts: Iterable[Doubt], estimate: float, most: int = 5) -> list[str]:
    """Return the greatest doubts, if they could move an estimate."""
    ranked = sorted(doubts, key=lambda doubt: -doubt.bound)
    if sum(doubt.bound for doubt in ranked) <= MATTERS * estimate:
        return []
    named = [doubt for doubt in ranked[:most] if doubt.bound > MATTERS * estimate / len(ranked)]
    sentences, rest = [doubt.sentence for doubt in named], ranked[len(named) :]
    if (more := sum(doubt.bound for doubt in rest)) > MATTERS * estimate:
        sentences.append(f"{len(rest)} more like these could add up to {more:.2g}.")
    return sentences
