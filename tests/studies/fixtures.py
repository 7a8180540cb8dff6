import os
import shutil
from pathlib import Path

import pytest

PLUGIN = Path(__file__).with_name("plugin")


def install(folder, name, entry):
    record = folder / f"{name}-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[dcpn.studies]\n{entry}\n")


@pytest.fixture(autouse=True)
def toy_installed(tmp_path_factory, tmp_path, monkeypatch):
    """The toy kind is installed, also for subprocesses, and the current folder is empty."""
    site = tmp_path_factory.mktemp("site")
    install(site, "toy", "toy = toy_kind:KIND")
    for folder in (site, PLUGIN):
        monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), str(PLUGIN)]))
    monkeypatch.chdir(tmp_path)
    return site


@pytest.fixture
def copied(tmp_path):
    """The toy study, copied as a user would with a file manager."""
    shutil.copytree(PLUGIN / "data", tmp_path / "mine" / "data")
    return Path(shutil.copy(PLUGIN / "toy.toml", tmp_path / "mine" / "study.toml"))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def snapshot(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
