import sys

import pytest

from tests.runways.large import new_under_cap, write_large


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's addresses")
def test_many_cores_do_not_use_up_a_cap_on_memory(tmp_path):
    done = new_under_cap(write_large(tmp_path, 30e6, "ZZZZ"), tmp_path / "study")
    assert done.returncode == 0, done.stderr
    assert "rows read, 2 used" in done.stderr
