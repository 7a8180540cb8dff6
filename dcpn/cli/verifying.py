"""The command `verify`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from dcpn.cli import options
from dcpn.cli.studies import running
from dcpn.errors import InputError

if TYPE_CHECKING:
    from dcpn.studies import Verification

MOST_DIFFERENCES = 20


def verify(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")],
    study: Annotated[
        Path | None, Option(metavar="FILE", help="Where the study file is now, if it has moved.")
    ] = None,
    workers: options.Workers = None,
    json: options.Json = False,
    scheduler: options.Scheduler = None,
    no_python: options.NoPython = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Run such a file without asking at a terminal.")] = False,
) -> None:
    """Recompute stored results, and say what differs."""
    from dcpn.cli import terminal
    from dcpn.studies.study import forbid_python
    from dcpn.studies.verification import Audit

    audit = Audit(folder, study)
    if no_python:
        forbid_python(audit.python_files, "--no-python")
    if audit.python_files and not yes:
        _ask(audit.python_files)
    with running(None, workers, scheduler=scheduler) as machines:
        found = audit.run(**machines)
    if json:
        terminal.print_json({"format": 1, "reproduces": found.reproduces, **vars(found)})
    else:
        for line in _lines(folder, found):
            terminal.print_line(line)
    if not found.reproduces:
        raise Exit(1)


def _ask(files: Sequence[Path]) -> None:
    """Ask only where someone can see the question: a script that captures the output must not hang."""
    from dcpn.cli.terminal import printable

    screen = next((stream for stream in (sys.stderr, sys.stdout) if stream.isatty()), None)
    if screen is None or sys.stdin is None or not sys.stdin.isatty():
        return
    names = printable(" and ".join(map(str, files)))
    question = f"To verify these results, dcpn must run the Python file {names}, with all of your rights."
    print(f"{question}\nRun it? [y/N] ", end="", file=screen, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was run, so the results are not verified. Read the file, and ask again.")


def _lines(folder: Path, found: "Verification") -> list[str]:
    if not found.reproduces:
        cause = ": a correction to dcpn has changed some of them" if found.corrections else ""
        opening = f"The results in {folder} do not reproduce{cause}."
    elif found.within_errors or found.not_compared:
        agreeing = found.values - found.within_errors - found.not_compared
        counts = [f"{agreeing} agree to rounding"]
        counts += [f"{found.within_errors} agree within their errors"] * bool(found.within_errors)
        counts += [f"{found.not_compared} could not be compared"] * bool(found.not_compared)
        opening = f"The results in {folder} reproduce. Of {found.values} values, {', '.join(counts)}."
    else:
        opening = f"The results in {folder} reproduce: all {found.values} values agree."
    shown = found.differences[:MOST_DIFFERENCES]
    if len(found.differences) > len(shown):
        shown.append(f"... and {len(found.differences) - len(shown)} more, which --json lists.")
    return [
        opening,
        *filter(None, [found.method]),
        *found.corrections,
        *(f"- {line}" for line in shown),
        *(f"Note: {note}" for note in found.notes),
    ]
