"""Run batches on a Dask distributed cluster."""

from __future__ import annotations

import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from importlib.metadata import version
from typing import Any

from dcpn.errors import DcpnError, InputError
from dcpn.pool import Summary, run_as_batch

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # to wait while the cluster has no worker at all
_received: dict[str, Callable[[Any], Summary]] = {}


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


def _work(name: str, pickled: bytes, expected: str, task: Any) -> Summary:
    """Run a batch on a worker, which unpacks the net once for all batches of a stage."""
    import cloudpickle

    if version("dcpn") != expected:
        raise InputError(
            f"A worker has dcpn {version('dcpn')}, not {expected}. Install one version everywhere."
        )
    function = _received.get(name) or cloudpickle.loads(pickled)
    if len(_received) > 8:
        _received.clear()
    _received[name] = function
    return run_as_batch(function, task)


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
    import cloudpickle

    name, own = uuid.uuid4().hex, version("dcpn")
    # As a task of its own, the net travels once, and can be made again if its worker dies.
    pickled = client.submit(bytes, cloudpickle.dumps(function), key=f"net-{name}")
    running: deque[Any] = deque()
    window = 0
    try:
        for number, task in enumerate(tasks):
            if number % 64 == 0:  # workers may join at any time
                window = 4 * max(2, sum(client.nthreads().values()))
            running.append(client.submit(_work, name, pickled, own, task, key=f"batch-{name}-{number}"))
            if len(running) >= window:
                yield _result(client, running.popleft())
        while running:
            yield _result(client, running.popleft())
    finally:
        running.clear()  # Dask cancels the futures that nobody holds
