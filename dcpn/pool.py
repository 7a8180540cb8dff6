"""Where batches of work run: on threads, or on a Dask cluster, with checkpoints if wanted."""

from __future__ import annotations

import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias

from dcpn.batch import DOUBTS, Summary, Task, in_a_batch, interruption, report_doubt, run_as_batch
from dcpn.errors import InputError

if TYPE_CHECKING:
    from dcpn.checkpoints import Checkpoint

Progress = Callable[[str, int, int], None]
MAX_WORKERS = 4096


class Cluster(Protocol):
    """A Dask `Client`, which cannot be named without Dask."""

    def scheduler_info(self) -> object: ...


Workers: TypeAlias = "int | Pool | Cluster | None"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Runs batches, and hands back their summaries in order, so results do not depend on where they ran.

    `workers` is a number of threads (by default, all cores) or a Dask `Client`; `scheduler` is the address of
    a Dask scheduler. `progress` is called with a label, the number of batches done and their total.
    Summaries are kept in the folder `checkpoint`, from which the same work resumes; `identity` is a text
    that changes whenever the work does.
    """

    def __init__(
        self,
        workers: Any = None,
        *,
        progress: Progress | None = None,
        scheduler: str | None = None,
        checkpoint: str | Path | None = None,
        identity: str = "",
    ) -> None:
        self.progress = progress
        self._client = workers if hasattr(workers, "scheduler_info") else None
        threads = _cores() if workers is None or self._client else workers
        if not hasattr(threads, "__index__") or not 1 <= threads <= MAX_WORKERS:
            raise InputError(
                f"workers is {workers!r}. Give a number from 1 to {MAX_WORKERS}, or a Dask Client."
            )
        self.workers = int(threads)
        self._checkpoint: Checkpoint | None = None
        if checkpoint is not None:
            from dcpn import checkpoints

            self._checkpoint = checkpoints.Checkpoint(Path(checkpoint), identity)
        self._owns_client = scheduler is not None
        if scheduler is not None:
            from dcpn import cluster

            self._client = cluster.connect(scheduler)

    @classmethod
    def of(cls, workers: Any) -> Pool:
        """Return the pool that a `workers=` argument stands for."""
        return workers if isinstance(workers, Pool) else cls(workers)

    @property
    def keeps_checkpoints(self) -> bool:
        return self._checkpoint is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._owns_client and self._client:
            self._client.close()

    def map(
        self, function: Callable[[Task], Summary], tasks: Sequence[Task], label: str = "", identity: str = ""
    ) -> Generator[Summary]:
        """Yield `function(task)` for each task.

        The function must be importable, or a `functools.partial` of one, and depend on its task alone,
        because it may run on another machine. It returns a small dict of numeric arrays. `identity` tells
        this work from other work in a checkpoint.
        """
        if in_a_batch():  # a batch that has batches of its own
            yield from map(function, tasks)
            return
        stage = self._checkpoint.stage(f"{label} {identity}", len(tasks)) if self._checkpoint else None
        kept = stage.kept if stage else 0
        remaining = tasks[kept:] if isinstance(tasks, range) else list(tasks)[kept:]
        fresh = (
            self._on_cluster(function, remaining) if self._client else self._on_threads(function, remaining)
        )
        try:
            for done, summary in enumerate(itertools.chain(stage.read() if stage else (), fresh), 1):
                if stage and done > kept:
                    stage.add(summary)
                for text in summary.pop(DOUBTS, ()):
                    report_doubt(str(text))
                if self.progress:
                    self.progress(label, done, len(tasks))
                yield summary
        finally:
            fresh.close()
            if stage:
                stage.flush()

    def _on_cluster(self, function: Callable[[Any], Summary], tasks: Sequence[Any]) -> Generator[Summary]:
        from dcpn import cluster

        return cluster.in_order(self._client, function, tasks)

    def _on_threads(self, function: Callable[[Any], Summary], tasks: Sequence[Any]) -> Generator[Summary]:
        flag = interruption()
        threads = ThreadPoolExecutor(self.workers)
        running: deque[Future[Summary]] = deque()
        try:
            for task in tasks:
                running.append(threads.submit(run_as_batch, function, task, flag))
                if len(running) >= 4 * self.workers:  # so that memory does not grow with the number of tasks
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            flag[0] = 1
            threads.shutdown(cancel_futures=True)
