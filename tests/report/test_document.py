import html
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest

import dcpn
from dcpn.report import save_figure, write_report
from dcpn.report.figures import render_figure
from dcpn.report.replays import thinned
from dcpn.report.tables import cell_html, grids
from dcpn.studies.assessment import Assessment, Column, Figure, Section, Table
from tests.drawing.nets import AWKWARD
from tests.report.assessments import assessment, draw_risks


def texts(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def report_of(folder, *items):
    write_report(Assessment("Title", ["Fine."], [], [Section("Results", items)]), folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_report_opens_with_the_verdict_and_holds_every_part(tmp_path):
    paths = write_report(assessment(), tmp_path)
    names = ["report.html", "figures/risk.svg", "figures/risk.pdf"]
    assert paths == [tmp_path / name for name in names] and all(path.stat().st_size for path in paths)
    page = paths[0].read_text(encoding="utf-8")
    order = ["The risk is acceptable.", "1.23×10<sup>−9</sup>", "<svg", "Synthetic inputs.", "Look twice."]
    order += ["Nothing is real.", "2 assumed, 1 published", "<b>140 kt", "A source that", "f" * 64]
    places = [page.index(part) for part in order]
    assert places == sorted(places)
    assert page.count('class="origin published"') == 1
    assert page.count("<script") == 1
    assert all(name in html.unescape(page) for name in AWKWARD)


def test_the_same_assessment_gives_the_same_files_whatever_the_users_style(tmp_path):
    first = write_report(assessment(), tmp_path / "first")
    with mpl.rc_context({"font.size": 30, "axes.facecolor": "black"}):
        second = write_report(assessment(), tmp_path / "second")
        assert mpl.rcParams["font.size"] == 30
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]


def test_text_in_a_figure_stays_text_and_log_axes_keep_their_powers():
    shown = texts(render_figure(Figure("f", "", draw_risks), ["svg"])["svg"])
    assert {*AWKWARD[:8], "Cost ($ or $ per h)", "10⁻⁹", "10⁻⁷"} <= set(shown)


def test_letters_that_no_font_has_are_kept_in_svg_and_warned_of_for_pdf(tmp_path):
    figure = Figure("f", "", lambda canvas: canvas.subplots().set_xlabel("a\U00012000"))
    assert "a\U00012000" in texts(save_figure(figure, tmp_path / "f.svg").read_bytes())
    with pytest.warns(dcpn.DcpnWarning, match="no font"):
        save_figure(figure, tmp_path / "f.pdf")


def test_a_crowded_figure_stays_small():
    cloud = np.random.default_rng(1).normal(size=(2, 30_000))
    figure = Figure("f", "", lambda canvas: canvas.subplots().scatter(*cloud, s=2))
    assert len(render_figure(figure, ["svg"])["svg"]) < 300_000


def test_figure_names_neither_leave_the_folder_nor_collide(tmp_path):
    figures = [Figure(name, "", lambda canvas: None) for name in ("../../up", "up", "UP")]
    report_of(tmp_path / "out", *figures)
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.svg")}
    assert written == {f"out/figures/{stem}.svg" for stem in ("up", "up-2", "UP-3")}


def test_a_figure_that_fails_leaves_no_files(tmp_path):
    with pytest.raises(ZeroDivisionError):
        report_of(tmp_path, Figure("good", "", draw_risks), Figure("bad", "", lambda canvas: 1 / 0))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("value", "specification", "shown"),
    [
        (2016, ".3g", "2016"),
        (1234.5, ".3g", "1230"),
        (np.float64(9.996e-10), ".2e", "1.00×10^−9"),
        (0.0, ".2e", "0"),
        (0.031, ".1%", "3.1%"),
        (2.5, "d", "2.5"),
        (np.True_, ".3g", "yes"),
        (None, ".3g", "–"),
        (float("nan"), ".3g", "undefined"),
        ("< 1e-9", ".2e", "< 1e-9"),
    ],
)
def test_cells(value, specification, shown):
    markup = str(cell_html(value, Column("key", "", format=specification)))
    assert html.unescape(re.sub("<[^>]*>", "", markup.replace("<sup>", "^"))) == shown


def test_a_wide_table_is_split_and_each_part_keeps_the_key():
    columns = [Column("name", "Name"), *(Column(str(k), f"c{k}", format=".2e") for k in range(30))]
    rows = [{"name": name, **{str(k): 1e-9 * k for k in range(30)}} for name in "ab"]
    parts = grids(Table("wide", "", columns, rows))
    assert len(parts) > 1 and all(part.header[0] == "Name" for part in parts)
    assert [heading for part in parts for heading in part.header[1:]] == [f"c{k}" for k in range(30)]


def test_a_long_table_says_that_it_is_cut_and_an_empty_one_that_it_is_empty(tmp_path):
    columns = [Column("n", "n")]
    long, empty = Table("a", "", columns, [{"n": n} for n in range(1000)]), Table("b", "", columns, [])
    page = report_of(tmp_path, long, empty)
    assert "first 150 of 1000 rows" in page and "There are no rows" in page


def test_thinning_a_curve_keeps_its_spikes():
    values = np.zeros(100_000)
    values[[12_345, 54_321]] = 9, -4
    times, kept = thinned(np.arange(100_000.0), values, 100)
    assert len(times) <= 102 and {(12_345, 9), (54_321, -4), (99_999, 0)} <= set(
        zip(times, kept, strict=True)
    )
