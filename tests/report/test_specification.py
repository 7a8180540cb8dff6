import html
import math
import random
import re
from xml.etree import ElementTree

import pytest
import sympy

import dcpn
from dcpn.drawing.formulae import Typesetter, html_of, repeated_parts, text_of
from dcpn.formatting import RAISED, lowered
from dcpn.report import specification
from dcpn.report.notebook import net_html, table_html
from dcpn.report.specifications import net_tables
from tests.drawing.nets import AWKWARD, convoy, named, thermostat, two_agents


def read(element):
    """Read typeset mathematics as a person would, into Python's notation."""
    parts = [read(child) for child in element]
    match element.tag:
        case "mfrac":
            return f"(({parts[0]})/({parts[1]}))"
        case "msup":
            return f"{parts[0]}**({parts[1]})"
        case "msqrt":
            return f"sqrt({''.join(parts)})"
    return (element.text or "") + "".join(
        part + (c.tail or "") for part, c in zip(parts, element, strict=True)
    )


def as_python(markup):
    text = read(ElementTree.fromstring(f"<p>{str(markup).replace('<wbr>', '')}</p>"))
    for sign, python in {"−": "-", "·": "*", "×": "*", "^": "**", "√": "sqrt", "\u00a0": " "}.items():
        text = text.replace(sign, python)
    return text


def plain(markup):
    return "".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def rows_of(net, subject):
    (table,) = (table for table in net_tables(net) if table.title.endswith(subject))
    return [[plain(str(cell)) for cell in row] for row in table.grids[0].rows]


def random_formula(rng, symbols, depth):
    if depth == 0:
        return rng.choice([*symbols, *symbols, sympy.Rational(-2, 3), sympy.Float(2.5e-5), sympy.Integer(3)])
    a, b = (random_formula(rng, symbols, rng.choice([depth - 1, depth - 1, 0])) for _ in range(2))
    exponent = rng.choice([2, -1, -2, sympy.S.Half, sympy.Rational(-3, 2), symbols[0], -symbols[1] - 1])
    makers = [
        *(lambda: a + b, lambda: a - b, lambda: a * b, lambda: -a / (b**2 + 1)),
        *(lambda: (a**2 + 1) ** exponent, lambda: sympy.sin(a) * b, lambda: sympy.log(2 + a**2) / symbols[2]),
    ]
    return rng.choice(makers)()


@pytest.mark.parametrize("seed", range(4))
def test_typeset_formulae_have_the_value_of_their_expression(seed):
    rng, net = random.Random(seed), dcpn.Net()
    values = {"x": 0.7, "a_rather_long_name": 1.3, "speed_of_the_aircraft": 2.1}
    symbols = [net.variable(name) for name in values]
    for _ in range(40):
        formula = random_formula(rng, symbols, 4)
        setter = Typesetter(repeated_parts([formula, formula * symbols[0], *formula.args]))
        scope = {"sqrt": math.sqrt, "sin": math.sin, "ln": math.log, **values}
        for part, number in setter.abbreviations.items():
            scope[f"F{number}"] = eval(as_python(html_of(setter.in_full(part))), scope)
        shown = as_python(html_of(setter.row(formula)))
        flat = text_of(Typesetter(widest=0).row(formula))
        flat = re.sub(f"[{RAISED}]+", lambda power: f"^({lowered(power[0])})", flat)
        if "|" not in shown:
            expected = float(formula.xreplace(dict(zip(symbols, values.values(), strict=True))))
            assert eval(shown, scope) == pytest.approx(expected, rel=2e-4, abs=1e-6), (formula, shown)
            assert eval(as_python(flat), scope) == pytest.approx(expected, rel=2e-4, abs=1e-6), flat


def test_the_thermostat_reads_as_it_was_written():
    net = thermostat()
    assert rows_of(net, "places")[0] == ["heating", "x", "dx=(3−leak·x)dt+0.5dW"]
    assert rows_of(net, "transitions") == [
        ["toowarmguard", "takesheatingwhenx≥21", "givestocooling"],
        ["toocoldguard", "takescoolingwhenx≤19", "givestoheating"],
        ["burnsoutdelay", "takesheatingatrate0.001·exp(x−20)", "givestobroken"],
    ]
    assert rows_of(net, "initial marking") == [["heating", "1", "x=Normal(20,0.3)"]]
    assert rows_of(net, "parameters") == [["leak", "0.1", "1/h", "", "assumed"]]


def test_arcs_branches_and_clocks_are_all_stated():
    *_, hears, burns = rows_of(two_agents(), "transitions")
    assert hears[1] == "takesflyingstraight;messageinhibitedbytower.radio.failed"
    assert hears[2] == "withprobability0.9:givestoturningwithprobability0.1:givestomissedthecall"
    assert burns[1:] == ["takesfuel×2readsturningafter2clocksatmost1", "givesnotoken"]


def test_named_values_shared_draws_conditions_and_python_functions():
    def is_late(token):
        return True

    net = dcpn.Net()
    mode, x, y = net.variable("mode", values=["calm", "busy"]), net.variable("x"), net.variable("y")
    start = {mode: dcpn.Choice({"calm": 0.25, "busy": 0.75}), x: 0, y: 0}
    place = net.place("p", colour=[mode, x, y], diffusion={x: [1, 2], y: [0, -3]}, tokens=[start] * 3)
    error = dcpn.Normal(0, 1)
    sets = {mode: "calm", x: error, y: error + dcpn.Uniform(0, 1)}
    net.guard("a", inputs=[place], outputs=[place], when=mode.is_("busy") & ((x > 1) | (y > 2)), sets=sets)
    net.guard("b", inputs=[place], when=is_late, priority=2, weight=3, description="Gives up.")
    first, second = rows_of(net, "transitions")
    assert first[1] == "takespwhenmode=“busy”and(x>1ory>2)"
    assert "mode:=“calm”x:=Normal1(0,1)y:=Normal1(0,1)+Uniform(0,1)" in first[2]
    assert second[1] == "Givesup.takespwhenthePythonfunctionis_latepriority2weight3"
    assert rows_of(net, "places")[0][2] == "dx=1dW1+2dW2dy=−3dW2"
    ((_, count, colour),) = rows_of(net, "initial marking")
    assert count == "3" and "“busy”withprobability0.75" in colour


def test_names_stay_text(tmp_path):
    page = specification(named(AWKWARD), tmp_path / "net.html")
    assert (tmp_path / "net.html").read_text(encoding="utf-8") == page.html
    assert "<script" not in page.html
    for table in re.findall(r"<table.*?</table>", page.html, flags=re.DOTALL):
        assert all(plain(html.escape(name)) in plain(table) for name in AWKWARD)


def test_notebook_displays():
    assert "data:image/svg+xml" in net_html(thermostat())
    assert "<script" not in net_html(named(AWKWARD[:2])) + specification(thermostat())._repr_html_()
    shown = table_html(["<b>", "mean"], [["<i>", 2.5e-9]])
    assert "&lt;b&gt;" in shown and "&lt;i&gt;" in shown and "2.5×10<sup>−9</sup>" in shown


def test_coupled_equations_boundaries_resets_and_totals_are_specified():
    leader, follower, _ = (row[2] for row in rows_of(convoy(), "places"))
    assert leader == "dx=wind(h)dtdh=2dWreflectedwithin0≤h≤leader.ceiling"
    assert follower == "dx=follower.gain·(leader.cruising[x]−x−30)dt"
    _, (_, when, does) = rows_of(convoy(), "transitions")
    assert "total(load)≥20" in when and "total(load>5)≥2" in when and does.startswith("emptiesparcels")


def test_measures_are_specified_when_they_are_given():
    net = convoy()
    x, load = (net.variables[name].symbol for name in ("x", "load"))
    measures = {
        "passes": dcpn.entries(x > 5),
        "carried": dcpn.time_average(dcpn.total(load), after=3),
        "slow": dcpn.quantile(dcpn.time_to(x > 9, before=load > 4), 0.9),
    }
    page = plain(specification(net, measures=measures).html)
    assert "passesthenumberofentriesintox>5carriedthemeanovertimeoftotal(load)fromtime3" in page
    assert "slowthefirsttimethatx>9beforeload>4" in page


def test_each_table_is_listed_under_the_name_that_its_formula_shows():
    assert rows_of(convoy(), "table lookup") == [["0", "1", "2", "3"], ["50", "4", "5", "6"]]
    net = dcpn.Net()
    x = net.variable("x")
    short, long = dcpn.Lookup([0, 1], [5, 6]), dcpn.Lookup(range(10_000), range(0, 20_000, 2))
    marked = dcpn.Lookup([0, 1], [0, 1], name="<b>", unit="<i>")
    for index, table in enumerate((short, long, marked)):
        net.place(f"p{index}", colour=[x], drift={x: table(x)})
    assert [row[2] for row in rows_of(net, "places")] == ["dx=lookup1(x)dt", "dx=lookup2(x)dt", "dx=<b>(x)dt"]
    assert rows_of(net, "lookup 1") == [["0", "5"], ["1", "6"]]
    listed = rows_of(net, "lookup 2")
    assert len(listed) == 40 and listed[-1] == ["9999", "19998"]
    page = specification(net).html
    assert "Of its 10,000 points, 40 are listed" in page and "table &lt;b&gt;" in page and "(<i>)" not in page
