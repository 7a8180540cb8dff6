"""The whole report of a study, and the results that a sweep follows."""

from __future__ import annotations

from dcpn.studies import Assessment, Context, Headline, Table

from ..model.input_warnings import departs_from_published
from ..results.findings import Findings
from ..results.scenario_risks import Judgement
from . import caveats, verdict
from .figures.risks import scenarios_figure
from .published import differs
from .reproducing import comparison, corrections
from .sections import sections
from .tables.risks import main_table


def assessment(findings: Findings, context: Context) -> Assessment:
    operation, figure = findings.operation, scenarios_figure(findings)
    own = list(sections(findings, context, figure))
    history = operation.history
    every = [*own, history.found.section] if history else own
    own_tables, all_tables = (
        [item.name for section in chosen for item in section.items if isinstance(item, Table)]
        for chosen in (own, every)
    )
    origins = {
        key: origin for key, origin in context.origins.items() if not history or key not in history.replaced
    }
    return Assessment(
        title=operation.title,
        question=verdict.question(operation),
        verdict=list(verdict.answer(findings, origins)),
        main_table=main_table(findings),
        main_figure=figure,
        rests_on=list(verdict.rests_on(findings)),
        would_change=list(verdict.would_change(findings)),
        differs=list(differs(findings, departs_from_published(context.changed))),
        key_inputs=verdict.key_inputs(findings),
        sections=every,
        limits=list(caveats.limits(operation)),
        warnings=caveats.warnings(findings, context),
        headlines=headlines(findings),
        comparison=comparison(findings, own_tables),
        corrections=corrections(operation, all_tables),
    )


def headlines(findings: Findings) -> list[Headline]:
    """Return each scenario's expected risk, and that of its greatest cause."""

    def headline(name: str, label: str, judged: Judgement, unit: str) -> Headline:
        risk, limits = judged.risk, {judged.criterion.name: judged.criterion.limit}
        return Headline(name, label, risk.value, risk.stderr, unit, limits, risk.upper_bound)

    totals, causes = [], []
    for found in findings.scenarios:
        name, description = found.name, found.scenario.description
        title = f"scenario {name} ({description})" if description else f"scenario {name}"
        totals.append(headline(f"scenario_{name}", f"Expected risk of {title}", found.icao, "per approach"))
        label = f"Greatest cause in {title}"
        causes.append(headline(f"greatest_cause_{name}", label, found.jar, "per approach and cause"))
    return totals + causes
