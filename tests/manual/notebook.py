"""A page of the manual as a Jupyter notebook, with the outputs that the page shows."""

import json

from tests.manual.following import BLOCK, ROOT

PAGE = ROOT / "docs" / "tutorials" / "write-a-net.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")


def notebook_of(page):
    text, cells, end, count = page.read_text(encoding="utf-8"), [], 0, 0

    def add(kind, source, **more):
        if lines := source.strip().splitlines(keepends=True):
            cells.append(
                {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}, "source": lines, **more}
            )

    for block in BLOCK.finditer(text):
        if block["kind"] == "python":
            count += 1
            add("markdown", text[end : block.start()])
            add("code", block["text"], execution_count=count, outputs=[])
        elif block["kind"] == "output":
            lines = block["text"].splitlines(keepends=True)
            cells[-1]["outputs"].append({"name": "stdout", "output_type": "stream", "text": lines})
        else:
            continue
        end = block.end()
    add("markdown", text[end:])
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    document = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"
