"""A colleague's code is named before it runs, and output stays readable in a Windows code page."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from dcpn import cli
from dcpn.cli.spelling import spelled_for
from dcpn.studies import assess, load
from tests.runways.airports import site
from tests.studies.test_verifying import FILE, store

NET = "import dcpn, sys\nprint('RUNNING', file=sys.stderr)\nnet = dcpn.Net('n')\nnet.place('p')"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def theirs(capsys):
    Path("mine.py").write_text(NET)
    store(assess("toy", {"net": "mine.py:net"}))
    capsys.readouterr()


@pytest.mark.parametrize(
    ("answer", "flags", "status"),
    [
        ("y\n", [], 0),
        ("n\n", [], 2),
        ("\n", [], 2),
        ("", [], 2),
        ("", ["--yes"], 0),
        ("y\n", ["--no-python"], 2),
    ],
)
def test_verify_asks_at_a_terminal(theirs, monkeypatch, answer, flags, status):
    screen = Terminal()
    monkeypatch.setattr(sys, "stdin", Terminal(answer))
    monkeypatch.setattr(sys, "stderr", screen)
    assert cli.run(["verify", str(FILE), *flags]) == status
    assert ("RUNNING" in screen.getvalue()) == (status == 0)
    assert ("Run it?" in screen.getvalue()) == (not flags)


def test_a_script_is_told_and_not_asked(theirs):
    command = [sys.executable, "-m", "dcpn", "verify", str(FILE)]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    assert done.stderr.index(str(Path("mine.py").resolve())) < done.stderr.index("RUNNING")


@pytest.mark.parametrize(
    "command",
    [
        ["assess", "toy", "--set", "net=mine.py:net"],
        ["assess", "schiphol", "--set", "flight.net=mine.py:net"],
        ["sweep", "toy", "net", "--values", "mine.py:net, mine.py"],
    ],
)
def test_a_flag_forbids_python_in_every_command(theirs, capsys, command):
    assert cli.run([*command, "--no-python"]) == 2
    error = capsys.readouterr().err
    assert "mine.py, which --no-python forbids" in error
    assert "RUNNING" not in error


def test_loading_a_study_runs_none_of_its_code(theirs, capsys):
    assert load("schiphol", {"flight.net": "mine.py:net"}).python_files == [Path("mine.py").resolve()]
    assert "RUNNING" not in capsys.readouterr().err


def test_redirected_output_on_windows_has_numbers_that_can_be_read():
    command = [sys.executable, "-m", "dcpn", "assess", "b576"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    text = (done.stdout + done.stderr).decode("cp1252")
    assert "it is 3.09e-16 in" in " ".join(text.split())
    assert "\\u" not in text


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp1251", "cp932", "ascii"])
def test_no_shipped_verdict_needs_an_escape(encoding):
    found = assess("schiphol-published")
    notes = [text for table in found.tables.values() for text in (table.title, table.note)]
    text = spelled_for(encoding, " ".join([*found.verdict, *found.rests_on, *notes, "2 × 3 ÷ 4 in 10⁹ m²"]))
    assert "\\" not in text.encode(encoding).decode(encoding)
    assert "1.25e-9" in text
    assert "in 1e9 m" in text


@pytest.mark.parametrize(("like", "pair"), [("schiphol", "35L 26"), ("blunder", "35L 35R")])
def test_a_new_study_accounts_for_the_rows_of_its_runway_table(capsys, like, pair):
    table = site(Path(), "KDEN").runways
    place = ["--runways", str(table), "--airport", "KDEN", "--pair", *pair.split()]
    assert cli.run(["new", "mine", "--like", like, *place]) == 0
    assert "3 rows read, 2 used and 1 left out. Another runway: 1" in capsys.readouterr().err
