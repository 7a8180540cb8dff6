"""The `dcpn` command. Each command imports what it needs when it runs, so that `--help` is instant."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from dcpn import address_space
from dcpn.errors import DcpnError, InputError

__all__ = ["main"]

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main() -> NoReturn:
    """Run the command line, and exit with 0 if done, 2 on bad input, 130 if stopped, and otherwise 1."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    address_space.economise()
    # At its usual pace the collector searches every imported module again and again, and frees nothing.
    gc.set_threshold(50_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)  # an ordinary exit would wait for the batches that threads are still running
    gc.freeze()  # nor need it search them on the way out
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    status: int = 0
    try:
        from dcpn.cli.app import app

        with warnings.catch_warnings(), _telling():
            warnings.showwarning = _show_warning
            app(list(arguments) or ["--help"], prog_name="dcpn")
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        from dcpn.cli.terminal import complain

        if os.environ.get("DCPN_TRACEBACK"):
            traceback.print_exception(error)
        complain("Error", str(error) if isinstance(error, DcpnError) else _unexpected(error))
        status = BAD_INPUT if isinstance(error, InputError) else FAILED
    if status == INTERRUPTED:
        print("Interrupted.", file=sys.stderr, flush=True)
    return status


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from dcpn.cli.terminal import tell

        tell(record.getMessage())


@contextlib.contextmanager
def _telling() -> Iterator[None]:
    """Show what dcpn logs, such as the rows that it read and the Python files that it runs."""
    logger, handler = logging.getLogger("dcpn"), _Teller()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _unexpected(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return (
            "There is not enough memory. Cut a large table to the rows that you need, or use fewer workers."
        )
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno}). This was not "
        "foreseen. Set DCPN_TRACEBACK=1 to see where it arose."
    )


def _show_warning(message: Warning | str, *details: object, **more: object) -> None:
    from dcpn.cli.terminal import complain

    complain("Warning", str(message))
