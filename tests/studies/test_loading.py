from pathlib import Path

import pytest

from dcpn.errors import DcpnWarning, InputError
from dcpn.studies import Site, assess, load, new
from tests.studies.fixtures import edit, snapshot


def origins(study, overrides=None):
    return {row.key: row.origin for row in load(study, overrides).rows}


def test_values_arrive_in_si(copied):
    toy = load(copied.parent, {"fleet.22.span": "100 ft", "fleet[0].span": "1 NM", "label": "22"}).inputs
    assert [aircraft.span for aircraft in toy.fleet] == pytest.approx([1852, 30.48])
    assert toy.flows["north"] == pytest.approx(30 / 3600)
    assert toy.weights == copied.parent / "data" / "weights.txt"
    assert toy.label == "22"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_other_ways_of_saving(copied, encoding, line_end):
    edit(copied, '"Toy"', '"Zürich"')
    clean = load(copied)
    copied.write_bytes(copied.read_text("utf-8").replace("\n", line_end).encode(encoding))
    assert (load(copied).inputs, load(copied).rows) == (clean.inputs, clean.rows)


@pytest.mark.parametrize(("title", "encoding"), [("Zürich, 30°", "cp1252"), ("Аэропорт Пулково", "cp1251")])
def test_a_windows_code_page_is_read_with_a_warning(copied, title, encoding):
    copied.write_bytes(copied.read_text().replace('"Toy"', f'"{title}"').encode(encoding))
    with pytest.warns(DcpnWarning, match="save it as UTF-8"):
        assert load(copied).inputs.title == title


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spread =", "spred =", r"line 17: error.spred: unknown key. Did you mean 'spread'\?$"),
        ('"50 m"', '"50 kt"', r'line 17: error.spread: .*wrong kind of unit.*"300 ft"'),
        ('"50 m"', "50", "line 17: error.spread: 50 has no unit"),
        ('"50 m"', "50 m", "line 17: .*in quotes"),
        ('"50 m"', '"-50 m"', "error.spread: '-50 m' must be above 0"),
        ('spread = "50 m"', "", "line 15: error.spread: missing. Add it, as a length"),
        ("chance = 0.5", "chance = 1.5", "line 8: chance: 1.5 must be at most 1. Give a probability"),
        ("chance = 0.5", "chance = nan", "chance: .*not finite"),
        ("chance = 0.5", "chance = true", "chance: True is not a number"),
        ("chance = 0.5", "chance = 0,5", "line 8: .*decimal point"),
        ("lanes = 2", "lanes = 2\nlanes = 3", "line 19: .*given twice"),
        ("lanes = 2", "lanes = 2.5", "whole number"),
        ('"120 kt"', '"120 knts"', "line 27: fleet.22.speed: Unknown unit 'knts'. Did you mean 'k"),
        ("weights.txt", "weight.txt", "line 10: weights: There is no file.*Did you mean 'weights.txt'"),
        ("format = 1", "format = 2", "upgrade dcpn"),
        ("format = 1", "", "format: missing"),
        ('kind = "toy"', 'kind = "tyo"', "kind: .*Did you mean 'toy'"),
        ("assumed: a guess", "guessed", "error.origins: cannot read 'guessed'"),
        ("published: its annex", "published", "published: the source"),
        ("lanes = 2", "lanes = " + "[" * 5000, "too deeply"),
        ("lanes = 2", "#" * 2_000_001, "2 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_errors_name_the_file_the_key_and_the_fix(copied, old, new, message):
    edit(copied, old, new)
    with pytest.raises(InputError, match=message) as error:
        load(copied)
    assert str(error.value).startswith(str(Path("mine/study.toml")))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"gapp": "1 m"}, "toy, --set: gapp: unknown key. Did you mean 'gap'"),
        ({"spread": "1 m"}, "Did you mean 'error.spread'"),
        ({"eror.spread": "1 m"}, "--set: eror: unknown key. Did you mean 'error'"),
        ({"gap": 5}, "no unit"),
        ({"gap.x": 5}, "single value"),
        ({"fleet.B74.span": "1 m"}, "Did you mean 'B744'"),
        ({"origins.gap": "published: me"}, "not an input"),
        ({"chance": float("nan")}, "not a finite number"),
    ],
)
def test_bad_overrides(overrides, message):
    with pytest.raises(InputError, match=message):
        load("toy", overrides)


def test_a_misspelt_free_name_is_pointed_out():
    assert "adds 'nort' to flows" in load("toy", {"flows.nort": "1 /h"}).warnings[0]


def test_a_copy_with_other_values():
    toy = load("toy").inputs
    other = toy.with_values({"fleet.22.span": "100 ft", "error": {"lanes": 3}})
    assert other == load("toy", {"fleet.22.span": "100 ft", "error.lanes": 3}).inputs != toy
    with pytest.raises(InputError, match=r"^gap: 5.0 has no unit"):
        toy.with_values({"gap": 5.0})


def test_the_most_specific_mark_counts(copied):
    assert (
        origins("toy")
        == origins(copied)
        == {
            "gap": "published",
            "chance": "calibrated",
            "weights": "published",
            "error.spread": "assumed",
            "error.lanes": "assumed",
            "fleet.B744.speed": "published",
            "fleet.B744.span": "assumed",
            "fleet.22.speed": "published",
            "fleet.22.span": "assumed",
            "flows.north": "assumed",
            "runs": "default",
            "pause": "default",
        }
    )


def test_a_changed_value_loses_its_mark(copied):
    edit(copied, '"140 kt"', '"141 kt"')
    edit(copied, '"100 m"', '"0.1 km"')
    edit(copied, 'name = "22"', 'name = "A320"')
    edit(copied.parent / "data/weights.txt", "0.25", "0.5")
    found = origins(copied, {"chance": 0.4})
    lapsed = ["chance", "fleet.A320.span", "fleet.A320.speed", "fleet.B744.speed", "weights"]
    assert sorted(key for key in found if found[key] == "user") == lapsed
    assert found["gap"] == "published"
    assert [
        row["key"] for row in assess(copied, {"chance": 0.4}, task="changed").tables["keys"].rows
    ] == lapsed


def test_a_file_set_at_the_shell_is_the_users_even_under_the_same_name():
    Path("data").mkdir()
    Path("data/weights.txt").write_text("2")
    study = load("toy", {"weights": "data/weights.txt"})
    assert study.inputs.weights.read_text() == "2"
    assert origins(study)["weights"] == "user"


def test_a_users_own_source_stands_until_the_value_is_set(copied):
    edit(copied, '"100 m"', '"120 m"')
    edit(copied, "Table 1 of the toy paper", "our survey")
    assert origins(copied)["gap"] == "published"
    assert origins(copied, {"gap": "130 m"})["gap"] == "user"


def test_a_mark_for_no_value_is_pointed_out(copied):
    edit(copied, "origins.gap", "origins.gapp")
    assert "Did you mean 'gap'" in load(copied).warnings[0]


def test_new_carries_values_over_until_they_are_replaced():
    (study, data), _ = new("mine", "toy")
    assert data == Path("mine/data/weights.txt")
    assert "carried over: published: Table 1" in study.read_text()
    assert set(origins(study).values()) == {"carried over", "default"}
    assert assess(study).headlines == assess("toy").headlines
    assert "10 of 12 inputs are carried over from toy" in assess(study).warnings[0]
    edit(study, '"50 m"', '"60 m"')
    edit(study, "carried over: published: its annex", "published: our annex")
    found = origins(study)
    assert [found[key] for key in ("error.spread", "error.lanes", "weights")] == [
        "user",
        "carried over",
        "published",
    ]


def test_what_new_fills_in_for_a_site_lapses_too():
    Path("runways.txt").write_text("250 m")
    (study, _), warnings = new("mine", "toy", Site(Path("runways.txt"), "KDFW", ("13R", "18R")))
    found = origins(study)
    assert [found[key] for key in ("gap", "flows.13R", "fleet.22.span")] == [
        "published",
        "carried over",
        "user",
    ]
    assert warnings == ["Look again."]
    edit(study, '"250 m"', '"251 m"')
    edit(study, '"30 /h"', '"31 /h"')
    assert origins(study)["gap"] == origins(study)["flows.13R"] == "user"


@pytest.mark.parametrize("name", ["study.toml", "data/weights.txt", "data"])
def test_new_replaces_nothing(name):
    Path("mine", name).parent.mkdir(parents=True)
    Path("mine", name).write_text("precious")
    before = snapshot(Path())
    with pytest.raises(InputError):
        new("mine", "toy")
    assert snapshot(Path()) == before


def test_a_folder_named_like_a_shipped_study():
    new("toy", "toy")
    with pytest.warns(DcpnWarning, match="give toy/study.toml"):
        assert load("toy").source.name == "toy"
    assert load("./toy").source.name is load("toy/").source.name is None
