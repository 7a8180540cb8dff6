"""What was written for the first release keeps working.

`programs/` holds the Python of its manual, a file for each page or example, and `studies/` its study files.
`names.json` has its public names, with the arguments and members of those that its manual mentions. Edit none.
"""

import importlib
import json
from pathlib import Path

import pytest

import dcpn
from dcpn import studies
from models.converging import missed_approach
from tests.converging.helpers import STRAIGHT
from tests.manual.following import EXAMPLES, PAGES, python_of, run
from tests.released.surface import arguments, breaks, members

HERE = Path(__file__).parent
IN_THE_MANUAL = {*map(python_of, PAGES), *(path.read_text(encoding="utf-8") for path in EXAMPLES)}
# The manual's own tests run those that it still has letter for letter.
PROGRAMS = [
    path
    for path in sorted(HERE.glob("programs/*.py"))
    if path.read_text(encoding="utf-8") not in IN_THE_MANUAL
]


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_a_program_runs(program, tmp_path, monkeypatch):
    estimate = dcpn.estimate

    def with_fewer_runs(*given, **named):
        if "runs" in named and "method" not in named:
            named["runs"] = min(named["runs"], 1000)
        return estimate(*given, **named)

    monkeypatch.setattr(dcpn, "estimate", with_fewer_runs)
    run(program, tmp_path)


def test_every_name_takes_the_arguments_that_it_took():
    broken = []
    for place, old in json.loads((HERE / "names.json").read_text()).items():
        module, _, path = place.partition(":")
        name, _, member = path.partition(".")
        found = getattr(importlib.import_module(module), name, None)
        if found is None or (member and member not in members(found)):
            broken.append(f"{place} is gone")
        elif old is not None:
            new = arguments(getattr(found, member) if member else found)
            broken += [f"{place}: {why}" for why in breaks(old.split(), new)]
    assert broken == []


def test_the_missed_approach_keeps_its_names():
    net = missed_approach()
    for kind, names in json.loads((HERE / "missed-approach.json").read_text()).items():
        assert sorted(set(names) - set(getattr(net, kind))) == [], kind


@pytest.mark.parametrize(
    ("file", "table", "column", "released"),
    [
        ("schiphol-published.toml", "scenarios", "model_risk", 1.2950587096216e-07),
        ("eursam/study.toml", "risk", "lateral", 1.0452290440122892e-09),
        ("b576/study.toml", "risk", "lateral", 3.0864996506397997e-16),
        ("parallel-approaches.toml", "risk", "per_approach", 3.599441929965147e-09),
    ],
)
def test_a_computed_study_gives_what_it_gave(file, table, column, released):
    first = studies.assess(HERE / "studies" / file).tables[table].rows[0]
    assert first[column] == pytest.approx(released, rel=1e-6, abs=0)


def test_a_study_of_a_traffic_sample_gives_what_it_gave():
    first = studies.assess(HERE / "studies" / "synthetic-corridor" / "study.toml").tables["risk"].rows[0]
    assert first["lateral"] == pytest.approx(2.2238e-10, rel=1e-4, abs=0)  # it rests on a numerical fit


FEW_ENCOUNTERS = {"cases": [], "roll_rates": [], "sampling.encounters": 2000}


@pytest.mark.parametrize(
    ("file", "less", "table", "column"),
    [
        ("schiphol.toml", STRAIGHT, "conditional_risk", "value"),
        ("blunder.toml", FEW_ENCOUNTERS, "risk", "per_approach"),
        ("turn-onto-final.toml", FEW_ENCOUNTERS, "risk", "per_approach"),
    ],
)
def test_a_sampled_study_opens_whole_and_its_first_case_runs(file, less, table, column):
    assert studies.load(HERE / "studies" / file).warnings == []
    first = studies.assess(HERE / "studies" / file, less, precision=0.3).tables[table].rows[0]
    assert 0 < first["stderr"] < first[column] < 0.01
