"""Working under `ulimit -v`, which counts the addresses that a thread reserves even if it never uses them."""

from __future__ import annotations

import contextlib
import functools
import os
import sys

_BYTES_PER_THREAD = 1e9
_POOLS = ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS")
_M_ARENA_MAX = -8  # of glibc's mallopt


@functools.cache
def economise() -> None:
    """Under such a limit, keep libraries from reserving it all on a machine with many cores."""
    if sys.platform != "linux":
        return
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return
    import ctypes

    threads = max(1, int(limit / _BYTES_PER_THREAD))
    if threads < len(os.sched_getaffinity(0)):
        for pool in _POOLS:
            os.environ.setdefault(pool, str(threads))
    with contextlib.suppress(AttributeError):  # only glibc gives each thread an arena of 64 MB
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, threads)
