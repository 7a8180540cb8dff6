"""The register of assumptions: classed entries, uncertain inputs and other forms of the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...register import Uncertain
from ..inputs.study import Alternative, ClassedAssumption, Study


@dataclass(frozen=True)
class Register:
    classed: Sequence[ClassedAssumption]
    uncertain: Sequence[Uncertain]
    alternatives: Sequence[Alternative]

    @classmethod
    def of(cls, study: Study) -> Register:
        return cls(study.assumptions, study.uncertain, study.alternatives)

    @property
    def exclusive_groups(self) -> list[list[Alternative]]:
        """The alternatives, in groups of which at most one is true, as they change the same thing."""
        tails = [entry for entry in self.alternatives if entry.tail_family is not None]
        others = [entry for entry in self.alternatives if entry.tail_family is None]
        joined = any(entry.by_final_altitude is not None for entry in tails)
        return [group for group in ([tails + others] if joined else [tails, others]) if group]


def chance(group: Sequence[Alternative]) -> float:
    """Return the probability that one of a group is true, as the study file gives it."""
    return sum(entry.probability for entry in group)
