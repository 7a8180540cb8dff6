"""A file behaves as it does in the tool that saved it, or is refused. All files here are synthetic."""

import random
from collections import Counter
from functools import cache

import pytest

import dcpn
from tests.nets import agrees, mean_of

pytestmark = pytest.mark.filterwarnings("ignore::dcpn.errors.DcpnWarning")


@pytest.fixture
def read(tmp_path):
    def reading(*parts, **options):
        (tmp_path / "net.xml").write_text(f'<pnml><net id="n">{"".join(parts)}</net></pnml>')
        return dcpn.read_pnml(tmp_path / "net.xml", **options)

    return reading


def value(tag, text):
    return f"<{tag}><value>{text}</value></{tag}>"


def place(name, tokens=0, more=""):
    return f'<place id="{name}">{value("initialMarking", tokens)}{more}</place>'


def transition(name, more=""):
    return f'<transition id="{name}">{more}</transition>'


def immediate(name, weight=1, more=""):
    return transition(name, value("rate", weight) + value("timed", "false") + more)


def arc(source, target, more=""):
    return f'<arc id="{source}-{target}" source="{source}" target="{target}">{more}</arc>'


def path(*names):
    return "".join(map(arc, names, names[1:]))


def finals(net, names, until=1):
    found = dcpn.solve(net, {name: dcpn.final(net.places[name].count) for name in names}, until)
    return [each.mean for each in found.values()]


@pytest.mark.parametrize(("spares", "needed"), [(9, 1), (9, 3), (90, 40)])
def test_pipe_s_weights_do_not_grow_with_the_tokens(read, spares, needed):
    net = read(
        place("job", 1) + place("spares", spares) + place("won") + immediate("fast") + immediate("slow"),
        path("job", "fast", "won") + arc("job", "slow") + arc("spares", "fast", value("inscription", needed)),
    )
    assert finals(net, ["won"]) == pytest.approx([0.5])
    assert agrees(mean_of(net, dcpn.final(net.places["won"].count), until=1), 0.5)


def test_a_free_choice_needs_no_further_place(read):
    net = read(
        place("jobs", 4) + place("won") + immediate("a", 3) + immediate("b"),
        path("jobs", "a", "won") + arc("jobs", "b"),
    )
    assert (list(net.places), finals(net, ["won"])) == (["jobs", "won"], pytest.approx([3]))


def random_gspn(seed):
    """Return a file's parts, and the mean end of firing its immediate transitions one at a time."""
    rng = random.Random(seed)
    start, room = [rng.randint(0, 3) for _ in range(5)], rng.choice([0, 0, 4])
    parts = [place(f"p{at}", n, value("capacity", room) * (at == 1)) for at, n in enumerate(start)]
    rules = []
    for name in map("t{}".format, range(rng.randint(1, 4))):
        inputs = Counter(rng.choices(range(2, 5), k=rng.choice([1, 1, 2])))
        outputs = Counter(rng.choices(range(min(inputs)), k=rng.randint(1, 2)))
        special = {kind: rng.randrange(5) for kind in ("inhibitor", "test", "reset") if rng.random() < 0.15}
        weight, priority, limit = rng.choice([1, 2, 5]), rng.choice([1, 1, 2]), rng.randint(1, 3)
        rules.append((inputs, outputs, special, weight, priority, limit))
        parts.append(immediate(name, weight, value("priority", priority)))
        parts += [arc(f"p{at}", name, value("inscription", n)) for at, n in inputs.items()]
        parts += [arc(name, f"p{at}", value("inscription", n)) for at, n in outputs.items()]
        for kind, at in special.items():
            parts.append(
                arc(f"p{at}", name, value("type", kind) + value("inscription", limit) * (kind != "reset"))
            )

    @cache
    def end(marking):
        moves = []
        for inputs, outputs, special, weight, priority, limit in rules:
            after = [
                (n - inputs[at]) * (at != special.get("reset")) + outputs[at] for at, n in enumerate(marking)
            ]
            if (
                all(marking[at] >= n for at, n in inputs.items())
                and ("inhibitor" not in special or marking[special["inhibitor"]] < limit)
                and ("test" not in special or marking[special["test"]] >= limit)
                and not 0 < room < after[1]
            ):
                moves.append((priority, weight, tuple(after)))
        moves = [move for move in moves if move[0] == max(moves)[0]]
        total = sum(weight for _, weight, _ in moves)
        return (
            [sum(w / total * end(after)[at] for _, w, after in moves) for at in range(5)]
            if moves
            else marking
        )

    return parts, list(end(tuple(start)))


def test_immediate_transitions_fire_one_at_a_time_also_after_a_round_trip(read, tmp_path):
    for seed in range(60):
        parts, right = random_gspn(seed)
        net = read(*parts)
        assert dcpn.write_pnml(net, tmp_path / "copy.pnml") == [], seed
        for each in (net, dcpn.read_pnml(tmp_path / "copy.pnml")):
            assert finals(each, [f"p{at}" for at in range(5)]) == pytest.approx(right), seed


RELEASED = """<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
<net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet"><name><text>old</text></name>
<toolspecific tool="dcpn" version="1" timeUnit="h" /><page id="page">
<place id="p0"><name><text>job</text></name><initialMarking><text>1</text></initialMarking></place>
<place id="p1"><name><text>spares</text></name><initialMarking><text>9</text></initialMarking></place>
<place id="p2"><name><text>won</text></name></place>
<transition id="t3"><name><text>fast</text></name><rate><value>1.0</value></rate>
<timed><value>false</value></timed></transition>
<arc id="a4" source="p0" target="t3" /><arc id="a5" source="p1" target="t3" /><arc id="a6" source="t3" target="p2" />
<transition id="t7"><name><text>slow</text></name><rate><value>1.0</value></rate>
<timed><value>false</value></timed></transition><arc id="a8" source="p0" target="t7" />
<transition id="t9"><name><text>wears</text></name><rate><value>0.5</value></rate><timed><value>true</value></timed>
<infiniteServer><value>true</value></infiniteServer><toolspecific tool="dcpn" version="1" servers="2" /></transition>
<arc id="a10" source="p1" target="t9" />
<arc id="a11" source="p2" target="t9"><toolspecific tool="dcpn" version="1" reads="1" /></arc>
<arc id="a12" source="t9" target="p2"><toolspecific tool="dcpn" version="1" reads="1" /></arc>
<arc id="a13" source="p0" target="t9"><type value="inhibitor" /></arc></page></net></pnml>"""


def test_a_file_of_version_0_1_keeps_our_rules(tmp_path):
    (tmp_path / "old.pnml").write_text(RELEASED)
    net = dcpn.read_pnml(tmp_path / "old.pnml")
    wears = net.transitions["wears"]
    assert (net.time_unit, wears.servers, wears.reads) == ("h", 2, (net.places["won"],))
    assert finals(net, ["won"]) == pytest.approx([0.9])
    (loss,) = [loss for loss in dcpn.write_pnml(net, tmp_path / "new.pnml") if "compete" in loss]
    assert "'fast', 'slow'" in loss
    assert finals(dcpn.read_pnml(tmp_path / "new.pnml"), ["won"]) == pytest.approx([0.9])


def test_pipe_s_rate_parameters(read):
    named = '<toolspecific tool="PIPE" version="2.5" rateDefinition="k"/>'
    timed = transition("t", value("rate", 1) + value("timed", "true") + named)
    assert read('<definition name="k" expression="6.0"/>', timed).transitions["t"].rate == 6.0


DOT = "<value><token/></value>"
TWO = f"<multiarc>{DOT}<variable>x</variable></multiarc>"


def inscribed(annotation):
    return f"<inscription>{annotation}</inscription>"


def inhibitor(annotation, condition="True"):
    when = f"<condition><expression>{condition}</expression></condition>"
    return inscribed(f"<inhibitor><annotation>{annotation}</annotation>{when}</inhibitor>")


@pytest.mark.parametrize(
    ("more", "stops", "right"),
    [
        (inhibitor(DOT), 1, [1, 0]),
        (inscribed(f"<inhibitor><annotation>{DOT}</annotation></inhibitor>"), 1, [1, 0]),
        (inhibitor(DOT), 0, [0, 2]),
        (inhibitor(TWO), 1, [1, 2]),
        (inhibitor(TWO), 2, [2, 0]),
        (inscribed(f"<test>{TWO}</test>"), 1, [1, 0]),
        (inscribed(f"<test>{DOT}</test>"), 1, [1, 2]),
        (inscribed(TWO), 3, [1, 1]),
        (inscribed("<flush>all</flush>"), 3, [0, 2]),
        ("<arctype><text>reset</text></arctype>", 3, [0, 2]),
        ('<type value="reset"/>', 0, [0, 2]),
    ],
)
def test_special_arcs(read, more, stops, right):
    items = f"<item>{DOT}<multiplicity>{stops}</multiplicity></item>"
    stop = f'<place id="stop"><type domain="universal"/><initialMarking><multiset>{items}</multiset>'
    net = read(
        stop + "</initialMarking></place>" + place("start", 2) + place("end") + transition("go"),
        path("start", "go", "end") + arc("stop", "go", more),
    )
    assert finals(net, ["stop", "end"], until=1e3) == pytest.approx(right)


def woped(body):
    return f'<toolspecific tool="WoPeD" version="1.0">{body}</toolspecific>'


def subprocess(name, *parts):
    task = transition(name, woped("<subprocess>true</subprocess><time>0</time><timeUnit>1</timeUnit>"))
    return task + f'<page id="{name}"><net>{"".join(parts)}</net></page>'


def test_woped_s_subprocesses_are_opened(read):
    inner = subprocess("deep", place("mid"), place("out"), transition("last"), path("mid", "last", "out"))
    outer = [place("in", 1), place("out"), place("mid"), transition("first"), inner]
    net = read(
        place("in", 1) + place("out") + arc("in", "sub", woped("<probability>1.0</probability>")),
        arc("sub", "out") + subprocess("sub", *outer, path("in", "first", "mid", "deep", "out")),
    )
    assert (set(net.transitions), dcpn.check(net).states) == ({"first", "last"}, 3)
    assert dcpn.solve(net, {"t": dcpn.time_to(net.places["out"].count >= 1)}, 1e3)["t"].mean == pytest.approx(
        2
    )


PROM = '<toolspecific tool="StochasticPetriNet" version="0.2">{}</toolspecific>'
INTERVAL = '<delay><interval closure="closed"><cn>2</cn><cn>5</cn></interval></delay>'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            transition("t", woped("<time>20</time><timeUnit>1</timeUnit>")),
            "'t' has WoPeD's service time '20'",
        ),
        (transition("t") + arc("t", "p", woped("<probability>0.27</probability>")), "probability '0.27'"),
        (transition("t", PROM.format('<property key="distributionType">NORMAL</property>')), "'NORMAL'"),
        (transition("t", PROM.format('<property key="weight">2.5</property>')), "weight '2.5'"),
        (transition("t", INTERVAL), "'t' has delay"),
        (transition("t") + transition("u", value("priority", 2)), "'u' has a priority without"),
    ],
)
def test_timing_that_does_not_carry_over_is_refused_unless_it_is_waived(read, body, message):
    with pytest.raises(dcpn.InputError, match=rf"net\.xml.*{message}.*ignore_timing"):
        read(place("p"), body)
    with pytest.warns(dcpn.DcpnWarning, match=f"not carried over: the timing.*{message}"):
        assert "t" in read(place("p"), body, ignore_timing=True).transitions


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (arc("p", "t", inhibitor(DOT, "x &gt; 1")), "inhibitor with a condition"),
        (arc("p", "t", inscribed('<value><object type="int">3</object></value>')), "is no number"),
        (arc("t", "p", inscribed("<flush>x</flush>")), "is no number"),
        (arc("p", "t", inscribed("<flush>x</flush>")) + arc("t", "p", inscribed(TWO)), "no single token"),
        (arc("p", "t", '<toolspecific tool="x" version="1"><inhibitor/></toolspecific>'), "has inhibitor"),
        (arc("p", "t", '<toolspecific tool="x" version="1"><kind>reset</kind></toolspecific>'), "'reset'"),
        ('<arc source="p" target="t" weight="2"/>', "arc 'p to t' has weight '2'"),
        ('<inhibitorArc source="p" target="t"/>', "arcs in <inhibitorArc>"),
        ('<place id="q" initialMarking="3"/>', "has initialMarking '3'"),
        ('<place id="q"><initialMarking><multiset><item/></multiset></initialMarking></place>', "no number"),
        (transition("u", "<guard><expression>False</expression></guard>"), "'u' has guard"),
        ('<transition id="u" guard="x &gt; 0"/>', "'u' has guard"),
        (transition("u", "<type><text>XOR</text></type>"), "type 'XOR'"),
        (transition("u", "<rate><apply/></rate>"), "<rate> that is no number"),
        ('<page id="g"><net><transition id="u"/></net></page>', "no transition's subprocess"),
        (subprocess("sub", transition("u")) + arc("p", "sub"), "does not repeat"),
    ],
)
def test_what_would_behave_otherwise_is_refused(read, body, message):
    with pytest.raises(dcpn.InputError, match=rf"net\.xml.*{message}"):
        read(place("p"), transition("t"), body, ignore_timing=True)


def test_extensions_without_effect_are_only_named(read):
    idle = value("comment", "slow") + "<guard><text>true</text></guard>" + value("delay", 0)
    with pytest.warns(dcpn.DcpnWarning, match="<comment>.*<tagged>"):
        read(place("p"), transition("t", idle), arc("p", "t", value("tagged", "false")))
