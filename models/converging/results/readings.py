"""A threshold that may lie in two places. The study is run for each, until the user says which holds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from dcpn.studies import Column, Table

from ..report.style import in_words, listed, risk_column
from .conditional import Conditional
from .scenario_risks import Outcome

Readings = Mapping[str, Sequence[Outcome]]


def other_readings(conditional: Conditional, outcomes: Sequence[Outcome]) -> Readings:
    """Return the scenarios for each other place of the thresholds, with the register of those as written."""
    study, found = conditional.study, {}
    _, *others = product(study.a.readings().items(), study.b.readings().items())
    for (first, a), (second, b) in others if conditional.sampled else ():
        moved = Conditional.of(study.model_copy(update={"a": a, "b": b}), conditional.context)
        risks = (moved.fitted() if study.method == "gaussian-mixture" else moved).risks
        found[" and ".join(filter(None, (first, second)))] = [
            Outcome.of(moved.study, each.scenario, risks, each.computed) for each in outcomes
        ]
    return found


def table(outcomes: Sequence[Outcome], others: Readings) -> Table:
    rows = [
        {"reading": words, "scenario": each.name, "icao": each.icao, "jar": each.jar}
        | {"expected_risk": expected.value, "stderr": expected.stderr, "upper_bound": expected.upper_bound}
        for words, found in {"the runways as written": outcomes, **others}.items()
        for each in found
        for expected in [each.uncertainty.expected]
    ]
    columns = [
        Column("reading", "With"),
        Column("scenario", "Scenario"),
        risk_column("expected_risk", "Expected risk"),
        risk_column("stderr", "Std. error", 1),
        Column("icao", "ICAO"),
        Column("jar", "JAR"),
    ]
    note = "The other tables are for the runways as written, whose thresholds may be displaced twice."
    return Table("readings", "The scenarios, for each place that a threshold may have", columns, rows, note)


def sentences(outcomes: Sequence[Outcome], others: Readings) -> Iterator[str]:
    for words, found in others.items():
        changes = [
            f"{criterion.upper()} is {getattr(new, criterion)} in scenario {new.name}, whose expected risk is "
            f"{in_words(new.uncertainty.expected)}"
            for old, new in zip(outcomes, found, strict=True)
            for criterion in ("icao", "jar")
            if getattr(old, criterion) != getattr(new, criterion)
        ]
        yield f"With {words}, {'; '.join(changes) or 'the verdicts on the risk are the same'}."


def question(conditional: Conditional) -> Iterator[str]:
    study = conditional.study
    if doubted := [side for side in "ab" if study.side(side).doubt]:
        yield (
            f"The threshold of {listed(study.side(side).name for side in doubted)} may be displaced twice. "
            f"Set {listed(f'{side}.already_displaced' for side in doubted)} to say which holds."
        )
