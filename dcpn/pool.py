"""Where batches of work run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np

Task = TypeVar("Task")
Summary = dict[str, "np.ndarray"]
Progress = Callable[[str, int, int], None]


class Pool:
    """Runs batches on `workers` threads, and hands back their summaries in order.

    `progress` is called with a label, the number of batches done and their total.
    """

    def __init__(self, workers: int | None = None, *, progress: Progress | None = None) -> None:
        self.workers = workers or os.cpu_count() or 1
        self.progress = progress

    def map(
        self, function: Callable[[Task], Summary], tasks: Sequence[Task], label: str = ""
    ) -> Iterator[Summary]:
        """Yield `function(task)` for each task.

        The function must be importable, or a `functools.partial` of one, and depend on its task alone,
        because it may run on another machine. It returns a small dict of numeric arrays.
        """
        with ThreadPoolExecutor(self.workers) as threads:
            for done, summary in enumerate(threads.map(function, tasks), 1):
                if self.progress:
                    self.progress(label, done, len(tasks))
                yield summary
