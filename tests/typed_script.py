"""A user's script, for `mypy --strict`. Each `type: ignore` marks a mistake that mypy must find."""

from typing import TYPE_CHECKING, assert_type

import dcpn
import decomposition
from dcpn import report, studies, tables
from decomposition import reich
from models.converging import missed_approach


def right() -> None:
    net = dcpn.Net("typed")
    x = net.variable("x")
    free = assert_type(net.place("free", colour=[x], diffusion={x: 1}, tokens=[{x: 0}]), dcpn.Place)
    leaves = assert_type(net.guard("leaves", inputs=[free], when=x >= 1), dcpn.Transition)
    net.delay("waits", reads=[free], duration=dcpn.Normal(5, 1), servers=1)
    measures = {"left": dcpn.firings(leaves), "far": dcpn.reaches(x <= -2)}
    assert_type(dcpn.estimate(net, measures, until=1, step=0.1, workers=2)["left"], dcpn.Estimate)
    assert_type(dcpn.solve(net, measures, until=1)["left"].states, int)
    assert_type(dcpn.simulate(missed_approach(), until=1, step=0.1).firings, list[dcpn.Firing])
    assert_type(dcpn.check(net).ok, bool)
    assert_type(studies.assess("eursam").tables["risk"].rows[0], studies.Row)
    assert_type((decomposition.Estimated(1, 0.1) * 2).stderr, float)
    assert_type(reich.tail_weight(flights=100), float)


if TYPE_CHECKING:
    _ = dcpn.estimat  # type: ignore[attr-defined]
    _ = studies.asess  # type: ignore[attr-defined]
    _ = report.write_reprot  # type: ignore[attr-defined]
    _ = tables.read_tabel  # type: ignore[attr-defined]
    _ = decomposition.colision_risk  # type: ignore[attr-defined]
    dcpn.Net().immediate("t", input=[])  # type: ignore[call-arg]
    dcpn.estimate(dcpn.Net(), {}, until="1 h")  # type: ignore[arg-type]
