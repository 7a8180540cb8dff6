"""What kind of machine this is, as far as that changes the last digits of a result."""

from __future__ import annotations

import functools
import hashlib
import os
import platform


@functools.cache
def machine() -> dict[str, str]:
    """The system, the processor that code is compiled for, and a digest of how the libraries round."""
    from llvmlite import binding

    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(),
        "arithmetic": _arithmetic(),
    }


def _arithmetic() -> str:
    """NumPy and BLAS choose their routines as they load, so try them, on sizes too small for threads."""
    import numpy as np

    numbers = np.sqrt(np.arange(1.0, 1 + 37 * 37)).reshape(37, 37) % 1 + 0.1
    product = numbers @ numbers.T
    results = [product, numbers @ numbers[0], numbers[1] @ numbers[2], *np.linalg.eigh(product)]
    results += [function(numbers) for function in (np.exp, np.log, np.sin, np.tan, np.arctan, np.sum)]
    return hashlib.sha256(b"".join(np.asarray(result).tobytes() for result in results)).hexdigest()[:12]
