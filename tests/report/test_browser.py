"""The pages in headless Chromium: the system's own, so that no browser is downloaded."""

import dataclasses
import re
import shutil

import pytest
import simpy

import dcpn
from dcpn.report import replay, write_report
from dcpn.report.notebook import trace_html
from dcpn.studies.assessment import Column, Table
from tests.drawing.nets import AWKWARD, named, thermostat, two_agents
from tests.report.assessments import assessment, encounter, with_nets

A4_TEXT_WIDTH = 665  # CSS pixels


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file offline. Afterwards, check that the page asked for nothing else and raised no complaint."""
    context = browser.new_context(offline=True)
    page, opened, requests, complaints = context.new_page(), [], [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))

    def open_file(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert [url for url in requests if not url.startswith("data:")] == opened
    assert not complaints


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return write_report(with_nets(), tmp_path_factory.mktemp("report"))[0]


def slide(page, time):
    page.locator("input[type=range]").fill(f"{time:g}")


def marking(page):
    """Count the tokens that are drawn in each place."""
    return page.evaluate("""() => Object.fromEntries(
        Array.from(document.querySelectorAll(".replay g.place"), (place) => {
            const row = place.lastElementChild;
            const count = row.querySelector("text") ? Number(row.textContent) : row.childElementCount;
            return [place.querySelector("title").textContent, count];
        }))""")


def test_the_slider_moves_tokens_and_aircraft(visit, report):
    page = visit(report)
    assert marking(page) == {"level": 1, "climbing": 0}
    for time, level, climbing in ((7, 2, 0), (12, 1, 1), (30, 0, 2), (9, 2, 0)):
        slide(page, time)
        assert marking(page) == {"level": level, "climbing": climbing}
    slide(page, 10)
    assert page.inner_text(".distance") == "1414 m apart horizontally, 0 m vertically"
    slide(page, 20)
    assert page.inner_text(".distance") == "0 m apart horizontally, 25 m vertically"
    assert len({dot.get_attribute("transform") for dot in page.locator(".aircraft").all()}) == 1


def test_play_pause_and_steps(visit, report):
    page = visit(report)
    page.click(".closest")
    assert float(page.input_value("input")) == pytest.approx(20, abs=0.01)
    slide(page, 0)
    page.click(".next")
    assert page.input_value("input") == "10" and marking(page)["climbing"] == 1
    page.click(".previous")
    slide(page, 9.9)
    page.click(".play")
    page.wait_for_function("document.querySelector('input').value > 10.1")
    page.click(".play")
    stopped = page.input_value("input")
    page.wait_for_timeout(150)
    assert page.input_value("input") == stopped and marking(page)["climbing"] >= 1


def test_names_are_shown_as_typed(visit, report):
    shown = visit(report).inner_text("main")
    assert all(name in shown for name in AWKWARD)
    assert f"{AWKWARD[1]}: not yet started" in shown


@pytest.mark.parametrize(
    "net", [thermostat(), two_agents(), named(AWKWARD)], ids=["noisy", "plain", "awkward"]
)
def test_a_replay_of_any_trace_shows_its_markings(visit, tmp_path, net):
    trace = dcpn.simulate(net, until=20, step=0.05, seed=3)
    page = visit(replay(trace).save(tmp_path / "run.html"))
    seen = []
    for time in (0.25, 19.5, 4.75, 11.25, 6.5, 20, 1.5):
        slide(page, time)
        assert marking(page) == trace.marking(time)
        seen.append(marking(page))
    assert any(other != seen[0] for other in seen)
    page.locator(".plots select").first.select_option(index=1)
    assert page.locator(".plots polyline").count()


def test_a_run_in_a_users_environment_keeps_its_clock_and_the_tokens_put_in(visit, tmp_path):
    net = dcpn.Net("shop")
    queue = net.place("queue")
    net.delay("served", inputs=[queue], duration=2)
    env = simpy.Environment(initial_time=100)
    shop = dcpn.Process(env, net)
    env.run(101)
    shop.put(queue)
    env.run(105)
    page = visit(replay(shop.trace).save(tmp_path / "shop.html"))
    for time, waiting in ((100.5, 0), (102, 1), (104, 0)):
        slide(page, time)
        assert marking(page) == {"queue": waiting}


def test_tracks_of_one_run_show_its_tokens_once(visit, tmp_path):
    item = encounter()
    twice = dataclasses.replace(item, tracks=[item.tracks[0]] * 2)
    page = visit(write_report(assessment(twice), tmp_path)[0])
    assert marking(page) == {"level": 1, "climbing": 0} and page.locator(".aircraft").count() == 2


def test_a_replay_runs_inside_a_notebooks_frame(visit, tmp_path):
    cell = tmp_path / "cell.html"
    shown = trace_html(dcpn.simulate(two_agents(), until=20, seed=1))
    cell.write_text(f'<meta charset="utf-8">{shown}', encoding="utf-8")
    assert "tokens in" in visit(cell).frame_locator("iframe").locator(".marking").inner_text()


def test_appendices_are_folded_until_a_link_or_the_printer_opens_them(visit, report):
    page = visit(report)
    inputs, provenance = page.locator("table.inputs"), page.locator("table.provenance")
    assert not inputs.is_visible()
    page.click("nav >> text=Inputs")
    assert inputs.is_visible() and not provenance.is_visible()
    assert page.locator("nav").bounding_box()["y"] == 0 < page.evaluate("scrollY")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert provenance.is_visible()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert inputs.is_visible() and not provenance.is_visible()


def test_it_prints_to_a4_with_nothing_past_the_margin(visit, tmp_path, report):
    columns = [Column(str(k), f"Expected risk {k}", "per approach", ".2e") for k in range(25)]
    wide = Table("wide", "", columns, [{str(k): -1.5e-10 * row for k in range(25)} for row in (1, 2)])
    for path in (report, write_report(assessment(wide), tmp_path)[0]):
        page = visit(path)
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert sizes and all(abs(int(across) - 595) <= 1 and abs(int(down) - 842) <= 1 for across, down in sizes)


def test_every_name_lies_inside_its_node(visit, tmp_path):
    path = tmp_path / "net.html"
    names = [
        "WWWWWWWW MMMM",
        "a_very_long_name_with_no_spaces_at_all",
        "Zürich été",
        "i",
        "several short words in a row",
    ]
    path.write_text(f'<meta charset="utf-8">{dcpn.draw(named(names)).svg}', encoding="utf-8")
    page = visit(path)
    outside = page.evaluate("""() => [...document.querySelectorAll("g.node text")].filter((text) => {
        const outline = text.parentNode.querySelector("ellipse, polygon"), box = text.getBBox();
        const y = box.y + box.height / 2;
        return ![box.x, box.x + box.width].every((x) => outline.isPointInFill(new DOMPoint(x, y)));
    }).map((text) => text.textContent)""")
    assert outside == []
