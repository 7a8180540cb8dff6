"""The report after its first page: each section's paragraphs, and its tables and figures in their order."""

from __future__ import annotations

from collections.abc import Iterator

from dcpn.formatting import listed, scientific, with_error
from dcpn.studies import Context, Figure, NetView, Section
from dcpn.studies.assessment import Item

from ..model.operation import Operation
from ..results.dependent import DependentApproaches
from ..results.findings import Findings
from .figures.airport import airport_figures
from .figures.areas import areas_figure
from .figures.collisions import collision_figures, likeliest_replay
from .figures.dependent import stagger_figure
from .figures.risks import conditional_figure
from .figures.uncertainty import ranking_figure
from .naming import quoted_cause
from .tables import airport, collisions, risks, uncertainty
from .tables.dependent import least_stagger_table, stagger_table
from .tables.reactions import factors_table, reactions_table


def sections(findings: Findings, context: Context, main_figure: Figure) -> Iterator[Section]:
    yield _scenarios(findings, main_figure)
    if findings.readings:
        yield Section("Where the thresholds lie", [risks.readings_table(findings)])
    if findings.dependent:
        yield _dependent(findings, findings.dependent)
    yield from _reactions(findings)
    yield _runways(findings)
    yield _causes(findings)
    yield _conditional(findings)
    if findings.collisions:
        yield _collisions(findings)
    yield _uncertainty(findings)
    yield _confirmation(findings)
    if not context.tables_only:
        yield from _net(findings.operation, context)


def _scenarios(findings: Findings, main_figure: Figure) -> Section:
    operation, limits = findings.operation, findings.operation.limits
    items: list[Item] = [
        "A scenario says which missed approach path is published for each runway, what a controller instructs "
        "when both aircraft miss, and which causes of that are ruled out.",
        risks.definitions_table(operation),
        "The model risk is what the model gives. The expected risk corrects it for the model's assumptions, and "
        f"is held against two limits. ICAO: at most {scientific(limits.icao.limit, 3)}, the risk of the "
        f"{limits.time_saved / 60:g} min of flight that the operation saves. JAR: at most "
        f"{scientific(limits.jar.limit, 3)} from each cause, as from the failure of one system. A verdict is "
        "undecided while the limit lies within the sampling error. Where a limit lies in the 95% band, the "
        "true risk may be on either side of it, whether the verdict is met or not met.",
        risks.scenarios_table(findings),
        main_figure,
        risks.criteria_table(findings),
    ]
    if operation.earlier and (beside := risks.comparison_table(findings)).rows:
        items.append(beside)
    return Section("Risk of each scenario", items)


def _dependent(findings: Findings, dependent: DependentApproaches) -> Section:
    a, b = findings.operation.names
    text = (
        f"With dependent approaches, no arrival on {b} is due at its threshold within the stagger of one on {a}. "
        f"Controllers deliver that time with a standard deviation of {dependent.error:g} s. Where the gaps on {a} are "
        "too short, both flows fall. A short stagger can raise the risk: it crowds the arrivals into the rest of "
        "each gap, where a fast aircraft catches up with a slow one. Each scenario keeps the frequencies, and the "
        "correction for its assumptions, that it has with independent streams, so there is no band here."
    )
    items: list[Item] = [text, least_stagger_table(findings, dependent), stagger_figure(findings, dependent)]
    return Section("Dependent approaches", [*items, stagger_table(dependent)])


def _reactions(findings: Findings) -> Iterator[Section]:
    if (reactions := findings.reactions) is None:
        return
    text = (
        "Here both aircraft fly in one net. A modelled controller notices that both have missed, decides, waits for "
        "the channel and gives the scenario's instruction. The modelled TCAS is TCAS-like, and is not certified "
        "TCAS II. The reactions are credited only where both would fly straight to one altitude. Collisions that "
        "they might cause on other paths are not counted. Each scenario keeps its correction for assumptions, so "
        "there is no band here, and no published risk exists to compare with."
    )
    tables = [reactions_table(findings, reactions), factors_table(findings, reactions)]
    yield Section("Modelled reactions", [text, *(table for table in tables if table.rows)])


def _runways(findings: Findings) -> Section:
    items: list[Item] = [
        *airport_figures(findings),
        airport.geometry_table(findings),
        airport.terps_table(findings),
    ]
    items += [areas_figure(findings)] if findings.terps.areas else []
    return Section("Runways and paths", items)


def _causes(findings: Findings) -> Section:
    operation = findings.operation
    described = [
        quoted_cause(operation, name) for name, cause in operation.causes.items() if cause.description
    ]
    text = (
        "A scenario's risk is a sum over the causes of a double missed approach: how often the cause occurs, "
        "times the chance that the aircraft then fly a pair of paths, times their chance of colliding on those."
    ) + f" The causes include {listed(described)}." * bool(described)
    tables = [
        risks.frequencies_table(operation),
        risks.cause_matrix(findings),
        risks.by_cause_table(findings),
    ]
    return Section("How often both aircraft miss", [text, *tables], "why")


def _conditional(findings: Findings) -> Section:
    items: list[Item] = [
        *_closed_form(findings),
        risks.conditional_table(findings),
        conditional_figure(findings),
    ]
    return Section("Risk given a double missed approach", items, "why")


def _collisions(findings: Findings) -> Section:
    replay = likeliest_replay(findings)
    items: list[Item] = [
        *collision_figures(findings),
        collisions.reasons_table(findings),
        *collisions.likeliest_tables(findings),
        *([replay] if replay else []),
    ]
    return Section("Where and when they collide", items, "why")


def _uncertainty(findings: Findings) -> Section:
    items: list[Item] = [
        "A model differs from reality by its assumptions. Following Everdij and Blom, each assumption "
        "shifts the risk, widens its band, or both. With the bias B and the spread C that they add up to, "
        "the expected risk is B·exp(C/8) times the model risk, and the 95% band reaches a factor exp(√C) "
        "each way from B times the model risk."
    ]
    if findings.sensitivity.factors:
        items.append(
            "Each alternative form of the model is either true or not. The band holds 95% of the risk over "
            "all those cases, so it can be wider than that, and lopsided."
        )
    if any(found.uncertainty.ranking for found in findings.scenarios):
        items += [ranking_figure(findings), uncertainty.ranking_table(findings)]
    tables = [
        uncertainty.classed_table(findings),
        uncertainty.elasticities_table(findings),
        uncertainty.computed_table(findings),
        uncertainty.registers_table(findings),
        uncertainty.alternatives_table(findings),
    ]
    return Section("Bias and band", items + [table for table in tables if table.rows], "uncertainty")


def _confirmation(findings: Findings) -> Section:
    items: list[Item] = [*_beside_closed_form(findings)]
    if findings.efforts:
        items += [
            "The net's draws are importance sampled, from a proposal that is learnt for each conditional risk. "
            "Every run on one runway is paired with many on the other, and the incrossing rate is integrated "
            "over time, over the offset and over the Gaussian deviations. Errors come from the scatter of "
            "independent batches.",
            collisions.diagnostics_table(findings),
        ]
    if findings.cross_checks:
        items.append(collisions.cross_check_table(findings))
    elif findings.efforts:
        items.append(
            "No second method was run. With --cross-check, each pair of paths is estimated again by one."
        )
    else:
        items.append("The conditional risks are published inputs. Nothing here confirms them.")
    if findings.direct_sampling:
        items.append(uncertainty.direct_sampling_table(findings))
    return Section("The conditional risks", items, "confirmation")


def _closed_form(findings: Findings) -> Iterator[str]:
    operation = findings.operation
    if closed := findings.level_crossing:
        yield (
            "Two aircraft that cross straight and level collide only if they reach the crossing within a window "
            f"of {scientific(closed.window)} s. One arrives on {operation.names[1]} every "
            f"{1 / operation.flows['b']:.0f} s, and at one altitude {closed.overlap:.0%} of such pairs overlap in "
            f"height. That gives a chance of {scientific(closed.risk)}. The net gives it for every pair of paths."
        )


def _beside_closed_form(findings: Findings) -> Iterator[str]:
    level = [found.risk for cell, found in findings.efforts.items() if findings.operation.meets_level(cell)]
    if (closed := findings.level_crossing) and level:
        ratios = (
            with_error(r.value / closed.risk, r.stderr / closed.risk, upper_bound=r.upper_bound, digits=3)
            for r in level
        )
        yield (
            f"On straight paths to one altitude, the net gives {listed(ratios)} times the closed form. They should "
            "agree only where the aircraft are level, and at their final speeds, when they reach the crossing."
        )


def _net(operation: Operation, context: Context) -> Iterator[Section]:
    if (traffic := operation.traffic) is None:
        return
    path = operation.scenarios[0].published[1]
    cited = {
        key: ": ".join(filter(None, (origin, context.sources.get(key))))
        for key, origin in context.origins.items()
    }
    caption = (
        f"The net in {traffic.own_net}. The study sets those of its parameters that it knows by name."
        if traffic.own_net
        else "One aircraft and its crew. The runway, path, fleet and wind are its parameters."
    ) + " Each aircraft is one run of it. The two share no token, so they are independent."
    view = NetView("missed-approach", caption, traffic.net(path, cited), set_by_inputs=not traffic.own_net)
    yield Section("The model", [view], "appendix")
