"""Run batches on a Dask distributed cluster."""

from __future__ import annotations

import functools
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

from dcpn.batch import Summary, run_as_batch
from dcpn.errors import DcpnError, InputError
from dcpn.packing import Packer, unpack, unpack_once

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # to wait while the cluster has no worker at all


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the dcpn checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start one with `dask scheduler`, and give "
            "its address, such as tcp://127.0.0.1:8786."
        ) from None


def _work(expected: str, function: bytes, task: bytes, programs: dict[str, bytes]) -> Summary:
    if version("dcpn") != expected:
        raise InputError(
            f"A worker has dcpn {version('dcpn')}, not {expected}. Install one version everywhere."
        )
    return run_as_batch(unpack_once(function, programs), unpack(task, programs))


def _result(client: Any, future: Any) -> Summary:
    from distributed import KilledWorker

    idle = 0
    while True:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            idle = 0 if client.nthreads() else idle + 2
            if idle >= WORKER_SECONDS:
                raise DcpnError(
                    "The Dask cluster has no workers. Start some with `dask worker ADDRESS`."
                ) from None
        except (KilledWorker, CancelledError, ConnectionError) as error:
            raise DcpnError(f"The Dask cluster lost a batch ({error}). Check it, and run again.") from None


def in_order(client: Any, function: Callable[[Any], Summary], tasks: Sequence[Any]) -> Generator[Summary]:
    """Yield the summaries in the order of the tasks. Dask reruns the batches of a worker that dies."""
    name, own, packer = uuid.uuid4().hex, version("dcpn"), Packer()

    @functools.cache
    def sent(digest: str) -> Any:
        """As a task of its own, a program travels once, and can be made again if its worker dies."""
        return client.submit(bytes, packer.programs[digest], key=f"net-{name}-{digest}")

    packed, common = packer.pack(function)
    shared = client.submit(bytes, packed, key=f"function-{name}")
    running: deque[Any] = deque()
    window = 0
    try:
        for number, task in enumerate(tasks):
            if number % 64 == 0:  # workers may join at any time
                window = 4 * max(2, sum(client.nthreads().values()))
            packed, digests = packer.pack(task)
            programs = {digest: sent(digest) for digest in common | digests}
            running.append(client.submit(_work, own, shared, packed, programs, key=f"batch-{name}-{number}"))
            if len(running) >= window:
                yield _result(client, running.popleft())
        while running:
            yield _result(client, running.popleft())
    finally:
        running.clear()  # Dask cancels the futures that nobody holds
        sent.cache_clear()
