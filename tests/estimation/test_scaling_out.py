"""Threads, a cluster and a resumed checkpoint give the same bits."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import dcpn
from decomposition import conditional_risks
from tests import nets
from tests.decomposition import cases

ROOT = Path(__file__).parents[2]


def switches(workers, seed=1, runs=4800):
    net = nets.thermostat()
    measure = dcpn.firings(net.transitions["too warm"])
    return nets.mean_of(net, measure, until=100, step=0.01, runs=runs, seed=seed, workers=workers)


def overflow(workers):
    net, measure, score = nets.tandem(8)
    return nets.mean_of(
        net, measure, until=math.inf, runs=6400, method=dcpn.Splitting(score), workers=workers
    )


def collisions(workers):
    """Here the nets travel in the tasks, and differ between them."""
    encounters = {"drawn": cases.drawn_heights()[0], "wandering": cases.wandering_heights()[0]}
    found = conditional_risks(encounters, workers=workers)
    return [(each.risk.value, each.risk.stderr) for each in found.values()]


def test_a_cluster_gives_the_result_of_threads_although_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(label, done, total):
            if done == 10:
                os.kill(victims.pop(), 9)

        assert switches(dcpn.Pool(client, progress=kill_one)) == switches(1) == switches(2)
        assert not victims
        with dcpn.Pool(scheduler=cluster.scheduler_address) as pool:
            assert overflow(pool) == overflow(1)
            assert collisions(pool) == collisions(1)


def test_an_unreachable_scheduler_is_named():
    pytest.importorskip("distributed")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(dcpn.InputError, match="Cannot reach a Dask scheduler"):
            dcpn.Pool(scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_a_killed_run_resumes(tmp_path, monkeypatch):
    script = (
        "import sys, time, dcpn; from tests.estimation.test_scaling_out import switches\n"
        "switches(dcpn.Pool(1, checkpoint=sys.argv[1], progress=lambda *_: time.sleep(0.4)))"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT) as child:
        while not list(tmp_path.glob("*.npz")) and child.poll() is None:
            time.sleep(0.05)
        child.kill()
    unbroken = switches(2)
    batches, values = [], dcpn.Sampler.values
    monkeypatch.setattr(dcpn.Sampler, "values", lambda *given: batches.append(given) or values(*given))
    assert switches(dcpn.Pool(2, checkpoint=tmp_path)) == unbroken
    assert 0 < len(batches) < 48


def test_splitting_resumes_from_any_stage(tmp_path):
    whole = overflow(dcpn.Pool(checkpoint=tmp_path))
    max(tmp_path.glob("*.npz")).unlink()
    assert overflow(dcpn.Pool(checkpoint=tmp_path)) == whole == overflow(1)


def test_a_foreign_or_damaged_checkpoint_is_refused_by_name(tmp_path):
    switches(dcpn.Pool(checkpoint=tmp_path), runs=50)
    with pytest.raises(dcpn.InputError, match="checkpoint of another study"):
        dcpn.Pool(checkpoint=tmp_path, identity="other")
    with pytest.raises(dcpn.InputError, match=r"\.npz is the checkpoint of another net, seed"):
        switches(dcpn.Pool(checkpoint=tmp_path), runs=50, seed=2)
    stored = min(tmp_path.glob("*.npz"))
    content = bytearray(stored.read_bytes())
    content[len(content) // 2] ^= 1
    stored.write_bytes(content)
    with pytest.raises(dcpn.InputError, match=f"{stored.name} is damaged"):
        switches(dcpn.Pool(checkpoint=tmp_path), runs=50)
    (tmp_path / "checkpoint.json").write_text("{")
    with pytest.raises(dcpn.InputError, match=r"checkpoint\.json is damaged"):
        dcpn.Pool(checkpoint=tmp_path)
    (tmp_path / "checkpoint.json").unlink()
    with pytest.raises(dcpn.InputError, match="holds other files"):
        dcpn.Pool(checkpoint=tmp_path)


def test_batches_of_an_earlier_engine_are_kept_and_computed_again(tmp_path):
    fresh = switches(dcpn.Pool(checkpoint=tmp_path), runs=50)
    label = tmp_path / "checkpoint.json"
    label.write_text(json.dumps({"format": 1, "work": "as that release named it"}))
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.warns(dcpn.DcpnWarning, match="another release.*kept.*computed again"):
        pool = dcpn.Pool(checkpoint=tmp_path)
    assert switches(pool, runs=50) == fresh
    assert all(path.read_bytes() == content for path, content in earlier.items())
    assert len(list(tmp_path.iterdir())) > len(earlier)
    with pytest.raises(dcpn.InputError, match="another study"):
        dcpn.Pool(checkpoint=tmp_path, identity="other work")
