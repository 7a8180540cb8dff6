"""Progress on standard error: bars on a terminal, and a few plain lines in a log."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

from dcpn.cli.terminal import console, printable, tell

SECONDS_BETWEEN_LINES = 10.0


@contextlib.contextmanager
def showing_progress(activity: str = "Working") -> Iterator[Callable[[str, int, int], None]]:
    """Give a function for a Pool's `progress`. On a terminal, `activity` shows all the while."""
    screen = console(stderr=True)
    if not screen.is_terminal or screen.is_dumb_terminal:
        yield _Lines()
        return
    columns = (
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=screen, transient=True, refresh_per_second=4) as bars:
        bars.add_task(activity, total=None, count="")
        tasks: dict[str, TaskID] = {}

        def advance(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(printable(label or "Batches")[:44], count="")
            bars.update(tasks[label], completed=done, total=total, count=f"{done}/{total}")
            if done >= total:
                bars.remove_task(tasks.pop(label))

        yield advance


class _Lines:
    """Batches get a line now and then. Work that reports its start, as a sweep does, gets every line."""

    def __init__(self) -> None:
        self.outer: set[str] = set()
        self.last = -SECONDS_BETWEEN_LINES

    def __call__(self, label: str, done: int, total: int) -> None:
        if done == 0:
            self.outer.add(label)
        if label in self.outer or time.monotonic() - self.last >= SECONDS_BETWEEN_LINES:
            self.last = time.monotonic()
            tell(f"{label or 'Batches'}: {done} of {total}")
