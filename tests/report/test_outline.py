import dataclasses
import re

import pytest

import dcpn
from dcpn.cli.terminal import print_assessment
from dcpn.report import write_report
from dcpn.report.outline import outline
from dcpn.studies import Assessment, Column, Headline, InputsView, NetView, Section, Table
from dcpn.studies.results import stored_tables
from tests.drawing.nets import thermostat


def table(name, rows=1, **options):
    return Table(name, f"Title of {name}", [Column("n", "n")], [{"n": n} for n in range(rows)], **options)


def read(assessment, folder):
    """The report's words, without its styles, its contents bar and its markup."""
    page = write_report(assessment, folder)[0].read_text(encoding="utf-8")
    return re.sub("<[^>]*>", "", page[page.index("<main>") :]).replace("\u00a0", " ")


def once_and_in_order(text, *parts):
    assert [text.count(part) for part in parts] == [1] * len(parts)
    assert sorted(parts, key=text.index) == list(parts)


def test_the_parts_come_in_one_order_however_a_kind_lists_them(tmp_path):
    main = table("main")
    sections = [
        Section(
            "Model", ["About the net.", NetView("net", "Its diagram.", thermostat(), set_by_inputs=True)]
        ),
        Section("Workings", [table("workings")], "appendix"),
        Section("Checks", [table("checks"), table("draws", reported=False)], "confirmation"),
        Section("Band", [table("band")], "uncertainty"),
        Section("Causes", [table("causes")], "why"),
        Section("Risks", [main, table("more")]),
    ]
    rows = [
        {"key": key, "value": value, "origin": origin, "source": ""}
        for key, value, origin in (
            ("flow", "30 /h", "published"),
            ("a.bank", "15 deg", "assumed"),
            ("types.A.span", "34 m", "published"),
            ("types.A.speed", "140 kt", "assumed"),
            ("types.A.speed_lag", "9 s", "assumed"),
        )
    ]
    assessment = Assessment(
        "Title",
        ["The answer."],
        ["A basis."],
        sections,
        limits=["A limit."],
        inputs=Table("inputs", "Inputs", [], rows),
        provenance={"seed": 7654321},
        question="The question?",
        main_table=main,
        would_change=["A lever."],
        differs=["Twice theirs."],
        key_inputs={"flow": "Proportional", "types.*.speed": "Inverse"},
    )
    text = read(assessment, tmp_path)
    once_and_in_order(
        text,
        *("The question?", "The answer.", "Title of main", "A basis.", "A lever.", "Twice theirs."),
        *(f"Title of {name}" for name in ("more", "causes", "band", "checks")),
        *("Title of draws (draws.csv)", "A limit.", "Title of workings", "About the net.", "Its diagram."),
        *("thermostat: transitions", "140 kt", "30 /h", "15 deg", "9 s", "34 m", "7654321"),
    )
    assert {"main", "draws"} <= set(stored_tables(assessment))


def test_a_kind_that_chooses_no_first_page_gets_one_and_loses_nothing(tmp_path):
    sections = [Section("Site", [table("site"), InputsView()]), Section("Risk", [table("risk", 20)])]
    headlines = [Headline("risk", "Chance of a hit", 1e-9, upper_bound=True)]
    assessment = Assessment("Title", ["The answer."], [], sections, headlines=headlines)
    text = read(assessment, tmp_path)
    once_and_in_order(text, "Chance of a hit, at most", "1 Site", "Title of site", "2 Risk", "Title of risk")
    plan = outline(dataclasses.replace(assessment, sections=sections[1:]))
    assert "first 14 of 20 rows" in plan.table.note and plan.chapters[0].sections == sections[1:]


def test_the_terminal_has_the_main_table_and_the_rest_when_asked(capsys):
    main = table("main")
    assessment = Assessment(
        "Title", ["The answer."], [], [Section("", [table("other"), main])], main_table=main
    )
    print_assessment(assessment, everything=False)
    brief = capsys.readouterr().out
    once_and_in_order(brief, "Title of main", "The answer.", "--all")
    assert "Title of other" not in brief
    print_assessment(assessment, everything=True)
    once_and_in_order(capsys.readouterr().out, "Title of other", "Title of main", "The answer.")


def test_a_misspelt_part_is_refused():
    with pytest.raises(dcpn.DcpnError, match="Choose one of results, why"):
        outline(Assessment("", [], [], [Section("Causes", [], "reasons")]))
