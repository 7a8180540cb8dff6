from dcpn.report import save_figure, write_report
from dcpn.studies import Assessment, Figure, Section


def draw_risk(figure):
    axes = figure.subplots()
    axes.semilogy([900, 1100, 1300], [2e-8, 3e-9, 8e-10], label="Synthetic")
    axes.set(xlabel="Runway spacing (m)", ylabel="Collisions per approach")
    figure.legend(loc="outside lower center")


risk = Figure("risk", "Risk against spacing.", draw_risk, height=3)
save_figure(risk, "risk.png")
write_report(
    Assessment("Example", ["The risk falls with spacing."], [], [Section("Risk", [risk])]), "example"
)
