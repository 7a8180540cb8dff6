"""Following a page of the manual as its reader would. `docs/contributing.md` describes its kinds of block."""

import contextlib
import io
import os
import re
import runpy
import shlex
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from dcpn import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "docs" / "examples").glob("*.py"))

BLOCK = re.compile(
    r'^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<kind>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<text>.*?)^```',
    re.M | re.S,
)
_PROGRESS = re.compile(r"^.*: \d+ of \d+\n", re.M)  # how much of it there is depends on the clock
_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.M)


@dataclass(frozen=True)
class Output:
    """What a step printed, and what the page shows from `start` on: None if it has no block for that."""

    step: str
    printed: str
    shown: str | None
    start: int
    within: float


def python_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S))


def pictures_of(page):
    return [
        page.parent / link for link in re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    ]


def _printed_by(action, *arguments, **options):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        action(*arguments, **options)
    return printed.getvalue()


def run(script, folder="."):
    """Return what a script prints. It runs in this process, which saves it the seconds of its imports."""
    with contextlib.chdir(folder):
        return _printed_by(runpy.run_path, str(script), run_name="__main__")


def _command(line):
    program, *arguments = shlex.split(line)
    if program == "python":
        return run(arguments[0] if Path(arguments[0]).exists() else ROOT / arguments[0])
    assert program == "dcpn", line
    printed = io.StringIO()
    screen = mock.patch.dict(os.environ, COLUMNS="100")
    with screen, contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = cli.run(arguments)
    assert status == 0, f"{line}\n{printed.getvalue()}"
    return _PROGRESS.sub("", printed.getvalue())


def _edit(path, difference):
    lines = difference.splitlines(keepends=True)
    old, new = ("".join(line[1:] or "\n" for line in lines if line[0] != sign) for sign in "+-")
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1, f"{path} must hold this once:\n{old}"
    path.write_text(text.replace(old, new), encoding="utf-8")


def follow(page, folder, *, slow=False):
    """Do what the page says in a folder, and return each output."""
    text, names, outputs = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, []
    blocks = list(BLOCK.finditer(text))
    with contextlib.chdir(folder):
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            kind, file, body = block.group("kind", "file", "text")
            shows = following if kind == "python" and following and following["kind"] == "output" else None
            note = (block["note"] or "") + ((shows["note"] or "") if shows else "")
            within = float(found[1]) / 100 if (found := re.search(r"within (\d+)%", note)) else 0.01
            if "slow" in note and not slow:
                continue
            if kind == "diff" and file:
                _edit(Path(file), body)
            elif file:
                Path(file).write_text(body, encoding="utf-8")
            elif kind == "python":
                lines_before = "\n" * text.count("\n", 0, block.start("text"))
                printed = _printed_by(exec, compile(lines_before + body, str(page), "exec"), names)
                shown, start = (shows["text"], shows.start("text")) if shows else (None, block.end())
                outputs.append(Output(body, printed, shown, start, within))
            elif kind == "console":
                for step in _COMMAND.finditer(body):
                    start = block.start("text") + step.start(2)
                    outputs.append(Output(step[1], _command(step[1]), step[2], start, within))
    return outputs
