import json
import math
from pathlib import Path

import numpy as np
import pytest

from dcpn import InputError, studies
from dcpn.cli import run
from dcpn.studies import Assessment, Headline, Section, Table, compare
from dcpn.studies.changes.comparison import Altered
from dcpn.studies.changes.ratios import Result, ratio
from dcpn.studies.results import results_document
from tests.studies.fixtures import edit


def stored(folder, outcome):
    Path(folder).mkdir()
    Path(folder, "results.json").write_text(json.dumps(results_document(outcome)))
    return folder


def assessed(folder, study="toy", seed=1, **overrides):
    return stored(folder, studies.assess(study, overrides, seed=seed, workers=1))


def made_up(folder, headlines=(), verdict="Fine.", **tables):
    """Synthetic results of a kind of study that is not installed."""
    record = {
        "study_file": {"name": "made up", "kind": "made up", "sha256": ""},
        "study": {"text": ""},
        **{key: {} for key in ("overrides", "files", "options", "versions")},
        "seed": 1,
    }
    section = Section("", [Table(name, "", [], rows) for name, rows in tables.items()])
    return stored(folder, Assessment("", [verdict], [], [section], headlines=headlines, provenance=record))


@pytest.mark.parametrize("errors", [(0.02, 0.02), (0.45, 0.05), (0.0, 0.3)])
def test_the_interval_holds_the_true_ratio_95_times_in_100(errors):
    draws = 4000
    pairs = np.random.default_rng(1).normal((1, 3), np.multiply(errors, (1, 3)), (draws, 2))
    found = [
        ratio(Result("", a, errors[0]), Result("", b, 3 * errors[1]), 0.1) for a, b in pairs if a > 0 < b
    ]
    share = np.mean([each.low <= 3 <= each.high for each in found])
    left_out = 1 - len(found) / draws
    assert abs(share - 0.95) < 4 * math.sqrt(0.95 * 0.05 / draws) + left_out


@pytest.mark.parametrize(
    ("a", "b", "finding", "mirrored"),
    [
        ((1, 0.02), (1.02, 0.02), "neutral", "neutral"),
        ((1e-200, 2e-202), (1.02e-200, 2e-202), "neutral", "neutral"),
        ((1, 0.2), (1, 0.2), "undecided", "undecided"),
        ((1, 0), (1.11, 0), "higher", "lower"),
        ((1, 0), (1.09, 0.06), "undecided", "undecided"),
        ((1, 0.9), (100, 0), "higher", "lower"),
        ((1, 0), (10, 10), "undecided", "undecided"),
        ((0, 0), (1, 0.1), "higher", "lower"),
        ((0, 0), (0, 0), "zero in both", "zero in both"),
        ((1, 0, "", True), (1, 0, "", True), "undecided", "undecided"),
        ((1, 0, "", True), (1, 0), "undecided", "undecided"),
        ((1, 0, "", True), (3, 0.1), "higher", "lower"),
        ((1, 0, "", True), (0.1, 0.001), "undecided", "undecided"),
        ((-2, 0.01), (-1, 0.01), "higher", "lower"),
        ((1, None), (1, None), "no error given", "no error given"),
    ],
)
def test_findings_and_their_mirror_images(a, b, finding, mirrored):
    a, b = Result("", *a), Result("", *b)
    assert (ratio(a, b, 0.1).finding, ratio(b, a, 0.1).finding) == (finding, mirrored)
    assert ratio(a, b, 0.1).value is None or not (a.upper_bound or b.upper_bound)


def test_a_users_kind_gives_inputs_ratios_and_verdicts(capsys):
    a = assessed("a", gap="100 m", chance=0.1)
    b = assessed("b", gap="0.1 km", chance=1.0, **{"fleet.B744.speed": "150 kt"})
    change = compare(a, b)
    assert change.inputs == [Altered("chance", "0.1", "1.0"), Altered("fleet.B744.speed", "140 kt", "150 kt")]
    assert change.risks[0].ratio.value == pytest.approx(10) and not change.neutral
    capsys.readouterr()
    assert run(["compare", a, b, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["tables"]["verdicts"] == [{"verdict": "Risk: loose", "a": "met", "b": "not met"}]
    assert run(["compare", a, b]) == 0
    assert "The change is not neutral" in capsys.readouterr().out


def test_the_same_few_hits_under_one_seed_are_not_neutral_and_many_are():
    few = [
        assessed(name, runs=200, label="", pause=pause) for name, pause in (("a", "0 s"), ("b", "0.001 s"))
    ]
    change = compare(*few)
    assert change.risks[0].ratio.value == 1 and not change.neutral
    assert any("same seed" in note for note in change.notes)
    assert compare(*(assessed(f"many{seed}", seed=seed, runs=500_000) for seed in (1, 2))).neutral


def test_an_input_file_differs_by_its_contents_and_not_by_its_name(copied):
    a = assessed("a", copied)
    (copied.parent / "data/weights.txt").rename(copied.parent / "other.txt")
    edit(copied, "data/weights.txt", "other.txt")
    b = assessed("b", copied)
    (copied.parent / "other.txt").write_text("7")
    assert not compare(a, b).inputs
    assert [each.name for each in compare(b, assessed("c", copied)).inputs] == ["weights"]


def test_units_are_converted_and_results_of_one_side_spoil_neutrality():
    rate, other = Headline("rate", "Rate", 60.0, unit="per hour"), Headline("more", "More", 1.0)
    a = made_up("a", [rate])
    assert compare(a, made_up("b", [Headline("rate", "Rate", 1.0, unit="per minute")])).neutral
    unlike = compare(a, made_up("c", [Headline("rate", "Rate", 60.0, unit="per approach"), other]))
    assert [risk.ratio.finding for risk in unlike.risks] == ["other units", "only in B"]
    assert not compare(a, made_up("d", [rate, other])).neutral


def test_an_error_from_the_same_data_cancels_and_a_risk_outside_the_headlines_is_told():
    def side(name, worst, south):
        rows = [{"place": "north", "lateral": worst}, {"place": "south", "lateral": south}]
        headline = Headline("worst", "Worst", worst, 0.9 * worst, sampled=False)
        return made_up(name, [headline], risk=rows if name == "a" else rows[::-1])

    change = compare(side("a", 8.0, 1.0), side("b", 8.1, 3.0))
    assert change.neutral
    assert [(each.name, each.ratio.value) for each in change.details] == [("risk (south): lateral", 3)]


def test_a_kind_without_headlines_is_compared_by_its_tables_and_words():
    def rows(*values):
        return [{"case": case, "p": p, "stderr": 0.01 * p, "runs": 9} for case, p in values]

    a = made_up("a", found=rows(("x", 1.0), ("y", 2.0)))
    change = compare(a, made_up("b", verdict="Bad.", found=rows(("z", 1.0), ("y", 4.0))))
    assert [risk.ratio.finding for risk in change.risks] == ["only in A", "higher", "only in B"]
    assert change.risks[1].ratio.stderr == pytest.approx(2 * math.hypot(0.01, 0.01))
    assert [(each.a, each.b) for each in change.verdicts] == [("Fine.", "Bad.")]


def test_a_verdict_is_followed_when_its_row_quotes_an_input():
    def side(name, *rows):
        keys = ("rule", "found", "verdict")
        return made_up(name, rules=[dict(zip(keys, row, strict=True)) for row in rows])

    a = side("a", ("2", "3.05 NM", "met"), ("3", "25°", "not met"), ("3", "85°", "met"))
    b = side("b", ("2", "2.86 NM", "not met"), ("3", "25°", "not met"), ("3", "85°", "met"))
    assert compare(a, b).verdicts == [Altered("rules (2): verdict", "met", "not met")]
    turned = side("c", ("2", "3.05 NM", "met"), ("3", "47°", "met"), ("3", "107°", "met"))
    assert compare(a, turned).verdicts == [Altered("rules (3, 25° → 47°): verdict", "not met", "met")]


def test_other_kinds_other_jobs_and_other_folders_are_refused():
    a = assessed("a")
    for other, complaint in (
        (made_up("b"), "kind 'toy', and b one of the kind 'made up'"),
        (stored("c", studies.assess("toy", task="changed")), "an assessment, and c the task changed"),
        ("nowhere", "Give a folder that --out wrote"),
    ):
        with pytest.raises(InputError, match=complaint):
            compare(a, other)
    with pytest.raises(InputError, match="The margin is 10"):
        compare(a, a, margin=10)
