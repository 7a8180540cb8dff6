"""Study files are edited through tomlkit, so their comments survive."""

import tomllib

import pytest

from dcpn.studies import load, new
from dcpn.studies.editing import Draft, lines
from tests.runways.airports import moved

AWKWARD = '''\
title = \'\'\'It's "ours"\'\'\'  # title = "not this"
note = """
[a]
name = "inside a string"
"""
[ a ]  # spaced
"name"='x'  # stays
origins.name = "assumed"
size = 1  # goes
origins.size = "assumed"
[[list]]
point = { name = "x" }
'''


def comments(text):
    return [line[line.index("# ") :].strip() for line in text.splitlines() if "# " in line]


def test_any_spelling_of_a_key_is_found_and_nothing_else_changes():
    draft = Draft(AWKWARD)
    draft.set("title", 'A "b" \\ c')
    draft.set("a.name", "y")
    draft.remove("a.size")
    draft.remove("a.origins.size")
    draft.insert_after("a", lines({"track": "1 deg"}, ["one\ntitle = 2"]))
    draft.rewrite(lambda key, text: "z" if key == ("list", "point", "name") else text)
    assert tomllib.loads(draft.text) == tomllib.loads(AWKWARD) | {
        "title": 'A "b" \\ c',
        "a": {"name": "y", "track": "1 deg", "origins": {"name": "assumed"}},
        "list": [{"point": {"name": "z"}}],
    }
    assert comments(draft.text) == ['# title = "not this"', "# spaced", "# one title = 2", "# stays"]


@pytest.mark.parametrize("name", ["schiphol-published", "eursam", "synthetic-corridor"])
def test_a_new_study_keeps_every_comment(name):
    (path, *_), _ = new("mine", name)
    assert set(comments(load(name).source.text)) <= set(comments(path.read_text("utf-8")))


@pytest.mark.parametrize(
    ("name", "pair", "lost"),
    [
        ("schiphol", ("35L", "26"), ["# today's 18C", "# The paper's results", "# on runway b, for which"]),
        ("parallel-approaches", ("35L", "35R"), []),
        ("blunder", ("35L", "35R"), []),
        ("turn-onto-final", ("35L", "35R"), []),
    ],
)
def test_a_moved_study_loses_only_the_comments_on_what_it_replaces(tmp_path, name, pair, lost):
    kept = comments(moved(tmp_path, name, "KDEN", *pair)[0].read_text("utf-8"))
    gone = [comment for comment in comments(load(name).source.text) if comment not in kept]
    assert [comment[: len(start)] for comment, start in zip(gone, lost, strict=True)] == lost
