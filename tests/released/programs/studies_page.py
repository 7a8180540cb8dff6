from dcpn import studies

study = studies.load("eursam", {"traffic_growth": "3 %"})
print(study.inputs.traffic_growth)

assessment = studies.assess(study, seed=1)
print(assessment.verdict[0], assessment.tables["risk"].rows[0])

swept = studies.sweep("eursam", "traffic_growth", [0.03, 0.08], result="lateral_at_horizon", solve="all")
print(swept.tables["solutions"].rows[0]["input"])

studies.save(swept, "growth")
assert studies.verify("growth").reproduces

import math

from dcpn.studies import (
    Assessment,
    Column,
    Headline,
    Length,
    Positive,
    Section,
    StudyInputs,
    StudyKind,
    Table,
)


class Clearance(StudyInputs):
    gap: Positive[Length]  # arrives as a float, in metres
    spread: Positive[Length]


def assess(inputs, context):
    risk = math.erfc(inputs.gap / inputs.spread / math.sqrt(2)) / 2
    table = Table("risk", "Risk", [Column("value", "Probability", format=".2e")], [{"value": risk}])
    return Assessment(
        inputs.title,
        verdict=[f"The gap is exceeded with probability {risk:.1e}."],
        rests_on=["The deviations are Gaussian."],
        sections=[Section("Risk", [table])],
        headlines=[Headline("risk", "Probability", risk, criteria={"target": 1e-9})],
    )


KIND = StudyKind("clearance", Clearance, assess)
