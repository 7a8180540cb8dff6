"""What only a process of its own shows: imports, signals and encodings."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dcpn.studies import assess, save
from tests.studies.fixtures import snapshot

DCPN = [sys.executable, "-m", "dcpn"]


def output(*command, **environment):
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_imports_nothing_heavy():
    code = "import sys, dcpn.cli as c; c.run(['assess', '--help']); print(*sys.modules)"
    text, modules = output(sys.executable, "-c", code).strip().rsplit("\n", 1)
    assert "--cross-check" in text
    assert not set(modules.split()) & {"numpy", "sympy", "numba", "pint", "matplotlib", "models"}


@pytest.mark.parametrize("name", ["models.py", "models/__init__.py", "elsewhere/models.py"])
def test_a_users_models_is_never_taken_for_ours(name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("raise RuntimeError('not ours')")
    path = os.pathsep.join(["elsewhere", os.environ["PYTHONPATH"]])
    assert json.loads(output(*DCPN, "assess", "b576", "--json", PYTHONPATH=path))["tables"]["risk"]


@pytest.mark.parametrize("first", ["import models", "studies.load('b576')"])
def test_a_script_has_its_own_models_before_or_after_a_study(first):
    Path("models.py").write_text("MINE = 7")
    code = f"from dcpn import studies; {first}; studies.load('b576'); import models; print(models.MINE)"
    assert output(sys.executable, "-c", code) == "7\n"


def test_a_net_file_imports_the_models_beside_it_though_ours_is_loaded():
    Path("nets").mkdir()
    Path("nets/models.py").write_text("import dcpn\nmine = dcpn.Net('mine')")
    Path("nets/net.py").write_text("from models import mine")
    code = (
        "import models.enroute; from dcpn.studies import load, nets;"
        "print(nets.find_net('nets/net.py').name, load('b576').kind is models.enroute.KIND)"
    )
    assert output(sys.executable, "-c", code) == "mine True\n"


def test_a_terminal_without_unicode():
    assert "2.275e-02" in output(*DCPN, "assess", "toy", "--set", "title=σ名", PYTHONIOENCODING="ascii")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("settings", "cue", "name"),
    [
        (["runs=100", "pause=1 s"], "Counting", "SIGINT"),
        (["label=figure"], "drawing", "SIGINT"),
        (["label=figure"], "drawing", "SIGTERM"),
        (["label=figure"], "drawing", "SIGKILL"),
    ],
)
def test_a_stopped_run_leaves_the_earlier_folder_whole(settings, cue, name):
    save(assess("toy"), "out")
    before = snapshot(Path("out"))
    command = [*DCPN, "assess", "toy", "--out", "out", "--workers", "1", *(f"--set={s}" for s in settings)]
    environment = os.environ | {"TOY_DRAWING": "hangs"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert any(cue in line for line in process.stderr)
        process.send_signal(getattr(signal, name))
        rest = process.stderr.read()
    assert snapshot(Path("out")) == before
    if name != "SIGKILL":
        assert (process.returncode, rest.strip()) == (130, "Interrupted.")
        assert os.listdir() == ["out"]
