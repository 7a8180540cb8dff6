import json
import re
from pathlib import Path

import pytest

from dcpn.cli import run
from dcpn.cli.terminal import print_table
from dcpn.studies import Column, Table
from tests.studies.fixtures import edit, install, snapshot


@pytest.fixture
def dcpn(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def command(*arguments, status=0):
        found = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert (found, "Traceback" in err) == (status, False), err
        return out, err

    return command


def test_from_a_new_study_to_its_verification(dcpn):
    assert "dcpn assess mine/study.toml" in dcpn("new", "mine", "--like", "toy")[0]
    assert "error.spread = 50 m" in dcpn("assess", "mine", "--inputs")[0]
    out, err = dcpn("assess", "mine", "--out", "out", "--set", "runs=1000", "--json", "--precision", "5%")
    assert json.loads(out) == json.loads(Path("out/results.json").read_text())
    assert "Counting: 1 of 10" in err and "carried over" in err
    assert "reproduce: all" in dcpn("verify", "out")[0]
    edit(Path("mine/data/weights.txt"), "0.25", "0.5")
    assert "weights.txt has changed" in dcpn("verify", "out", status=1)[0]
    assert json.loads(dcpn("verify", "out", "--json", status=1)[0])["reproduces"] is False


def test_a_sweep_prints_its_solution(dcpn):
    out, _ = dcpn("sweep", "toy", "gap", "--from", "50 m", "--to", "0.3 km", "--solve", "loose")
    assert "just met at gap = 116.32 m" in " ".join(out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("assess tyo", "Did you mean 'toy'"),
        ("assess none.toml", "no file none.toml"),
        ("assess .", "has no study.toml"),
        ("assess toy --set gap", "KEY=VALUE"),
        ("assess toy --set chance=2", "chance: 2 must be at most 1"),
        ("assess toy --set runs=1 --set runs=2", "twice"),
        ("assess toy --seed -1", "seed"),
        ("assess toy --workers 0", "--workers"),
        ("assess toy --precision 5", "between 0 and 1"),
        ("assess toy --task chanced", "Did you mean 'changed'"),
        ("assess toy --out file", "is a file"),
        ("assess toy --out file/below", "is a file"),
        ("assess toy --colour", "No such option"),
        ("new file --like toy", "is a file"),
        ("new mine --like toy --airport EHAM", "all three"),
        ("sweep toy gap --from 1m", "--from and --to"),
        ("sweep toy gap --from 1m --to 2kt", "both ends"),
        ("sweep toy gap --from 0m --to 2m --log", "above 0"),
        ("verify .", "results.json"),
        ("check con", "Did you mean 'coin'"),
        ("check none.py", "no file none.py"),
        ("draw coin -o coin.bmp", ".svg"),
        ("simulate coin --set rat=2", "Did you mean 'rate'"),
        ("simulate coin --until inf", "finite"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(dcpn, arguments, message):
    Path("file").write_text("precious")
    out, err = dcpn(*arguments.split(), status=2)
    assert message in err and not out
    assert snapshot(Path()) == {"file": b"precious"}


def test_a_failing_figure_keeps_the_earlier_folder_and_prints_the_numbers(dcpn, monkeypatch):
    dcpn("assess", "toy", "--out", "out")
    before = snapshot(Path())
    monkeypatch.setenv("TOY_DRAWING", "fails")
    out, err = dcpn("assess", "toy", "--out", "out", "--set", "label=figure", status=1)
    assert "2.275e-02" in out and "no figure" in err
    assert snapshot(Path()) == before


@pytest.mark.parametrize("code", ["raise RuntimeError('oops')", "raise SystemExit", "def (", "KIND = 1"])
def test_a_broken_plugin_breaks_only_itself(dcpn, toy_installed, code):
    module = "broken_" + re.sub(r"\W", "", code)
    (toy_installed / f"{module}.py").write_text(code)
    install(toy_installed, "broken", f"broken = {module}:KIND")
    dcpn("assess", "toy")
    out, err = dcpn("list")
    assert "toy" in out and "'broken' does not load" in err
    Path("study.toml").write_text('format = 1\nkind = "broken"')
    assert "reinstall the package broken" in dcpn("assess", "study.toml", status=1)[1]


def test_users_text_is_not_markup(dcpn):
    out, _ = dcpn("assess", "toy", "--set", "label=[/red]:smile:\x1b[2J")
    assert "[/red]:smile:\\x1b[2J" in out and "\x1b" not in out


def test_a_wide_table_fits_80_columns_with_every_number_whole(dcpn, capsys):
    numbers = [{f"n{column}": (100 + 20 * row + column) * 1e-11 for column in range(14)} for row in range(3)]
    rows = [{"name": f"A long name for case {n}", "year": 2016, **row} for n, row in enumerate(numbers)]
    print_table(Table("wide", "Wide", [Column(key, f"The {key}", "per hour") for key in rows[0]], rows))
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    assert all(f"{number:.3g}" in out.split() for row in numbers for number in row.values())
    assert "2016" in out


NET = """import dcpn
print("building")
net = dcpn.Net("clock")
x = net.variable("x")
early = net.place("early", colour=[x], drift={x: net.parameter("speed", 1.0)}, tokens=[{x: 0}])
late = net.place("late")
net.guard("=rings", inputs=[early], outputs=[late], when=x >= 3)
"""


def test_check_counts_states(dcpn):
    found = json.loads(dcpn("check", "coin", "--json")[0])
    assert (found["states"], found["edges"], found["deadlocks"]) == (2, 1, 1)


def test_check_shows_a_fault_in_the_definition_as_a_finding(dcpn):
    Path("net.py").write_text(NET.replace("when=x", "when=net.variable('y')"))
    (finding,) = json.loads(dcpn("check", "net.py", "--json", status=2)[0])["findings"]
    assert "net.py, line 7" in finding["message"] and "uses y" in finding["message"]


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        (NET + "1 / 0", "", "net.py, line 8: ZeroDivisionError"),
        (NET + "def (", "", "line 8"),
        (NET + "other = dcpn.Net('other')", "", "net.py:net or net.py:other"),
        (NET, ":nett", "Did you mean 'net'"),
        (NET, ":late", "gives a Place"),
        ("def make(): pass", "", "as in net.py:make"),
    ],
)
def test_bad_net_files(dcpn, code, name, message):
    Path("net.py").write_text(code)
    assert message in dcpn("check", f"net.py{name}", status=2)[1]


def test_a_net_goes_through_pnml_and_is_not_written_over(dcpn):
    dcpn("draw", "coin", "-o", "coin.pnml")
    dcpn("draw", "coin.pnml", "-o", "coin.svg")
    assert "falls" in Path("coin.svg").read_text()
    assert "own file" in dcpn("draw", "coin.pnml", "-o", "./coin.pnml", status=2)[1]


def test_simulate_traces_a_run(dcpn):
    Path("net.py").write_text(NET + "def build(): return net")
    found = json.loads(dcpn("simulate", "net.py:build", "--set", "speed=2", "--json", "-o", "run.csv")[0])
    assert found["firings"] == [{"time": pytest.approx(1.5), "transition": "=rings"}]
    assert found["marking"]["late"] == 1
    assert "'=rings" in Path("run.csv").read_text()
    dcpn("draw", "net.py", "--at", "4", "-o", "late.svg")
    assert "x=2" in dcpn("simulate", "net.py", "--until", "2", "--why-not", "=rings")[0]


def test_simulate_averages_runs(dcpn):
    falls, *_ = json.loads(dcpn("simulate", "coin", "--until", "1", "--runs", "4000", "--json")[0])["means"]
    assert falls["mean"] == pytest.approx(0.632121, abs=4 * falls["stderr"])
