import pytest

from dcpn.studies import load, new, registry, sweep

FAILURES = []
NAMES = [name for kind in registry.kinds(FAILURES) for name in kind.shipped]


def test_every_kind_loads():
    assert not FAILURES
    fixed = {
        "schiphol",
        "schiphol-published",
        "parallel-approaches",
        "blunder",
        "turn-onto-final",
        "eursam",
        "b576",
    }
    assert fixed <= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_every_input_has_an_origin(name):
    study = load(name)
    assert [row.key for row in study.rows if row.origin == "user" or row.changed] == []
    assert study.warnings == []


@pytest.mark.parametrize("name", NAMES)
def test_a_new_study_has_the_same_inputs_carried_over(name):
    new("mine", name)
    original, copy = load(name), load("mine")
    assert [(row.key, row.value) for row in copy.rows] == [(row.key, row.value) for row in original.rows]
    assert copy.hashes == original.hashes
    assert {row.origin for row in copy.rows} <= {"carried over", "default"}


@pytest.mark.parametrize(
    ("name", "key", "values", "basis", "limit"),
    [
        ("parallel-approaches", "runway_spacing", ["900 m", "1200 m"], "calibrated", "at a passage"),
        ("turn-onto-final", "vertical_separation", ["500 ft", "600 ft"], "height errors", "wake vortices"),
    ],
)
def test_a_sweep_keeps_the_caveats_of_its_study(name, key, values, basis, limit):
    swept = sweep(name, key, values)
    assert basis in " ".join(swept.rests_on)
    assert limit in " ".join(swept.limits)
