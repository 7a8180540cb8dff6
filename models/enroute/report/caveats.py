"""Where rows that were left out, or a fit that does not describe its data, could change a verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from dcpn.units import NAUTICAL_MILE

from ...traffic_samples.findings import Oddity
from ..results import Result, Results
from .tables import listed, scientific


def of(found: Results, results: Sequence[Result]) -> Iterator[str]:
    """Yield the sentences that the verdict on one risk needs."""
    risk, target = results[0].risk, results[0].target
    peak = max(results[0].growth(year) for year in found.study.years)

    def highest(value: Callable[[Result], float]) -> float:
        return max(map(value, results)) * peak

    meets = highest(lambda result: result.estimate.value) <= target

    def if_over(supposing: str, value: Callable[[Result], float]) -> Iterator[str]:
        if meets and (reached := highest(value)) > target:
            effect = f"{supposing}, the risk would reach {scientific(reached)}"
            yield f"The rows left out could change this verdict: {effect}."

    if survey := found.survey:
        used = int(survey.flights.used.sum())

        def with_more(rows: int) -> Callable[[Result], float]:
            # Pairs grow with the square of the traffic, and a thin sample gains most from single ones.
            scale = (1 + rows / max(used, 1)) ** 2
            return lambda r: max(r.estimate.value * scale, r.estimate.value + rows * r.estimate.heaviest_pair)

        if low := survey.flights.maybe_metres:
            yield from if_over(f"if the levels of the {low:,} lowest rows are metric ones", with_more(low))
        if lost := survey.findings.lost:
            yield from if_over(
                f"had the {lost:,} unusable rows of the sample met other traffic"
                if lost > 1
                else "had the one unusable row of the sample met other traffic",
                with_more(lost),
            )
        missing = lost or survey.findings.counts[Oddity.OUTSIDE_LEVELS]
        if meets and missing and (empty := survey.empty_routes()):
            yield (
                f"No flight that was used passes {listed(empty)}. If its traffic is among the rows left out, that "
                "could change this verdict."
            )
    if risk == "total_vertical" and (rows := found.report_rows) and (blank := rows.read - rows.used):
        yield from if_over(
            f"if each row of {rows.source} without a known value is a deviation of the default duration",
            lambda r: r.estimate.value + blank * r.model.unreported(),
        )
    if risk != "lateral" or not (observed := found.observed):
        return
    if observed.rows.read > observed.rows.used:
        yield from if_over(
            f"if each unknown deviation in {observed.rows.source} is as large as the largest that is known",
            lambda r: r.with_error(observed.with_unknown_as_largest),
        )
    if misfit := observed.misfit:
        yield (
            f"The {observed.chosen.family} fit does not describe the deviations, which could change this verdict: "
            f"{misfit.observed:,} lie beyond {misfit.distance / NAUTICAL_MILE:.3g} NM, where it expects "
            f"{misfit.expected:{',.0f' if misfit.expected >= 10 else '.2g'}}."
        )
    rivals = {
        family: peak * max(r.rivals.get(family, 0.0) for r in results) for r in results for family in r.rivals
    }
    if contrary := {family: value for family, value in rivals.items() if (value <= target) != meets}:
        family = max(contrary, key=contrary.__getitem__)
        yield (
            f"The choice of fit could change this verdict: the {family} family fits about as well or better, and "
            f"gives {'up to' if meets else 'at most'} {scientific(contrary[family])}."
        )
