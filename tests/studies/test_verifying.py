"""Results from another processor or release verify, and changed ones do not."""

import json
import os
import platform
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from dcpn.errors import InputError
from dcpn.studies import assess, running, save, sweep, verify
from dcpn.studies.comparing import agree
from dcpn.studies.results import results_document
from tests.studies.fixtures import edit

FILE = Path("results.json")
SAMPLED = {"runs": 100_000, "chance": 1 / 7}


def store(assessment, change=lambda tables: None, first_release=False):
    """Write results with no hash that would give a change away, so that only recomputing can."""
    document = json.loads(json.dumps(results_document(assessment)))
    del document["provenance"]["tables_sha256"]
    if first_release:
        del document["provenance"]["machine"]
    change(document["tables"])
    FILE.write_text(json.dumps(document))
    return FILE


def scale(factor, *places):
    def change(tables):
        for table, key in places:
            tables[table][0][key] *= factor

    return change


@pytest.fixture
def move(monkeypatch):
    def to_another_processor(sample=""):
        other = running.machine() | {"processor": "another"}
        monkeypatch.setattr(running, "machine", lambda: other)
        monkeypatch.setenv("TOY_OTHER_SAMPLE", sample)

    return to_another_processor


def test_the_same_run_is_compared_exactly(monkeypatch):
    store(assess("toy", SAMPLED))
    assert "compared exactly" in verify(FILE).method
    monkeypatch.setenv("TOY_OTHER_SAMPLE", "1")
    assert not verify(FILE).reproduces


@pytest.mark.parametrize("sample", "12345")
def test_another_processors_sample_verifies_within_its_errors(move, sample):
    store(assess("toy", SAMPLED))
    move(sample)
    found = verify(FILE)
    assert found.differences == []
    assert found.within_errors == 2
    assert "is another under" in found.method
    assert "within 4 standard errors" in found.method


@pytest.mark.parametrize(
    ("change", "sample", "cause"),
    [
        (scale(0.8, ("risk", "value"), ("headlines", "value")), "1", "standard errors apart"),
        (scale(0.999, ("risk", "value")), "1", "unlike its copy"),
        (scale(0.999, ("risk", "value"), ("headlines", "value")), "", "that of the same sample"),
        (lambda tables: tables["risk"][0].update(case="other"), "1", "stored 'other'"),
        (lambda tables: tables["risk"].clear(), "1", "0 rows stored"),
        (lambda tables: tables["inputs"][0].update(value="200 m"), "1", "stored '200 m'"),
    ],
)
def test_a_changed_number_fails_on_another_processor(move, change, sample, cause):
    store(assess("toy", SAMPLED), change)
    move(sample)
    assert cause in verify(FILE).differences[0]


def test_an_error_that_was_blown_up_excuses_nothing(move):
    def change(tables):
        scale(0.1, ("risk", "value"), ("headlines", "value"))(tables)
        scale(100, ("risk", "stderr"), ("headlines", "stderr"))(tables)

    store(assess("toy", SAMPLED), change)
    move("1")
    assert not verify(FILE).reproduces


def test_an_edit_far_below_the_error_fails_by_its_hash_and_so_does_an_input(move, copied):
    save(assess(copied, SAMPLED), "out")
    move("1")
    assert verify("out").reproduces
    edit(copied, '"50 m"', '"50.001 m"')
    assert "error.spread was 50 m" in verify("out").differences[0]
    edit(copied, '"50.001 m"', '"50 m"')
    document = json.loads(Path("out", FILE).read_text())
    scale(1.0001, ("risk", "value"), ("headlines", "value"))(document["tables"])
    Path("out", FILE).write_text(json.dumps(document))
    assert verify("out").differences == ["results.json has been edited since it was written."]
    Path("out/manifest.json").unlink()
    assert "have been edited" in verify("out").differences[0]


@pytest.mark.parametrize(("factor", "reproduces"), [(1 + 1e-8, True), (1 + 1e-5, False)])
def test_a_closed_form_is_held_to_rounding_on_any_processor(move, factor, reproduces):
    store(assess("parallel-approaches", {"cases": []}), scale(factor, ("risk", "per_approach")))
    move()
    assert verify(FILE).reproduces == reproduces


def test_numbers_that_are_kept_as_text_are_compared_as_numbers():
    assert agree("-1.2345678901234 2.5e-07", "-1.2345678901239 2.5e-07")
    assert not agree("-1.2345678901234 2.5e-07", "1.2345678901234 2.5e-07")
    assert not agree("run 1234567890123", "run 1234567890124")


def test_a_sweep_verifies_on_another_processor(move):
    store(sweep("toy", "gap", ["80 m", "160 m"], SAMPLED, solve="loose"))
    move("1")
    found = verify(FILE)
    assert (found.differences, found.within_errors > 0) == ([], True)


def test_the_first_releases_results_verify_without_the_columns_that_came_later():
    store(
        assess("schiphol-published"),
        lambda tables: [row.pop("within_band") for row in tables["criteria"]],
        first_release=True,
    )
    found = verify(FILE)
    assert found.differences == []
    assert "dcpn was 0.1.0" in found.method
    assert "This release adds: criteria.within_band." in found.notes


def test_a_correction_is_named_and_excuses_only_what_it_changed():
    told = assess("schiphol-published", {"scenarios.3.instruction_b": "turn"})

    def with_credit(tables):
        tables["scenarios"][3]["expected_risk"] /= 2.25

    found = verify(store(told, with_credit, first_release=True))
    assert not found.reproduces
    assert "Corrected in dcpn 0.2.0: A scenario with an instruction takes no credit" in found.corrections[0]
    assert verify(store(told, with_credit)).corrections == []
    found = verify(store(told, scale(2, ("conditional_risk", "value")), first_release=True))
    assert (len(found.differences), found.corrections) == (1, [])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="OpenBLAS has these kernels on x86 alone")
def test_results_verify_under_another_blas_kernel():
    def dcpn(kernel, *arguments):
        command = [sys.executable, "-m", "dcpn", *arguments, "--json"]
        done = subprocess.run(command, capture_output=True, env=os.environ | {"OPENBLAS_CORETYPE": kernel})
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    FILE.write_bytes(dcpn("Haswell", "assess", "synthetic-corridor"))
    assert json.loads(dcpn("Nehalem", "verify", str(FILE)))["reproduces"]


def test_python_is_named_before_it_runs_and_can_be_forbidden(caplog):
    Path("mine.py").write_text("import dcpn\nopen('ran', 'w').close()\nnet = dcpn.Net('n')\nnet.place('p')")
    store(assess("toy", {"net": "mine.py:net"}))
    Path("ran").unlink()
    with pytest.raises(InputError, match=r"mine\.py, which run_python=False forbids"):
        verify(FILE, run_python=False)
    assert not Path("ran").exists()
    caplog.clear()
    assert verify(FILE).reproduces
    assert "mine.py" in caplog.text


@pytest.mark.skipif(os.name == "nt", reason="A folder's group stands in for the rights that Windows inherits")
@pytest.mark.parametrize("exists", [True, False])
def test_results_are_made_in_a_folder_with_the_usual_rights(monkeypatch, exists):
    Path("shared/out" if exists else "shared").mkdir(parents=True)
    usual = stat.S_IMODE(Path("shared").stat().st_mode)
    replace, homes = os.replace, set()

    def watched(source, destination):
        if Path(destination).resolve().is_relative_to(Path("shared/out").resolve()):
            inside = [
                folder for folder in Path(source).parents if folder.is_relative_to(Path("shared").resolve())
            ]
            assert inside
            homes.update(stat.S_IMODE(folder.stat().st_mode) for folder in inside)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", watched)
    save(assess("toy"), "shared/out")
    assert homes == {usual}
    assert stat.S_IMODE(Path("shared/out/results.json").stat().st_mode) == usual & 0o666
