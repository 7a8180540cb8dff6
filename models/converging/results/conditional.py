"""The conditional collision risks μ of equation 7, from runs of the net or from a published table."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import decomposition
from dcpn.errors import DcpnWarning
from dcpn.studies import Context
from decomposition import Estimated

from ..model.operation import Operation
from ..model.scenarios import Cell

LEADING_SHARE = 0.01  # of some scenario's risk, from which a cell counts in the elasticities
MAIN_SHARE = 0.1  # from which a further cell gets its own estimate under other tails
FORM_PRECISION = 0.3
MOST_BATCHES, FEWEST_BATCHES = 16, 4  # for an elasticity, in proportion to a cell's share
WINDOW_MARGIN = 0.25


@dataclass(frozen=True)
class ConditionalRisks:
    """Each cell's risk. `sampled` has the runs behind it, unless the risks are published ones."""

    operation: Operation
    context: Context
    risks: Mapping[Cell, Estimated]
    sampled: Mapping[Cell, decomposition.ConditionalRisk] = field(default_factory=dict)

    @classmethod
    def of(cls, operation: Operation, context: Context) -> ConditionalRisks:
        if (traffic := operation.traffic) is None:
            assert operation.earlier
            flow = operation.flows["b"] / operation.earlier.flow
            return cls(operation, context, {c: operation.earlier.cells[c] * flow for c in operation.cells})

        sampled = decomposition.conditional_risks(
            {cell: traffic.encounter(cell) for cell in operation.cells},
            precision={
                c: traffic.precision(operation.meets_level(c), context.precision) for c in operation.cells
            },
            seed=context.seed,
            workers=context.pool,
        )
        risks = {
            cell: per_approach(operation, found.encounter, found.risk) for cell, found in sampled.items()
        }
        return cls(operation, context, risks, sampled)

    def fitted(self) -> ConditionalRisks:
        """Return the same, with the risks that the paper's fit of Gaussian mixtures gives."""
        risks = {}
        for number, cell in enumerate(self.risks):
            encounter = self.narrowed(cell)
            risk = decomposition.fitted_risk(encounter, seed=self.seed(number), workers=self.context.pool)
            risks[cell] = per_approach(self.operation, encounter, risk)
        return replace(self, risks=risks)

    def seed(self, number: int) -> int:
        """Return a seed for another estimate than those of the cells."""
        return (self.context.seed * 1009 + number + 1) % 2**63

    @cached_property
    def shares(self) -> dict[Cell, float]:
        """Each cell's greatest share of any scenario's risk."""
        found = [scenario.shares(self.risks) for scenario in self.operation.scenarios]
        return {cell: max(scenario.get(cell, 0.0) for scenario in found) for cell in self.risks}

    @property
    def hit(self) -> list[Cell]:
        return [cell for cell, found in self.sampled.items() if not found.risk.upper_bound]

    @property
    def greatest(self) -> Cell | None:
        return max(self.hit, key=lambda cell: self.sampled[cell].risk.value, default=None)

    def window(self) -> tuple[float, float] | None:
        """Return the offsets that hold nearly all of the risk where both aircraft fly the riskiest paths."""
        if (worst := self.greatest) is None:
            return None
        ranges = [self.sampled[cell].offset_range() for cell in self.hit if cell.paths == worst.paths]
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    def narrowed(self, cell: Cell) -> decomposition.Encounter:
        """Return the cell's encounter over the offsets that matter, for methods that sample the offset."""
        encounter = self.sampled[cell].encounter
        ranges = [self.sampled[cell].offset_range() if cell in self.hit else None, self.window()]
        ends = [end for found in ranges if found for end in found] or list(encounter.window)
        margin = max(WINDOW_MARGIN * (max(ends) - min(ends)), 10.0)
        earliest, latest = encounter.window
        return replace(encounter, offset=(max(min(ends) - margin, earliest), min(max(ends) + margin, latest)))

    def factors(self, variants: Mapping[str, Operation]) -> dict[str, dict[Cell, Estimated]]:
        """Return the factor by which each variant changes each leading cell, on common random numbers.

        The variants must be near the operation, as they use its proposals. One that changes no leading cell is
        tried on the greatest cell that it does change.
        """
        found: dict[str, dict[Cell, Estimated]] = {name: {} for name in variants}
        for cell in sorted(self.hit, key=lambda cell: -self.shares[cell]):
            like, share = self.sampled[cell], self.shares[cell]
            tried = {
                name: each for name, each in variants.items() if share >= LEADING_SHARE or not found[name]
            }
            changed = {name: new for name, each in tried.items() if (new := self._changed(each, cell))}
            if not changed:
                continue
            # So few batches give no risk to trust, and say so. Only their ratios are used, with their errors.
            with collected_warnings([]):
                risks = decomposition.compare_risks(
                    {"": like.encounter, **changed},
                    like=like,
                    batches=max(round(MOST_BATCHES * share), FEWEST_BATCHES),
                    workers=self.context.pool,
                )
            for name in changed if not risks[""].upper_bound else ():
                found[name][cell] = risks[name] / risks[""]
        return found

    def factors_of_forms(
        self, forms: Mapping[str, Operation], doubts: list[str]
    ) -> dict[str, dict[Cell, Estimated]]:
        """Return the factor by which other tails change the cells with a turn that matter most.

        Other tails collide in other ways, so these cells are estimated afresh.
        """
        turning = sorted(filter(self.operation.turns, self.hit), key=lambda cell: -self.shares[cell])
        cells = turning[:1] + [cell for cell in turning[1:] if self.shares[cell] >= MAIN_SHARE]
        encounters = {
            (name, cell): new
            for name, each in forms.items()
            for cell in cells
            if (new := self._changed(each, cell))
        }
        found: dict[str, dict[Cell, Estimated]] = {}
        afresh = (
            decomposition.conditional_risks(
                encounters,
                precision=FORM_PRECISION,
                seed=self.seed(len(self.risks)),
                workers=self.context.pool,
            )
            if encounters
            else {}
        )
        for (name, cell), result in afresh.items():
            found.setdefault(name, {})[cell] = result.risk / self.sampled[cell].risk
            doubts += [f"{name}, {cell}: {text}" for text in result.warnings]
        return found

    def _changed(self, variant: Operation, cell: Cell) -> decomposition.Encounter | None:
        assert variant.traffic
        return variant.traffic.changed_encounter(cell, self.sampled[cell].encounter)


def per_approach(operation: Operation, encounter: decomposition.Encounter, per_pair: Estimated) -> Estimated:
    """Multiply one pair's risk by the arrivals on runway b within its offsets: the factor 2 of equation 7."""
    earliest, latest = encounter.window
    return per_pair * (operation.flows["b"] * (latest - earliest))


@contextmanager
def collected_warnings(into: list[str]) -> Iterator[None]:
    """Gather the estimators' warnings for the report, and let all others pass."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DcpnWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, DcpnWarning):
            into.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
