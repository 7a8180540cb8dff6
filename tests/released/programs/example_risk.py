"""A delivery drone crosses under a helicopter route. All numbers are synthetic."""

import dcpn
from decomposition import Encounter, EventClass, Party, collision_risk, count_collisions, risk_elasticities


def drone() -> Party:
    """It flies north at 90 m by its altimeter. When it loses its link, it climbs to regain it."""
    net = dcpn.Net("drone")
    north, up, rise, ceiling = map(net.variable, ["north", "up", "rise", "ceiling"])
    altimeter_sd = net.parameter("altimeter_sd", 8.0)
    loss_rate = net.parameter("loss_rate", 1e-7)
    moves = {"colour": [north, up, rise], "drift": {north: 20, up: rise}}
    cruising = net.place(
        "cruising", **moves, tokens=[{north: -800, up: dcpn.Normal(90, altimeter_sd), rise: 0}]
    )
    climbing = net.place("climbing", colour=[north, up, rise, ceiling], drift=moves["drift"])
    waiting = net.place("waiting", **moves)
    net.delay(
        "loses link", inputs=[cruising], outputs=[climbing], rate=loss_rate, sets={rise: 4, ceiling: up + 90}
    )
    net.guard("levels off", inputs=[climbing], outputs=[waiting], when=up >= ceiling, sets={rise: 0})
    return Party(
        net,
        position=(0, north, up),
        velocity=(0, 20, rise),
        size=(2, 2, 0.6),
        until=80,
        step=1,
        labels={"height": up > 110},
    )


def helicopter() -> Party:
    """It flies east at a height that its pilot chooses, and wanders about that height."""
    net = dcpn.Net("helicopter")
    east, chosen, wander, wander_rate = map(net.variable, ["east", "chosen", "wander", "wander_rate"])
    height = net.parameter("height", 200.0)
    sd, pace = 10.0, 0.05
    net.place(
        "en route",
        colour=[east, chosen, wander, wander_rate],
        drift={east: 55, wander: wander_rate, wander_rate: -(pace**2) * wander - 2 * pace * wander_rate},
        diffusion={wander_rate: 2 * sd * pace**1.5},
        tokens=[
            {
                east: -2200,
                chosen: dcpn.Normal(height, 12),
                wander: dcpn.Normal(0, sd),
                wander_rate: dcpn.Normal(0, sd * pace),
            }
        ],
    )
    return Party(
        net,
        position=(east, 0, chosen + wander),
        velocity=(55, 0, wander_rate),
        size=(13, 11, 4),
        until=80,
        step=0.5,
        interval=1,
    )


def main() -> None:
    encounter = Encounter(drone(), helicopter(), offset=(-30, 30))
    classes = [EventClass("clear sky", 0.95), EventClass("low cloud", 0.05, b={"height": 150})]
    result = collision_risk(encounter, classes, precision=0.05)
    print(f"Risk for one pair: {result.total}")
    for row in result.by_class:
        print(f"  {row['class']}: {row['risk']}, {row['share']:.1%} of the total")
    for warning in result.warnings:
        print(warning)

    for name, cell in result.conditional.items():
        draw = cell.by_draw[0]
        print(f"In {name}, the most unusual draw is {draw['draw']!r}, at {draw['shift']:+.1f} σ.")
    worst = result.conditional[result.by_class[0]["class"]]
    print("Elasticities:", risk_elasticities(worst, {"altimeter_sd": 1.2, "height": 1.05}))
    print("Counted in plain runs:", count_collisions(worst.encounter, runs=200_000))

    pair = result.conditional["clear sky"].likeliest
    drone_trace, _ = pair.replay()
    print(f"The likeliest collision under a clear sky is at {pair.time:.1f} s and {pair.position[2]:.0f} m:")
    for firing in drone_trace.firings:
        print(f"  {firing.time:.1f} s: {firing.transition.name}")


if __name__ == "__main__":
    main()
