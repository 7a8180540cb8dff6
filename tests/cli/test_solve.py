import json
import math
from pathlib import Path

import pytest

from dcpn.cli import run

NET = """import dcpn
net = dcpn.Net("unit")
up, down, lost = net.place("up", tokens=1), net.place("is down"), net.place("lost")
net.delay("fails", inputs=[up], outputs=[down], rate=net.parameter("wear", 1))
net.delay("mended", inputs=[down], outputs=[up], rate=3)
net.delay("scrapped", inputs=[up], outputs=[lost], rate=net.parameter("scrap", 0))
"""


@pytest.fixture
def solve(capsys):
    Path("unit.py").write_text(NET)

    def command(*arguments, net="unit.py", status=0):
        assert run(["solve", net, *arguments]) == status
        return capsys.readouterr()

    return command


def means(printed):
    return {(row["measure"], row["node"]): row["mean"] for row in json.loads(printed.out)["means"]}


def test_the_long_run_and_a_time(solve):
    found = means(solve("--json"))
    assert found["firings per unit of time", "fails"] == pytest.approx(0.75)
    assert found["mean tokens", "is down"] == pytest.approx(0.25)
    found = means(solve("--json", "--until", "0.5", "--set", "wear=2"))
    assert found["final tokens", "is down"] == pytest.approx(-0.4 * math.expm1(-2.5))
    assert "0.75" in solve("-o", "means.csv").out
    assert "mean tokens,up,0.75" in Path("means.csv").read_text()


def test_an_event(solve):
    event = "is down + lost >= 1 & up = 0 | up > 5"
    found = means(solve("--json", "--set", "scrap=4", "--reaches", event))
    assert [found["reaches", event], found["time to", event]] == pytest.approx([1, 0.2])
    found = means(solve("--json", "--set", "scrap=1e-15", "--reaches", "lost>0", "--before", "is down = 1"))
    assert found["reaches", "lost>0"] == pytest.approx(1e-15, rel=1e-8, abs=0)
    assert means(solve("--json", "--reaches", "lost>0"))["time to", "lost>0"] is None


def test_a_strict_file_gives_the_same_answers(solve, capsys):
    assert run(["draw", "unit.py", "-o", "unit.pnml", "--strict"]) == 0
    capsys.readouterr()
    options = "--json", "--set", "wear=2"
    assert means(solve(*options, net="unit.pnml")) == means(solve(*options))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--until", "nan"], "--until is nan"),
        (["--reaches", "lots >= 1"], "Did you mean 'lost'"),
        (["--reaches", "lost"], "compare places with a whole number"),
        (["--before", "up = 0"], "Give --reaches"),
        (["--max-states", "1"], "more than 1 states"),
        (["--set", "wear=-1"], "transition 'fails' is -1"),
        (["-o", "unit.py"], "unit.py"),
    ],
)
def test_bad_input(solve, arguments, message):
    assert message in " ".join(solve(*arguments, status=2).err.split())
    assert Path("unit.py").read_text() == NET
