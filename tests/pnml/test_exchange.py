"""Reading and writing PNML."""

import warnings
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
import sympy

import dcpn
from dcpn.analysis import check
from dcpn.errors import DcpnWarning, InputError
from dcpn.pnml import document, read_pnml, write_pnml

SAMPLES = Path(__file__).parents[3] / "shared" / "data" / "pnml"
pytestmark = pytest.mark.filterwarnings("ignore::dcpn.errors.DcpnWarning")
real = pytest.mark.skipif(not SAMPLES.exists(), reason="the nets that other tools saved are absent")


def described(net):
    def arcs(places):
        return Counter(place.name for place in places)

    return (
        net.name,
        {name: place.tokens for name, place in net.places.items()},
        {
            name: (
                *map(arcs, (t.inputs, t.outputs, t.reads, t.inhibitors, t.resets)),
                *(t.kind, t.when, t.servers, t.priority, sympy.N(t.weight), t.rate),
            )
            for name, t in net.transitions.items()
        },
    )


def written_and_read(net, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert write_pnml(net, tmp_path / "copy.pnml") == []
        return read_pnml(tmp_path / "copy.pnml")


def read(tmp_path, body):
    (tmp_path / "net.pnml").write_text(f'<pnml><net id="n"><page id="g">{body}</page></net></pnml>')
    return read_pnml(tmp_path / "net.pnml")


@real
@pytest.mark.parametrize(
    ("name", "sizes", "space"),
    [
        ("mcc-Philosophers-PT-000005.pnml", (25, 25, 80), (243, 945, 2)),
        ("mcc-TokenRing-PT-005.pnml", (36, 156, 624), (166, 365, 0)),
        ("greatspn-traffic-light.pnml", (4, 5, 10), (6, 11, 0)),
        ("pipe-classic-gspn.xml", (3, 3, 6), (6, 9, 0)),
        ("prom-running-example.pnml", (9, 10, 22), (9, 13, 1)),
        ("tina-parity.pnml", (1, 2, 2), (None, None, None)),
        ("woped-mailbox.pnml", (5, 4, 10), (None, None, None)),
    ],
)
def test_other_tools_nets_load_and_survive_a_round_trip(tmp_path, name, sizes, space):
    net = read_pnml(SAMPLES / name)
    result = check(net)
    assert (result.places, result.transitions, result.arcs) == sizes
    assert (result.states, result.edges, result.deadlocks) == space
    assert described(written_and_read(net, tmp_path)) == described(net)
    tags = Counter(
        element.tag.rpartition("}")[2] for element in ElementTree.parse(tmp_path / "copy.pnml").iter()
    )
    assert (tags["place"], tags["transition"], tags["arc"]) == sizes


@real
def test_what_is_left_behind_is_named():
    with pytest.warns(DcpnWarning) as caught:
        read_pnml(SAMPLES / "prom-running-example.pnml")
    left, timing = (str(warning.message) for warning in caught)
    assert all(part in left for part in ("<finalmarkings>", "'ProM'", "layout"))
    assert "no timing for 10" in timing


def test_weights_rates_and_arcs_of_every_kind_survive(tmp_path):
    net = dcpn.Net('a <net> & "more"', time_unit="h")
    a, b, c = net.place("a", tokens=5), net.place("größe <b>", tokens=1), net.place("c")
    net.delay(
        "pairs", inputs=[a, a], outputs=[c] * 3, reads=[a, b], inhibitors=[c], rate=0.1 + 0.2, servers=1
    )
    net.delay("each", inputs=[c], outputs=[a], rate=sympy.Piecewise((1e-9, a.count < 4), (0, True)))
    net.delay("clears", resets=[a, c], outputs=[a], rate=2.0, servers=1)
    net.immediate("now", inputs=[b], outputs=[b], when=c.count < 7, weight=2.5, priority=-3)
    copy = written_and_read(net, tmp_path)
    assert (described(copy), copy.time_unit) == (described(net), "h")


def test_every_loss_in_writing_is_named(tmp_path):
    net = dcpn.Net()
    x = net.variable("x")
    with net.local("agent"):
        moving = net.place("moving", colour=[x], drift={x: 1}, tokens=[{x: 0}])
    done = net.place("done\x07")
    net.guard("arrives", inputs=[moving], when=x > 1)
    net.delay("waits", inputs=[done], duration=3)
    net.delay("tires", inputs=[moving], rate=x)
    net.immediate("if", inputs=[moving], when=x < 0)
    net.delay("collide", inputs=[done, done], rate=1)
    net.delay("forks", rate=net.parameter("k", 4), branches=[dcpn.Branch(0.25, [done]), dcpn.Branch(0.75)])
    with pytest.warns(DcpnWarning):
        losses = " ".join(write_pnml(net, tmp_path / "net.pnml"))
    assert all(repr(name) in losses for name in [*net.places, *net.transitions, "agent", "k"])
    copy = read_pnml(tmp_path / "net.pnml")
    assert [float(copy.transitions[f"forks (branch {n})"].rate) for n in (1, 2)] == [1, 3]


def test_a_branch_of_probability_0_is_never_taken(tmp_path):
    net = dcpn.Net()
    start, never = net.place("start", tokens=2), net.place("never")
    odds = net.parameter("odds", 0)
    net.immediate("forks", inputs=[start], branches=[dcpn.Branch(odds, [never]), dcpn.Branch(1 - odds)])
    for _ in range(2):
        write_pnml(net, tmp_path / "net.pnml")
        net = read_pnml(tmp_path / "net.pnml")
        ends = dcpn.solve(net, {name: dcpn.final(place.count) for name, place in net.places.items()}, 1)
        assert (ends["start"].mean, ends["never"].mean) == (0, 0)


def test_pipe_s_capacities_servers_and_weighted_inhibitors(tmp_path):
    net = read(
        tmp_path,
        """<place id="a"><initialMarking><value>Default,6</value></initialMarking></place>
        <place id="b"><capacity><value>2</value></capacity></place><place id="c"/>
        <page id="inner"><referencePlace id="r" ref="a"/>
          <transition id="t"><name><value>same</value></name><rate><value>0.5</value></rate>
            <infiniteServer><value>true</value></infiniteServer></transition></page>
        <transition id="u"><name><value>same</value></name><rate><value>1</value></rate></transition>
        <arc source="r" target="t"><inscription><value>Default,2</value></inscription></arc>
        <arc source="t" target="b"/><arc source="u" target="c"/>
        <arc source="c" target="u"><inscription><text>3</text></inscription>
          <type value="inhibitor"/></arc>""",
    )
    a, b, _ = net.places.values()
    rate = net.transitions["same (t)"].rate
    assert [float(rate.subs({a.count: 7, b.count: held})) for held in (1, 2)] == [1.5, 0]
    assert check(net).states == 3 * 4
    assert described(written_and_read(net, tmp_path)) == described(net)


PAIR = '<place id="p"/><transition id="t"/>'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<place", "not well-formed XML.*line 1"),
        ('<place id="p"/><place id="p"/>', "id of its own"),
        (PAIR + '<arc id="a" source="p" target="x"/>', "arc 'a' has the target 'x'"),
        (PAIR + '<arc id="a" source="p" target="p"/>', "two nodes of one kind"),
        (PAIR + '<referencePlace id="r" ref="r"/><arc source="r" target="t"/>', "no place or transition"),
        (PAIR + '<arc source="p" target="t"><arctype><text>timed</text></arctype></arc>', "'timed' arc"),
        (
            PAIR + '<arc source="p" target="t"><inscription><text>1000000000</text></inscription></arc>',
            "limits",
        ),
        ('<place id="p"><initialMarking><text>-1</text></initialMarking></place>', "marking '-1'"),
        ('<place id="p"><hlinitialMarking/></place>', "high-level"),
        ('<transition id="t"><rate><value>2*#(p)</value></rate></transition>', "Formulae are not read"),
        ('<transition id="t"><rate><value>nan</value></rate></transition>', "rate 'nan'"),
    ],
)
def test_bad_nets_are_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=r"net\.pnml.*" + message):
        read(tmp_path, body)


@pytest.mark.parametrize("encoding", ["Shift_JIS", "UTF-16", "windows-1251"])
def test_a_declared_encoding_is_applied(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><pnml><net id="Сеть"/></pnml>'
    (tmp_path / "net.pnml").write_text(text, encoding)
    assert read_pnml(tmp_path / "net.pnml").name == "Сеть"


def test_entities_and_oversized_files_are_refused(tmp_path):
    path = tmp_path / "net.pnml"
    path.write_text('<!DOCTYPE pnml [<!ENTITY a "b">]><pnml><net id="&a;"/></pnml>')
    with pytest.raises(InputError, match="XML entities"):
        read_pnml(path)
    path.write_bytes(b"<pnml>" + b" " * document.MOST_BYTES)
    with pytest.raises(InputError, match="larger than 32 MB"):
        read_pnml(path)
