import importlib.util
import sys


def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    source = tmp_path / "doubling.py"
    source.write_text(
        "from decomposition.compiling import compiled\n@compiled\ndef double(x): return 2 * x\n"
    )

    def cache_hits():
        specification = importlib.util.spec_from_file_location("doubling", source)
        module = importlib.util.module_from_spec(specification)
        monkeypatch.setitem(sys.modules, "doubling", module)
        specification.loader.exec_module(module)
        assert module.double(4) == 8
        return sum(module.double.stats.cache_hits.values())

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert [cache_hits(), cache_hits()] == [0, 1]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [cache_hits(), cache_hits()] == [0, 1]
