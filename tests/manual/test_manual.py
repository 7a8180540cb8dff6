"""Every example in the manual runs, and prints what the manual shows. Building the site checks its links."""

import re

import pytest

from tests.manual import notebook
from tests.manual.following import BLOCK, EXAMPLES, PAGES, ROOT, follow
from tests.manual.outputs import agrees, updated

WITH_STEPS = [
    page for page in PAGES if re.search("^```(python|console)", page.read_text(encoding="utf-8"), re.M)
]


@pytest.mark.parametrize("page", WITH_STEPS, ids=lambda page: page.name)
def test_a_page_shows_what_it_prints(page, tmp_path):
    for output in follow(page, tmp_path):
        assert agrees(output.shown or "", output.printed, output.within), (
            f"{output.step}\nprints\n{output.printed}"
        )


def test_every_example_is_a_step_of_some_page():
    blocks = [block for page in PAGES for block in BLOCK.finditer(page.read_text(encoding="utf-8"))]
    steps = "".join(
        block["text"] for block in blocks if block["kind"] == "console" and "slow" not in str(block["note"])
    )
    assert [path.name for path in EXAMPLES if f"$ python docs/examples/{path.name}\n" not in steps] == []


def test_the_notebook_is_the_tutorial():
    assert notebook.NOTEBOOK.read_text(encoding="utf-8") == notebook.notebook_of(notebook.PAGE)


def test_the_readmes_links_lead_somewhere():
    links = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("p: 0.50 ± 0.01 (95%: 0.48 to 0.52)", "p: 0.54 ± 0.01 (95%: 0.52 to 0.56)", True),
        ("p: 0.50 ± 0.01", "p: 0.57 ± 0.01", False),
        ("p: 0.50 ± 0.01", "p: 0.50 ± 0.03", False),
        ("p: 0.50 ± 0.01", "p: 0.50", False),
        ("50 ± 9 and 3.0", "50 ± 9 and 3.5", False),
        ("2.0×10⁻⁹ ± 5%", "2.3e-09 ± 5%", True),
        ("2.0×10⁻⁹", "2.0×10⁻⁸", False),
        ("4 states", "5 states", False),
        ("met", "not met", False),
        ("", "something", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nb\nd\ne", False),
        ("x\n...", "a\nb", False),
    ],
)
def test_outputs_are_compared_within_their_errors(shown, printed, same):
    assert agrees(shown, printed) == same


def test_refreshing_keeps_lines_skipped():
    assert updated("risk 1.0\n...\nend 3\n", "risk 1.5\nmore 2\nend 4\n") == "risk 1.5\n...\nend 4\n"
