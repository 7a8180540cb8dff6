import csv
import hashlib
import json
import os
import shutil
import signal
from pathlib import Path

import pytest

from dcpn.errors import DcpnError, InputError
from dcpn.studies import assess, save, verify
from tests.studies.fixtures import edit, snapshot

OUT = Path("out")


def stored(folder=OUT):
    return json.loads((folder / "results.json").read_text())


def rewrite(change):
    document = stored()
    change(document)
    (OUT / "results.json").write_text(json.dumps(document))


def test_results_hold_their_provenance(copied):
    save(assess(copied, {"gap": "500 ft"}, seed=7), OUT)
    document = stored()
    record = document["provenance"]
    assert list(document) == ["format", "provenance", "tables"]
    assert record["study"]["resolved"]["gap"] == pytest.approx(152.4)
    assert record["study_file"]["sha256"] == hashlib.sha256(copied.read_bytes()).hexdigest()
    weights = (copied.parent / "data/weights.txt").read_bytes()
    assert record["files"] == {"data/weights.txt": {"sha256": hashlib.sha256(weights).hexdigest()}}
    assert (record["seed"], record["versions"]["toy"]) == (7, "1.0")
    assert document["tables"]["risk"][0]["odd"] is None
    for name, rows in document["tables"].items():
        with (OUT / f"{name}.csv").open(newline="") as file:
            assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in rows]


def test_results_do_not_depend_on_workers():
    for workers in (1, 3):
        save(assess("toy", {"runs": 1000}, workers=workers), str(workers))
    assert Path("1/results.json").read_bytes() == Path("3/results.json").read_bytes()


def test_the_fingerprint_follows_inputs_files_seed_and_options(copied):
    runs = [
        assess(copied),
        assess(copied, seed=2),
        assess(copied, precision=0.1),
        assess(copied, {"runs": 10}),
    ]
    assert assess(copied, workers=1).provenance["fingerprint"] == runs[0].provenance["fingerprint"]
    edit(copied.parent / "data/weights.txt", "0.25", "0.5")
    assert len({run.provenance["fingerprint"] for run in [*runs, assess(copied)]}) == 5


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", "＝x", 'é,"x"\n<script>{名}\\'])
def test_names_stay_text_in_csv(label):
    save(assess("toy", {"label": label}), OUT)
    with (OUT / "risk.csv").open(newline="", encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert row["case"] == (label if label.startswith("é") else "'" + label)
    assert stored()["tables"]["risk"][0]["case"] == label


def test_a_second_run_replaces_only_what_the_first_wrote():
    save(assess("toy", {"label": "figure"}), OUT)
    for name in ("notes.txt", "figures/mine.svg", "risk.csv"):
        (OUT / name).write_text("precious")
    notes = save(assess("toy"), OUT)
    for name in ("notes.txt", "figures/mine.svg", "risk.edited.csv"):
        assert (OUT / name).read_text() == "precious"
    assert "risk.edited.csv" in notes[0]
    assert not (OUT / "figures/line.svg").exists()
    assert verify(OUT).reproduces
    assert list(Path().iterdir()) == [OUT]


def test_results_in_the_studys_own_folder_leave_its_inputs(copied):
    (copied.parent / "data/weights.txt").rename(copied.parent / "risk.csv")
    edit(copied, "data/weights.txt", "risk.csv")
    before = snapshot(copied.parent)
    for _ in range(2):
        assert "risk.result.csv" in save(assess(copied), copied.parent)[0]
    assert before.items() <= snapshot(copied.parent).items()
    assert sorted(path.name for path in copied.parent.glob("risk*")) == ["risk.csv", "risk.result.csv"]
    assert verify(copied.parent).reproduces


@pytest.mark.parametrize("name", ["report.html", "results.json", "manifest.json"])
def test_anothers_results_are_not_replaced(name):
    OUT.mkdir()
    (OUT / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        save(assess("toy"), OUT)
    assert snapshot(OUT) == {name: b"{}"}


def test_a_manifest_reaches_nothing_outside_its_folder():
    save(assess("toy"), OUT)
    Path("outside").write_text("precious")
    (OUT / "link").symlink_to(Path.cwd())
    manifest = json.loads((OUT / "manifest.json").read_text())
    for name in ("../outside", str(Path("outside").resolve()), "link/outside"):
        manifest["outputs"][name] = hashlib.sha256(b"precious").hexdigest()
    (OUT / "manifest.json").write_text(json.dumps(manifest))
    save(assess("toy"), OUT)
    assert Path("outside").read_text() == "precious"


def test_a_failure_at_any_rename_leaves_the_earlier_results(monkeypatch):
    save(assess("toy"), OUT)
    before, later, replace = snapshot(Path()), assess("toy", {"gap": "1 m"}), os.replace
    for failing in range(2 * len(list(OUT.iterdir()))):
        calls = iter(range(1000))

        def flaky(source, destination, calls=calls, failing=failing):
            if (
                OUT.name in (Path(source).parent.name, Path(destination).parent.name)
                and next(calls) == failing
            ):
                raise PermissionError(13, "Permission denied", str(source))
            replace(source, destination)

        monkeypatch.setattr(os, "replace", flaky)
        with pytest.raises(DcpnError, match="as it was"):
            save(later, OUT)
        assert snapshot(Path()) == before


def test_ctrl_c_during_the_renames_waits_for_them(monkeypatch):
    save(assess("toy"), OUT)
    replace = os.replace

    def interrupted(source, destination):
        if Path(source).parent.name == OUT.name:
            signal.raise_signal(signal.SIGINT)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(assess("toy", seed=2), OUT)
    assert stored()["provenance"]["seed"] == 2
    assert verify(OUT).reproduces


@pytest.fixture
def saved(copied):
    save(assess(copied, {"runs": 1000}, seed=3), OUT)
    return copied


def test_verify_passes_untouched_results_in_any_layout(saved):
    rewrite(lambda document: None)
    found = verify(OUT, workers=1)
    assert (found.differences, found.notes) == ([], [])
    assert found.values > 50


@pytest.mark.parametrize("with_manifest", [True, False])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda d: d["tables"]["risk"][0].update(value=d["tables"]["risk"][0]["value"] * 1.000001),
            "Table risk, row 1 (baseline), value: stored",
        ),
        (lambda d: d["tables"]["risk"][0].update(odd=0), "odd: stored 0, recomputed None"),
        (lambda d: d["tables"]["risk"].clear(), "Table risk has 0 rows"),
        (lambda d: d["tables"].pop("risk"), "Table risk is not stored"),
        (lambda d: d["tables"]["summary"][1].update(text="It is safe."), "stored 'It is safe.'"),
        (lambda d: d["provenance"].update(seed=4), "The seed"),
        (lambda d: d["provenance"]["study"]["resolved"].update(gap=1.0), "The input gap is stored as 1.0"),
    ],
)
def test_verify_names_a_changed_result(saved, change, cause, with_manifest):
    rewrite(change)
    if not with_manifest:
        (OUT / "manifest.json").unlink()
    assert cause in verify(OUT).differences[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("mine/data/weights.txt", "0.25", "0.250", "weights.txt has changed"),
        ("mine/study.toml", '"50 m"', '"51 m"', "error.spread was 50 m and is 51 m"),
        ("mine/study.toml", "# A", "# The", "only in its comments"),
        ("out/risk.csv", "baseline", "other", "risk.csv has been edited"),
        ("out/report.html", "It is small.", "It is safe.", "report.html has been edited"),
    ],
)
def test_verify_names_a_changed_file(saved, name, old, new, cause):
    edit(Path(name), old, new)
    (difference,) = verify(OUT).differences
    assert cause in difference


def test_verify_follows_a_project_that_moves(saved):
    for name in ("mine", "out"):
        shutil.copytree(name, Path("copy", name))
    edit(Path("copy/mine/data/weights.txt"), "0.25", "0.5")
    assert not verify("copy/out").reproduces
    saved.parent.rename("elsewhere")
    assert "weights.txt is missing" in verify(OUT).differences[0]
    assert verify(OUT, study="elsewhere").reproduces


def test_verify_repeats_a_task_and_a_file_given_at_the_shell():
    Path("own.txt").write_text("2")
    save(assess("toy", {"weights": "own.txt"}, task="changed"), OUT)
    assert verify(OUT).reproduces
    Path("own.txt").write_text("3")
    assert "own.txt has changed" in verify(OUT).differences[0]


def test_verify_notices_a_net_that_changed_through_an_import():
    Path("net.py").write_text(
        "import dcpn, os\nnet = dcpn.Net('n')\nnet.place('p', tokens=int(os.path.getsize('size.txt')))"
    )
    Path("size.txt").write_text("1")
    save(assess("toy", {"net": "net.py:net"}), OUT)
    assert verify(OUT).reproduces
    Path("size.txt").write_text("11")
    assert verify(OUT).differences == ["The net 'own' is not the one that gave the results."]


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2}', '{"format": 1, "provenance": {}, "tables": {}}'])
def test_damaged_results_are_refused_by_name(text):
    OUT.mkdir()
    (OUT / "results.json").write_text(text)
    with pytest.raises(InputError, match=r"results\.json"):
        verify(OUT)


def test_a_cross_check_that_did_not_happen_is_said():
    assert "nothing was cross-checked" in assess("toy", cross_check=True).warnings[0]
