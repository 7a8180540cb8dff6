"""A strict file is valid under the place/transition grammar, and holds the whole net."""

import json
import re
from xml.etree import ElementTree

import pytest
import sympy
from scipy import stats

import dcpn
from dcpn.studies import registry
from tests.nets import kanban, thermostat

PNML = "{http://www.pnml.org/version-2009/grammar/pnml}"
# Each element's attributes and its children's order, from ptnet.pntd and the core model of 2009.
GRAMMAR = {
    "pnml": ("", "(net )+"),
    "net": ("id type", "(name )?(page )+(toolspecific )*"),
    "page": ("id", "((place|transition|arc) )*"),
    "place": ("id", "(name )?(initialMarking )?"),
    "transition": ("id", "(name )?"),
    "arc": ("id source target", "(inscription )?"),
    "toolspecific": ("tool version", r"(\w+ )*"),
    "text": ("", ""),
} | dict.fromkeys(("name", "initialMarking", "inscription"), ("", "text "))


def follows_the_grammar(element):
    attributes, children = GRAMMAR.get(element.tag.removeprefix(PNML), ("unknown", ""))
    return bool(
        set(element.attrib) == set(attributes.split())
        and re.fullmatch(children, "".join(child.tag.removeprefix(PNML) + " " for child in element))
        and (element.tag == PNML + "text" or not (element.text or "").strip())
        and (element.tag == PNML + "toolspecific" or all(map(follows_the_grammar, element)))
    )


def everything():
    net = dcpn.Net(' odd <&> "name"\x07', time_unit="min")
    x, mode = net.variable("x", unit="m", description="far"), net.variable("mode", values=["up", "down"])
    y = net.variable("y")
    k = net.parameter("k", 0.1 + 0.2, unit="1/min", source="assumed", description="a pace")
    wind = dcpn.Lookup([[0, 1], [0, 2, 3]], [[1, 2, 3], [4, 5, 6.5]], name="wind")
    shared = dcpn.Normal(0, k)
    with net.local("agent") as agent:
        start = [{x: shared, y: 2 * shared, mode: dcpn.Choice({"up": 0.5, "down": 0.5})}] * 2
        with net.local("inner"):
            flying = net.place("flying", colour=[x, y, mode], tokens=start, description="aloft")
        idle = net.place("idle ", tokens=3)
        net.delay(
            "tires",
            inputs=[idle, idle],
            outputs=[idle],
            duration=dcpn.LogNormal.from_percentiles({50: 2, 95: 3}),
        )
    lead = net.place("lead", colour=[x], tokens=[{x: dcpn.Distribution(stats.gamma(2, scale=0.5))}])
    drift = {x: wind(lead[x], dcpn.time) - sympy.Mod(x, 3) / 7, y: sympy.Max(x, sympy.pi, y) * sympy.sqrt(2)}
    net.equation(
        flying, drift=drift, diffusion={x: 1, y: k}, correlation={(x, y): 0.3}, reflect={x: (None, 9 + k)}
    )
    net.equation(lead, drift={x: sympy.Piecewise((1, (x < 1) | ~(k > 0)), (-sympy.atan2(x, 2), True))})
    branches = [dcpn.Branch(k, [lead], {x: dcpn.Uniform(0, 1)}), dcpn.Branch(1 - k, [flying], {mode: "down"})]
    net.guard("high", inputs=[flying], when=(dcpn.total(agent[x]) > 1) & mode.is_("up"), branches=branches)
    net.immediate("clears", reads=[idle], inhibitors=[lead], resets=[idle], weight=idle.count, priority=-2)
    net.delay(
        "meets", reads=[flying, flying], rate=abs(flying[x, 0] - flying[x, 1]), servers=2, description="two"
    )
    return net


def facts(net):
    nodes = [*net.places.values(), *net.transitions.values()]
    parts = {name: (local.path, [p.name for p in local.places]) for name, local in net.local_nets.items()}
    notes = [(node.name, node.local, node.description) for node in nodes]
    return net.fingerprint(), net.name, net.time_unit, net.variables, net.parameters, parts, notes


def shipped_nets():
    return [build() for kind in registry.kinds([]) for build in kind.nets.values()]


def test_every_net_is_valid_and_comes_back_whole(tmp_path, recwarn):
    for net in [everything(), kanban(2), dcpn.Net(), *shipped_nets()]:
        assert dcpn.write_pnml(net, tmp_path / "net.pnml", strict=True) == []
        assert follows_the_grammar(ElementTree.parse(tmp_path / "net.pnml").getroot())
        assert facts(dcpn.read_pnml(tmp_path / "net.pnml")) == facts(net)
    assert not recwarn.list


def test_pipe_s_labels_are_not_valid(tmp_path):
    dcpn.write_pnml(kanban(), tmp_path / "net.pnml")
    assert not follows_the_grammar(ElementTree.parse(tmp_path / "net.pnml").getroot())


@pytest.fixture
def edited(tmp_path):
    def editing(net, pattern, replacement):
        path = tmp_path / "net.pnml"
        dcpn.write_pnml(net, path, strict=True)
        path.write_text(re.sub(pattern, replacement, path.read_text(), count=1, flags=re.S))
        return dcpn.read_pnml(path)

    return editing


def test_the_copy_runs_as_the_net_does(edited):
    net = thermostat()
    runs = [dcpn.simulate(each, until=9, step=0.1, seed=1) for each in (net, edited(net, "^", ""))]
    first, second = ([firing.time for firing in run.firings] for run in runs)
    assert first == second != []


def test_another_tool_may_change_the_marking_and_nothing_else(edited):
    assert edited(kanban(2), "<text>2</text>", "<text>5</text>").places["card1"].tokens == 5
    with pytest.raises(dcpn.InputError, match=r"changed after.*arc from 'card1' to 'enter'"):
        edited(kanban(), "<arc [^>]*/>", "")
    with pytest.raises(dcpn.InputError, match=r"changed after.*place 'heating'"):
        edited(thermostat(), "<text>1</text>", "<text>2</text>")


@pytest.mark.parametrize(
    "rows",
    [
        [["sympify", "print(1)"]],
        [["sin", "print(1)"]],
        [["Site", "describe", [1], {}]],
        [10, 10**10, ["Pow", 0, 1]],
        [1, *(["Add", at, at] for at in range(60))],
        [["Add", 0, 1]],
        "text",
    ],
)
def test_a_damaged_definition_is_refused(edited, rows):
    with pytest.raises(dcpn.InputError, match=r"net\.pnml.*damaged definition"):
        edited(kanban(), '"formulas": .*}', f'"formulas": {json.dumps(rows)}}}')


def test_a_python_function_cannot_be_kept(tmp_path):
    net = dcpn.Net()
    net.delay("odd", rate=lambda colours: 1.0)
    with pytest.raises(dcpn.NetError, match="'odd' uses a Python function"):
        dcpn.write_pnml(net, tmp_path / "net.pnml", strict=True)
    assert not list(tmp_path.iterdir())
