"""Whether a table fits in memory. Polars ends the process when it runs out, so this is asked beforehand."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path

from dcpn.errors import InputError

_SPARE = 300e6  # for the block that is being read
_LEAST_CHECKED = 5e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Address space that was freed is not given back at once, so a limit on it is reached sooner.
_ADDRESSES_PER_BYTE = 1.6


def free_bytes() -> float:
    """Return what this process may still take: of the machine, of its container, and under `ulimit`."""
    import psutil

    used = psutil.Process().memory_info()
    free = [float(psutil.virtual_memory().available)]
    with contextlib.suppress(OSError, RuntimeError):
        free[0] += psutil.swap_memory().free
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free.append(int(Path(path).read_text()) - used.rss)
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append((limit - taken) / _ADDRESSES_PER_BYTE)
    return max(0.0, min(free))


def require(needed: float, what: str, remedy: str) -> None:
    """Raise InputError unless `needed` more bytes are free."""
    if needed > _LEAST_CHECKED and needed + _SPARE > (free := free_bytes()):
        raise InputError(
            f"{what} would take about {(needed + _SPARE) / 1e9:.1f} GB more memory, and {free / 1e9:.1f} GB "
            f"is free. {remedy}"
        )
