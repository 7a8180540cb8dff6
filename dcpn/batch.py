"""The batch that this thread is running: whether it should stop, and the engine's doubts about it."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from dcpn.errors import DcpnWarning

if TYPE_CHECKING:
    import numpy as np

Task = TypeVar("Task")
Summary = dict[str, "np.ndarray"]

_this_thread = threading.local()
DOUBTS = "engine doubts"  # in a summary, so that they come back from a cluster or a checkpoint too


def in_a_batch() -> bool:
    return hasattr(_this_thread, "flag")


def interruption() -> np.ndarray:
    """Return the flag that is raised when the batch on this thread should stop."""
    import numpy as np

    return _this_thread.flag if in_a_batch() else np.zeros(1, np.int64)


@contextlib.contextmanager
def collecting_doubts() -> Iterator[list[str]]:
    """Gather where the engine misses its tolerance in this thread's work, in place of warning of it."""
    outer, _this_thread.doubts = getattr(_this_thread, "doubts", None), []
    found = _this_thread.doubts
    try:
        yield found
    finally:
        _this_thread.doubts = outer
        for text in found if outer is not None else ():
            report_doubt(text)


def report_doubt(text: str) -> None:
    found = getattr(_this_thread, "doubts", None)
    if found is None:
        warnings.warn(text, DcpnWarning, stacklevel=3)
    elif text not in found:
        found.append(text)


def run_as_batch(function: Callable[[Task], Summary], task: Task, flag: np.ndarray | None = None) -> Summary:
    """Run one batch on this thread. Any batches of its own then run in line."""
    import numpy as np

    _this_thread.flag = interruption() if flag is None else flag
    try:
        with collecting_doubts() as doubts:
            summary = function(task)
        return summary | {DOUBTS: np.array(doubts)} if doubts else summary
    finally:
        del _this_thread.flag
