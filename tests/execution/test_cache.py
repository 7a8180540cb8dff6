"""The compile cache, tried on one small formula; the kernel goes through the same code."""

import os
import subprocess
import sys

SCRIPT = """
import ctypes, sys
from dcpn.execution import compiling
from dcpn.execution.python_functions import FORMULA
from dcpn.lowering.source import PARAMETERS
def refuse(*arguments):
    raise PermissionError
if sys.argv[1:]:  # root may write anywhere, so the refusal is mocked
    compiling.write_whole = refuse
how, real = ["loaded"], compiling.machine_code
compiling.machine_code = lambda text: how.append("compiled") or real(text)
address = compiling.formula_address(f"def formula({PARAMETERS}):\\n    out[0] = 6 * h\\n")
out = (ctypes.c_double * 1)()
FORMULA(address)(None, None, 0.0, 7.0, None, None, None, None, out)
print(out[0], how[-1])
"""


def start(cache, *arguments):
    environment = os.environ | {"DCPN_CACHE": str(cache)}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *arguments], env=environment, stdout=subprocess.PIPE
    )


def answer(process):
    return process.communicate()[0].decode().strip()


def test_filled_at_once_then_loaded_then_damaged_then_read_only(tmp_path):
    assert all(answer(each).startswith("42.0") for each in [start(tmp_path), start(tmp_path)])
    assert len(list(tmp_path.iterdir())) == 1
    assert answer(start(tmp_path)) == "42.0 loaded"
    (code,) = tmp_path.rglob("*.code")
    content = bytearray(code.read_bytes())
    content[200:400] = bytes(200)
    code.write_bytes(content)
    assert answer(start(tmp_path, "read-only")) == "42.0 compiled"
    assert answer(start(tmp_path)) == "42.0 compiled"
    assert answer(start(tmp_path, "read-only")) == "42.0 loaded"


def test_numbas_own_cache_folder_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    assert [answer(start(tmp_path / "own")) for _ in range(2)] == ["42.0 compiled", "42.0 loaded"]
    assert not list(tmp_path.glob("numba/*"))


def test_a_cache_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert answer(start(tmp_path / "file" / "cache")) == "42.0 compiled"
