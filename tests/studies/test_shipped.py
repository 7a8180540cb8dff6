import pytest

from dcpn.studies import load, new, registry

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
