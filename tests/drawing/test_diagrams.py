import functools
import itertools
import math
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import graphviz
import numpy as np
import pytest
import sympy
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Curve
from matplotlib.textpath import TextPath
from PIL import Image

import dcpn
from dcpn.drawing import draw
from dcpn.drawing.sheets import sheets
from models.converging import missed_approach
from tests.drawing.nets import AWKWARD, convoy, labelled, named, tangle, thermostat, two_agents

SVG = "{http://www.w3.org/2000/svg}"


def groups(diagram, kind):
    root = ElementTree.fromstring(diagram.svg)
    return [group for group in root.iter(SVG + "g") if kind in group.get("class", "").split()]


def by_name(diagram, kind="node"):
    return {group.findtext(SVG + "title"): group for group in groups(diagram, kind)}


def words(element):
    return "".join("".join(text.text for text in element.iter(SVG + "text")).split())


def points(text):
    return [tuple(map(float, pair)) for pair in re.findall(r"(-?[\d.]+),(-?[\d.]+)", text)]


def bounds(group):
    """Left, top, right and bottom of a node's outline or an arc's head."""
    shape = next(child for child in group if child.tag in (SVG + "ellipse", SVG + "polygon"))
    if shape.get("cx"):
        x, y, radius = (float(shape.get(name)) for name in ("cx", "cy", "rx"))
        return x - radius, y - radius, x + radius, y + radius
    xs, ys = zip(*points(shape.get("points")), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def gap(a, b):
    return math.hypot(max(a[0] - b[2], b[0] - a[2], 0), max(a[1] - b[3], b[1] - a[3], 0))


def curve(arc):
    controls = points(arc.find(SVG + "path").get("d"))
    path = Curve(controls, [Curve.MOVETO] + [Curve.CURVE4] * (len(controls) - 1))
    return [tuple(segment(step / 40)) for segment, _ in path.iter_bezier() for step in range(41)]


def test_each_kind_of_node_has_its_own_shape():
    nodes = by_name(draw(two_agents()))
    circle = nodes["aircraft.turning"].find(SVG + "ellipse")
    assert circle.get("rx") == circle.get("ry")
    assert words(nodes["tower.controller.calls"]) == "Gcalls"
    assert words(nodes["tower.radio.fails"]) == "Dfails"
    assert nodes["aircraft.hears"].find(SVG + "polygon").get("fill") == "black"
    assert words(nodes["tower.radio.working"]) == "working●"
    assert words(nodes["aircraft.fuel"]) == "fuel12"


def test_arcs_have_distinct_ends_and_carry_their_numbers():
    diagram = draw(two_agents())
    assert {arc.find(SVG + "ellipse").get("fill") for arc in groups(diagram, "enabling")} == {"black"}
    assert {arc.find(SVG + "ellipse").get("fill") for arc in groups(diagram, "inhibitor")} == {"none"}
    assert all(arc.find(SVG + "polygon") is not None for arc in groups(diagram, "input"))
    assert {words(arc) for arc in groups(diagram, "edge")} == {"", "×2", "p=0.9", "p=0.1"}
    assert {words(frame) for frame in groups(diagram, "cluster")} == {
        "tower",
        "radio",
        "controller",
        "aircraft",
    }


def test_a_rare_branch_does_not_make_the_other_look_certain():
    net = dcpn.Net()
    start, safe, lost = net.place("start"), net.place("safe"), net.place("lost")
    net.immediate("t", inputs=[start], branches=[dcpn.Branch(1 - 1e-6, [safe]), dcpn.Branch(1e-6, [lost])])
    assert {words(arc) for arc in groups(draw(net), "output")} == {"p=1−1×10⁻⁶", "p=1×10⁻⁶"}


def test_it_is_black_and_white_and_the_legend_explains_what_is_used():
    diagram = draw(two_agents())
    for colour in re.findall(r'(?:fill|stroke)="([^"]+)"', diagram.svg):
        assert colour in ("black", "white", "none") or colour[1:3] == colour[3:5] == colour[5:]
    assert "inhibitor arc" in diagram.svg
    assert "inhibitor arc" not in draw(thermostat()).svg
    assert "ordinary arc" not in draw(thermostat(), legend=False).svg


@pytest.mark.parametrize("net", [two_agents(), tangle(50), tangle(48, agents=3), tangle(200)], ids=repr)
def test_every_arc_points_at_the_right_node_and_no_nodes_overlap(net):
    diagram = draw(net)
    boxes = {name: bounds(node) for name, node in by_name(diagram).items()}
    assert set(boxes) == {*net.places, *net.transitions}
    assert all(gap(a, b) > 0 for a, b in itertools.combinations(boxes.values(), 2))

    names = {diagram.id_of(node): node.name for node in [*net.places.values(), *net.transitions.values()]}
    drawn = Counter()
    for arc in groups(diagram, "edge"):
        _, role, tail, head = arc.get("class").split()[:4]
        assert gap(bounds(arc), boxes[names[head]]) < 2
        assert min(gap(point * 2, boxes[names[tail]]) for point in curve(arc)) < 2
        drawn[role, names[tail], names[head]] += 1
    expected = set()
    for t in net.transitions.values():
        expected |= {("output", t.name, place.name) for place in t.outputs}
        for role, places in (("input", t.inputs), ("enabling", t.reads), ("inhibitor", t.inhibitors)):
            expected |= {(role, place.name, t.name) for place in places}
    assert drawn == Counter(expected)


@functools.cache
def ink(text):
    """The outline's bounds, from the font itself. Leading blanks count, since they move the rest."""
    (left, bottom), (right, top) = (
        bound(TextPath((0, 0), text, 9, FontProperties("DejaVu Sans")).vertices[1:], axis=0)
        for bound in (np.min, np.max)
    )
    return left, -top, right, -bottom


def lettering(diagram):
    for text in ElementTree.fromstring(diagram.svg).iter(SVG + "text"):
        if text.text and text.text.strip():
            assert text.get("text-anchor") == "start"
            x, y = float(text.get("x")), float(text.get("y"))
            yield text.text, np.add(ink(text.text), (x, y, x, y))


def rim(arc):
    """Points on the outline of an arc's end."""
    for shape in arc:
        if shape.tag == SVG + "ellipse":
            x, y, radius = (float(shape.get(name)) for name in ("cx", "cy", "rx"))
            yield from ((x + radius * math.cos(k / 4), y + radius * math.sin(k / 4)) for k in range(25))
        elif shape.tag == SVG + "polygon":
            for a, b in itertools.pairwise(points(shape.get("points"))):
                yield from map(tuple, np.linspace(a, b, 5))


def touching(diagram):
    """Yield the labels within a point of an arc's end, and the boxes that an end reaches into."""
    ends = np.array([point for arc in groups(diagram, "edge") for point in rim(arc)])

    def any_inside(box, margin):
        return ((ends > np.subtract(box[:2], margin)) & (ends < np.add(box[2:], margin))).all(axis=1).any()

    yield from (text for text, box in lettering(diagram) if any_inside(box, 1))
    boxes = by_name(diagram, "transition")
    yield from (f"inside {name}" for name, node in boxes.items() if any_inside(bounds(node), -0.7))


@pytest.mark.parametrize(
    ("net", "options"),
    [
        (missed_approach(), {}),
        (tangle(36, seed=1, agents=3), {"overview": True}),
        (tangle(24, seed=2, agents=2), {}),
        (labelled(3), {}),
        (labelled(4), {"formulas": True}),
        (convoy(), {"formulas": True}),
    ],
    ids=repr,
)
def test_the_ends_of_arcs_touch_no_label_and_enter_no_box(net, options):
    assert list(touching(draw(net, **options))) == []


def test_formulas_stand_in_their_nodes_when_asked_for():
    nodes = by_name(draw(thermostat(), formulas=True))
    assert words(nodes["heating"]) == "heatingdx=(3−leak·x)dt+0.5dW●"
    assert words(nodes["too warm"]) == "Gtoowarmwhenx≥21"
    assert words(nodes["burns out"]) == "Dburnsoutrate0.001·exp(x−20)"
    assert words(by_name(draw(thermostat()))["too warm"]) == "Gtoowarm"


def test_long_formulas_are_written_once_and_names_in_them_stay_text():
    net = dcpn.Net()
    axes = [net.variable(name) for name in AWKWARD[:3]]
    share = net.parameter("share", 0.5)
    long = sympy.sqrt(sum((axis - k) ** 2 for k, axis in enumerate(axes, 1)))
    first, second = (net.place(name, colour=axes, drift=dict.fromkeys(axes, long)) for name in "ab")
    branches = [dcpn.Branch(share, [second]), dcpn.Branch(1 - share, [first])]
    net.immediate("splits", inputs=[first], when=axes[0] > 1, branches=branches)
    net.guard("ends", inputs=[second], when=lambda token: True)
    diagram = draw(net, formulas=True)
    nodes, everything = by_name(diagram), words(ElementTree.fromstring(diagram.svg))
    assert words(nodes["a"]).count("=F₁dt") == 3 and words(nodes["b"]) == "basina"
    assert everything.count("F₁=√(") == everything.count("(</script><!--−2)²") == 1
    assert words(nodes["splits"]) == f"splitswhen{AWKWARD[0]}>1" and "<script" not in diagram.svg
    assert "Pythonfunction" in words(nodes["ends"])
    assert {words(arc) for arc in groups(diagram, "output")} == {"p=share", "p=1−share"}


def test_no_arc_crosses_the_name_of_a_local_net():
    net = dcpn.Net()
    here = net.place("start", tokens=1)
    for name in ("first task", "second task", "third task"):
        with net.local(name):
            busy, done = net.place("busy"), net.place("done")
            net.delay("ends", inputs=[busy], outputs=[done], rate=1)
        net.immediate(f"to {name}", inputs=[here], outputs=[busy])
        here = done
    diagram = draw(net)
    along = [point for arc in groups(diagram, "edge") for point in curve(arc)]
    for frame in groups(diagram, "cluster"):
        text = frame.find(SVG + "text")
        x, y = float(text.get("x")), float(text.get("y"))
        assert min(gap(point * 2, (x, y - 8, x + 5 * len(text.text), y + 2)) for point in along) > 0


def test_the_overview_shows_agents_and_what_joins_them():
    diagram = draw(two_agents(), overview=True)
    assert set(by_name(diagram)) == {"tower", "aircraft", "message"}
    assert "4places,3transitions" in words(by_name(diagram)["tower"])
    assert [words(arc) for arc in groups(diagram, "inhibitor")] == ["failed"]
    assert set(by_name(draw(two_agents(), overview=True, local="tower"))) == {"radio", "controller"}


def test_a_local_net_comes_with_its_neighbours_dashed():
    nodes = by_name(draw(two_agents(), local="tower.controller"))
    dashed = {name for name, node in nodes.items() if node[1].get("stroke-dasharray")}
    assert dashed == {"message", "tower.radio.working"}
    assert set(nodes) - dashed == {f"tower.controller.{name}" for name in ("watching", "calls", "has called")}


def test_the_marking_at_a_time():
    net = named(["a", "b", "c"])  # the token moves on every second
    trace = dcpn.simulate(net, until=2.5, step=0.1, seed=1)
    for time, holder in ((0.5, "a.a"), (1.5, "b.b"), (None, "c.c")):
        diagram = draw(net, trace=trace, time=time)
        assert [name for name, node in by_name(diagram).items() if "●" in words(node)] == [holder]
    assert "Marking at time 2.5" in diagram.svg
    with pytest.raises(dcpn.InputError, match="no marking at time 3"):
        draw(net, trace=trace, time=3)
    with pytest.raises(dcpn.InputError, match="not a run of"):
        draw(thermostat(), trace=trace)


def test_names_stay_text():
    diagram = draw(named([*AWKWARD, "操縦士"]))
    assert "<script" not in diagram.svg
    for name in [*AWKWARD, "操縦士"]:
        squeezed = "".join(name.split())
        assert words(by_name(diagram, "place")[f"{name}.{name}"]).removesuffix("●") == squeezed
        assert words(by_name(diagram, "transition")[name]) == "D" + squeezed
        assert squeezed in map(words, groups(diagram, "cluster"))


@pytest.mark.parametrize(
    "name", ["a\x00b\x1b[31m", "two\nlines", " ", "\ud800", "W" * 300, "]]>", "\\"], ids=ascii
)
def test_unprintable_and_extreme_names_still_draw(name):
    assert len(groups(draw(named([name, "other"])), "node")) == 4


def test_every_format_is_written(tmp_path):
    for form in ("svg", "pdf", "png", "dot"):
        draw(thermostat(), tmp_path / "new folder" / f"net.{form}")
    folder = tmp_path / "new folder"
    assert len(list(folder.iterdir())) == 4
    assert Image.open(folder / "net.png").convert("L").getextrema() == (0, 255)
    assert (folder / "net.dot").read_text(encoding="utf-8").startswith("digraph")
    assert (folder / "net.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext and pdfinfo")
def test_a_pdf_fits_a4_and_keeps_its_text(tmp_path):
    with pytest.warns(dcpn.DcpnWarning, match="A4"):
        draw(tangle(100, arcs=0), tmp_path / "ring.pdf")
    info = subprocess.run(["pdfinfo", tmp_path / "ring.pdf"], capture_output=True, text=True, check=True)
    across, down = map(float, re.search(r"([\d.]+) x ([\d.]+) pts", info.stdout).groups())
    assert across <= 595 and down <= 842 and not info.stderr
    draw(named(["<b>", r"\N", "été"]), tmp_path / "names.pdf")
    text = subprocess.check_output(["pdftotext", tmp_path / "names.pdf", "-"]).decode()
    assert all(name in text for name in ("<b>", r"\N", "été"))


def test_files_are_the_same_in_every_process_with_no_graphviz_on_the_path():
    code = (
        "import hashlib; from dcpn.drawing import draw; from tests.drawing.nets import *\n"
        "for diagram in draw(two_agents()), draw(tangle(16, agents=2), formulas=True):\n"
        "    print([hashlib.sha256(diagram.render(f)).hexdigest() for f in ('svg', 'pdf', 'png', 'dot')])"
    )
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            env={**os.environ, "PATH": "", "PYTHONHASHSEED": seed},
            cwd=Path(__file__).parents[2],
            capture_output=True,
            check=True,
        )
        for seed in "12"
    )
    assert first.stdout and first.stdout == second.stdout
    assert not first.stderr


def test_restyling_the_digraph_shows_in_the_output():
    net = thermostat()
    diagram = draw(net)
    assert isinstance(diagram.graph, graphviz.Digraph)
    diagram.graph.node(diagram.id_of(net.places["broken"]), fillcolor="orange")
    assert by_name(diagram)["broken"].find(SVG + "ellipse").get("fill") == "orange"


@pytest.mark.parametrize("net", [tangle(60, arcs=0), tangle(92, agents=2, arcs=0)], ids=repr)
def test_sheets_cover_a_big_net_in_legible_type(net):
    diagrams = [sheet.diagram for sheet in sheets(net)]
    assert len(diagrams) > 1 and all(diagram.type_size >= 6 for diagram in diagrams)
    assert {name for diagram in diagrams for name in by_name(diagram)} >= {*net.places, *net.transitions}


def test_an_empty_net_draws():
    assert not groups(draw(dcpn.Net()), "node")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "net.jpg"}, r"\.svg, \.pdf, \.png"),
        ({"local": "towre"}, "Did you mean 'tower'"),
        ({"local": "aircraft", "overview": True}, "holds no local nets"),
        ({"time": 3}, "trace="),
    ],
)
def test_bad_requests_name_the_remedy(arguments, message):
    with pytest.raises(dcpn.InputError, match=message):
        draw(two_agents(), **arguments)


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "net.svg").mkdir()
    with pytest.raises(dcpn.InputError, match=r"net\.svg: cannot write"):
        draw(thermostat(), tmp_path / "net.svg")
    assert [path.name for path in tmp_path.iterdir()] == ["net.svg"]


def test_a_net_past_the_limit_is_refused():
    net = dcpn.Net()
    for index in range(2001):
        net.place(str(index))
    with pytest.raises(dcpn.InputError, match="limits are 2,000"):
        draw(net)


def test_what_equations_totals_and_resets_touch_is_drawn():
    diagram = draw(convoy())
    nodes = by_name(diagram)
    assert words(nodes["leader.cruising"]) == "cruising↹0≤h≤ceiling▦wind●"
    assert words(nodes["loads"]) == "Dloads▦lookup"
    (reset,), (followed, summed) = groups(diagram, "reset"), groups(diagram, "reading")
    assert len(reset.findall(SVG + "polygon")) == 2 and {words(followed), words(summed)} == {"x", "Σload"}
    followed, summed = sorted((followed, summed), key=words)
    assert gap(bounds(followed), bounds(nodes["follower.tracking"])) < 3
    assert gap(bounds(summed), bounds(nodes["drops all"])) < 3
    assert math.dist(curve(reset)[20], curve(summed)[20]) > 3
    for meaning in ("reset arc", "colour read", "reflecting boundaries", "table read"):
        assert meaning in diagram.svg and meaning not in draw(thermostat()).svg


def test_an_equation_joins_agents_in_an_overview_and_a_local_net():
    net = convoy()
    assert "cruising" in map(words, groups(draw(net, overview=True), "reading"))
    assert set(by_name(draw(net, local="follower"))) == {"follower.tracking", "leader.cruising"}
