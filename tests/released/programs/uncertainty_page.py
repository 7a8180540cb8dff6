from decomposition import Estimated, total_risk

straight, turning = Estimated(2.9e-3, 1e-4), Estimated(3.7e-8, 4e-9)
risk = 1e-5 * total_risk({"no turn": 0.1, "turn": 0.9}, {"no turn": straight, "turn": turning})
print(risk, risk.relative_error, risk.interval)
print((0.1 * straight) / (0.05 * straight))  # exactly 2: the shared error cancels

from decomposition import Assumption, ModelAssumption, ParameterAssumption, assess_uncertainty

register = [
    Assumption("no instruction to the other aircraft", "significant", "pessimistic"),
    Assumption("various", "negligible", "uncertain", count=20),
    ParameterAssumption("missed turn", elasticity=1, factor=2.2),
    ModelAssumption("turn begun by the final altitude", probability=0.1, factor=3),
]
result = assess_uncertainty(risk, register)
print(result.lower, result.expected, result.upper)
for row in result.ranking:
    print(f"{row.name}: {row.effect}, {row.direction}, {row.share:.0%} of the spread")

from decomposition import elasticity, sample_uncertainty


def model(missed):
    missed = min(missed, 1)
    return 1e-5 * (missed * straight + (1 - missed) * turning)


formula = assess_uncertainty(model(0.1), [ParameterAssumption("missed", elasticity(model, 0.1), 2.2)])
sampled = sample_uncertainty(lambda values: model(values["missed"]), {"missed": (0.1, 2.2)})
print(formula.upper, sampled.upper)

from decomposition import Criterion, equivalent_minutes, per_flight_limit

print(Criterion("JAR", per_flight_limit()).judge(result.expected), equivalent_minutes(result.expected))
