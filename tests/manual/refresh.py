"""`python -m tests.manual.refresh PAGE...` follows pages, slow steps too, and puts in today's outputs and pictures."""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.manual import notebook
from tests.manual.following import follow, pictures_of
from tests.manual.outputs import agrees, updated


def refresh(page, slow):
    with tempfile.TemporaryDirectory() as folder:
        outputs = follow(page, folder, slow=slow)
        for picture in pictures_of(page):
            for made in sorted(Path(folder).rglob(picture.name))[:1]:
                picture.parent.mkdir(exist_ok=True)
                shutil.copyfile(made, picture)
    text = page.read_text(encoding="utf-8")
    for output in reversed(outputs):
        if not agrees(output.shown or "", output.printed, output.within):
            print(
                f"{page.name}: this has changed, so read the text around it:\n{output.step}\n{output.printed}"
            )
        if output.shown is not None:
            end = output.start + len(output.shown)
            text = text[: output.start] + updated(output.shown, output.printed) + text[end:]
        elif output.printed:
            block = f"\n\n```output\n{updated('', output.printed)}```"
            text = text[: output.start] + block + text[output.start :]
    page.write_text(text, encoding="utf-8")
    if page == notebook.PAGE:
        notebook.NOTEBOOK.write_text(notebook.notebook_of(page), encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        if name != "--quick":
            refresh(Path(name).resolve(), slow="--quick" not in sys.argv)
